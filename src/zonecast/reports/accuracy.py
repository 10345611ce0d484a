"""The reports of `compare` and `backtest`."""

from zonecast.evaluation.backtesting import BacktestScores, mean_errors
from zonecast.evaluation.baselines import BASELINES
from zonecast.evaluation.comparison import ComparisonScores
from zonecast.reports import accuracy_charts as charts
from zonecast.reports.page import bullets, page, paragraph, picture, section, small_print, table, warning_box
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
            picture(
                charts.error_against_inputs(comparison, tolerance),
                "Lower and further left is better. The line joins the ladder from the simplest gravity model to the "
                "full matrix; the dashes are the tolerance.",
            )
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
    """Set the default model, or else the first, against the best baseline and any other projection."""
    rows = backtest.overall if backtest.parts else backtest.table[backtest.table.year == backtest.year]
    last, when = rows.set_index("model"), "over all base years" if backtest.parts else f"in {backtest.year}"
    name, simple = "gravity" if "gravity" in last.index else last.index[0], last[last.index.isin(BASELINES)]
    said = []
    for column, subject in (("mape", f"On zone totals {when},"), ("age_wape", "By sex and age,")):
        if last[column].isna().all():
            said.append("The counts have no ages, so none are scored.")
            continue
        own, best = last[column][name], simple[column].min()
        rival = (
            f"{'better' if own < best else 'no better'} than the best baseline ({simple[column].idxmin()}, {best:.2f}%)"
        )
        said.append(f"{subject} {name} is off by {own:.2f}%, {rival}.")
    others = [other for other in backtest.table.model.unique() if other not in (*MODELS, *BASELINES)]
    return " ".join([*said, *(_beside(backtest, name, other) for other in others)])


def _beside(backtest: BacktestScores, name: str, other: str) -> str:
    """Compare a model with someone else's projection: in the last year that has, or from several base years in all."""
    theirs = backtest.table[backtest.table.model == other]
    cases = theirs[["base_year", "year"]] if backtest.parts else theirs[["year"]].tail(1)
    means = mean_errors(backtest.table.merge(cases))
    figures = [
        f"{means[column][other]:.2f}% {subject} against {means[column][name]:.2f}%"
        for column, subject in (("mape", "on totals"), ("age_wape", "by sex and age"))
        if means[column].notna()[other]
    ]
    when = "Over its years" if backtest.parts else f"In {cases.year.iloc[0]}"
    return (
        f"{when}, {other} is off by {figures[0]} for {name}" + "".join(f", and by {more}" for more in figures[1:]) + "."
    )


def backtest_report(backtest: BacktestScores) -> str:
    """Show how each model would have done, beside simple baselines."""
    study, parts = backtest.study, backtest.parts or (backtest,)
    base_years = ", ".join(str(part.study.base_year) for part in parts)
    overall = section(
        "Over all base years",
        table(backtest.overall, _score_columns(backtest), "gravity"),
        paragraph("Geometric means over every base year and year scored, for all that have a score in each."),
    )
    return page(
        study.name,
        f"Backtest from {base_years} to {backtest.year}, using only what was known "
        f"{'then' if backtest.parts else f'in {base_years}'}",
        warning_box(backtest.warnings),
        paragraph(backtest_verdict(backtest), lead=True),
        bullets(backtest.remarks),
        overall if backtest.parts else "",
        *(_from_one_year(part, f", from {part.study.base_year}" if backtest.parts else "") for part in parts),
        small_print(study, (said for said in backtest.assumptions if said not in backtest.remarks)),
    )


def _score_columns(backtest: BacktestScores) -> dict[str, tuple[str, str]]:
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
    return columns


def _from_one_year(backtest: BacktestScores, suffix: str) -> str:
    study, year = backtest.study, backtest.year
    others = [name for name in backtest.by_zone if name not in (*MODELS, *BASELINES)]
    mapped = [
        name for name in ("gravity", *others, "gravity-by-age", "full", "hamilton-perry") if name in backtest.by_zone
    ]
    flows = ""
    if len(backtest.flows):
        first, last = backtest.flows.iloc[0][["from", "to"]]
        flows = paragraph(
            f"Predicted flows of {first} to {last} against those observed, in every cell of the flow table, after "
            "scaling to the observed national total. A CPC of 1, or an SRMSE of 0, is a perfect match."
        ) + table(backtest.flows, {"model": ("Model", ""), "cpc": ("CPC", ".3f"), "srmse": ("SRMSE", ".2f")})
    errors = table(backtest.table[backtest.table.year == year], _score_columns(backtest), "gravity")
    by_horizon = picture(charts.errors_by_horizon(backtest), "Mean absolute errors. Grey lines are baselines.")
    details = section(
        ("By place, size and age" if len(backtest.by_age) else "By place and size") + suffix,
        picture(
            charts.error_maps(study, backtest.by_zone[(mapped or backtest.by_zone.columns)[:4]]),
            f"Projected totals against those counted in {year}.",
            raster=True,
        ),
        picture(charts.errors_by_size(backtest), f"Errors by the size of zone in {year}."),
        picture(charts.errors_by_age(backtest.by_age), f"Errors by age in {year}.") if len(backtest.by_age) else "",
    )
    return (
        section(f"Errors in {year}{suffix}", errors)
        + section(f"By horizon{suffix}", by_horizon)
        + details
        + section(f"Later flows{suffix}", flows)
    )
