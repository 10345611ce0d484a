"""The reports of `compare` and `backtest`."""

from zonecast.evaluation.backtesting import BacktestScores
from zonecast.evaluation.comparison import ComparisonScores
from zonecast.reports import accuracy_charts as charts
from zonecast.reports.page import page, paragraph, picture, section, small_print, table, warning_box
from zonecast.spatial.registry import MODELS

_ESTIMATED = (
    "The full model is itself an estimate here, since the flows lack ages or some pairs are withheld. The errors "
    "show how far each model is from that estimate."
)


def verdict(comparison: ComparisonScores, tolerance: float) -> str:
    """Name the smallest model within the tolerance, in a sentence."""
    rows, name = comparison.table.set_index("model"), comparison.smallest_within(tolerance)
    if name == "full":
        return f"No smaller model keeps zone totals in {comparison.year} within {tolerance:g}% of the full matrix's."
    return (
        f"The smallest model within {tolerance:g}% is {name}: with {rows.inputs[name]:,} inputs in place of "
        f"{rows.inputs['full']:,}, its zone totals for {comparison.year} differ from the full matrix's by "
        f"{rows.zone_mape[name]:.2f}% on average." + f" {_ESTIMATED}" * comparison.full_is_estimated
    )


def comparison_report(comparison: ComparisonScores, tolerance: float) -> str:
    """Show what each simpler model costs against the full matrix."""
    study, smallest = comparison.study, comparison.smallest_within(tolerance)
    main = {
        "model": ("Model", ""),
        "inputs": ("Inputs", ",d"),
        "zone_mape": ("Zone totals, %", ".2f"),
        "age_wape": ("By sex and age, %", ".2f"),
        "cpc": ("CPC", ".3f"),
        "srmse": ("SRMSE", ".2f"),
        "seconds": ("Seconds", ".2f"),
    }
    rees = {
        "model": ("Model", ""),
        "total_difference": ("National difference", "+,.0f"),
        "absolute_difference": ("Absolute differences", ",.0f"),
        "absolute_percent": ("Absolute % differences", ",.1f"),
        "dissimilarity": ("Dissimilarity", ".2f"),
    }
    others = len(comparison.table) > 1
    return page(
        study.name,
        f"What simpler migration models cost, {study.base_year} to {comparison.year}",
        warning_box(comparison.warnings),
        paragraph(verdict(comparison, tolerance), lead=True),
        section(
            "Error against inputs",
            paragraph("Every model starts from the same accounts, with all trends held off."),
            picture(charts.error_against_inputs(comparison, tolerance), "Lower and further left is better.")
            if others
            else "",
            table(comparison.table, main, smallest),
            paragraph(
                "Errors are mean absolute differences from the full model. CPC, the common part of flows, is 1 when "
                "fitted flows equal observed ones; SRMSE is then 0."
            ),
            table(comparison.table, rees, smallest),
            paragraph("The four statistics of Rees (1984), summed over zones. The first two are in people."),
        ),
        section(
            "Where each model departs",
            picture(
                charts.error_maps(study, comparison.by_zone.drop(columns="full")),
                f"Zone totals in {comparison.year} against the full model's.",
                raster=True,
            ),
            picture(
                charts.errors_by_age(comparison.by_age.drop(columns="full")), f"Errors by age in {comparison.year}."
            ),
        )
        if others
        else "",
        section(
            "Fit to the observed flows",
            picture(charts.observed_against_fitted(comparison), "Pairs of zones, given each origin's observed total."),
            picture(charts.migrants_by_distance(comparison), "Distance decay: how far migrants go."),
        ),
        small_print(study, comparison.assumptions),
    )


def backtest_verdict(backtest: BacktestScores) -> str:
    """Set the default model, or else the first, against the best baseline, in two sentences."""
    last = backtest.table[backtest.table.year == backtest.year].set_index("model")
    name, simple = "gravity" if "gravity" in last.index else last.index[0], last[~last.index.isin(list(MODELS))]
    said = []
    for column, subject in (("mape", f"On zone totals in {backtest.year},"), ("age_wape", "By sex and age,")):
        if last[column].isna().all():
            said.append("The counts have no ages, so none are scored.")
            continue
        own, best = last[column][name], simple[column].min()
        rival = (
            f"{'better' if own < best else 'no better'} than the best baseline ({simple[column].idxmin()}, {best:.2f}%)"
        )
        said.append(f"{subject} {name} is off by {own:.2f}%, {rival}.")
    return " ".join(said)


def backtest_report(backtest: BacktestScores) -> str:
    """Show how each model would have done, beside simple baselines."""
    study, year = backtest.study, backtest.year
    columns = {
        "model": ("Model", ""),
        "medape": ("Zone totals, median %", ".2f"),
        "mape": ("Zone totals, mean %", ".2f"),
        "age_wape": ("By sex and age, %", ".2f"),
    }
    if not len(backtest.by_age):
        del columns["age_wape"]
    if "coverage80" in backtest.table:
        columns["coverage80"] = ("Zones within their 80% interval, %", ".0f")
    mapped = [name for name in ("gravity", "gravity-by-age", "full", "hamilton-perry") if name in backtest.by_zone]
    flows = ""
    if len(backtest.flows):
        first, last = backtest.flows.iloc[0][["from", "to"]]
        flows = paragraph(
            f"Predicted flows of {first} to {last} against those observed, in every cell of the flow table, after "
            "scaling to the observed national total. A CPC of 1, or an SRMSE of 0, is a perfect match."
        ) + table(backtest.flows, {"model": ("Model", ""), "cpc": ("CPC", ".3f"), "srmse": ("SRMSE", ".2f")})
    return page(
        study.name,
        f"Backtest from {study.base_year} to {year}, using only what was known in {study.base_year}",
        warning_box(backtest.warnings),
        paragraph(backtest_verdict(backtest), lead=True),
        section(f"Errors in {year}", table(backtest.table[backtest.table.year == year], columns, "gravity")),
        section(
            "By horizon",
            picture(charts.errors_by_horizon(backtest), "Mean absolute errors. Grey lines are baselines."),
        ),
        section(
            "By place, size and age" if len(backtest.by_age) else "By place and size",
            picture(
                charts.error_maps(study, backtest.by_zone[mapped or backtest.by_zone.columns[:4]]),
                f"Projected totals against those counted in {year}.",
                raster=True,
            ),
            picture(charts.errors_by_size(backtest), f"Errors by the size of zone in {year}."),
            picture(charts.errors_by_age(backtest.by_age), f"Errors by age in {year}.") if len(backtest.by_age) else "",
        ),
        section("Later flows", flows),
        small_print(study, backtest.assumptions),
    )
