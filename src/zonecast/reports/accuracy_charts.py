"""Figures for a comparison of models and for a backtest."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from zonecast.evaluation.backtesting import BacktestScores
from zonecast.evaluation.comparison import ComparisonScores
from zonecast.maps.colours import diverging
from zonecast.maps.figure_style import (
    INK,
    MODEL_COLOURS,
    QUIET,
    label,
    legend,
    model_line,
    panels,
    short_ticks,
    whole_years,
)
from zonecast.maps.printed import choropleths
from zonecast.study import Study

_LEAST_ERROR = 0.01  # percent; where a logarithmic axis puts anything smaller
_LADDER = ("gravity-minimal", "gravity", "gravity-links", "gravity-smoothed", "full")


def error_against_inputs(comparison: ComparisonScores, tolerance: float = 1.0) -> Figure:
    """Plot each model's errors against the numbers that it needs, with a line up the ladder of gravity models."""
    figure, axes = panels(3, sharex=True)
    table = comparison.table.set_index("model")
    table = table.assign(misplaced=100 * (1 - table.cpc))
    titles = {"misplaced": "Flows", "zone_mape": "Zone totals", "age_wape": "By zone, sex and age"}
    for panel, (column, title) in zip(axes, titles.items(), strict=True):
        errors = table[column].clip(lower=_LEAST_ERROR).drop([] if column == "misplaced" else "full")
        rungs = [name for name in _LADDER if name in errors]
        panel.plot(table.inputs[rungs], errors[rungs], color=QUIET, linewidth=0.8)
        for name, error in errors.items():
            marker = {"biregional": "x", "pool": "s", "net": "^", "pair-levels": "D"}.get(name, "o")
            panel.scatter(table.inputs[name], error, 35, MODEL_COLOURS[name], marker=marker, label=name, zorder=3)
        panel.set(xscale="log", yscale="log")
        label(
            panel,
            "inputs for one period",
            "migrants misplaced, %" if column == "misplaced" else "error against full, %",
            title,
        )
    axes[1].axhline(max(tolerance, _LEAST_ERROR), color=QUIET, linestyle="--", linewidth=1)
    for panel in axes:
        short_ticks(panel.xaxis, panel.yaxis, log=True)
        panel.xaxis.set_major_locator(
            LogLocator(subs=(1,) if table.inputs.max() > 50 * table.inputs.min() else (1, 3), numticks=6)
        )
    legend(figure, axes[0])
    return figure


def error_maps(study: Study, by_zone: pd.DataFrame) -> Figure:
    """Map each column of signed errors in zone totals, on one scale."""
    typical = by_zone.abs().quantile(0.9).sort_values().index[len(by_zone.columns) // 2]
    maps = {name: by_zone[name].to_numpy() for name in by_zone}
    return choropleths(study, maps, diverging(2 * by_zone[typical].to_numpy()), "% too high or low")


def errors_by_age(by_age: pd.DataFrame) -> Figure:
    """Plot each column of errors by age."""
    figure, (panel,) = panels()
    for name in by_age:
        panel.plot(by_age[name].clip(lower=_LEAST_ERROR), **model_line(name))
    panel.set_yscale("log")
    short_ticks(panel.yaxis, log=True)
    label(panel, "age", "absolute error by zone and sex, %")
    legend(figure, panel)
    return figure


def observed_against_fitted(comparison: ComparisonScores) -> Figure:
    """Plot a sample of pairs' observed flows against each model's."""
    flows, cpc = comparison.flows[comparison.flows.observed > 0], comparison.table.set_index("model").cpc
    names = [name for name in cpc.index if name not in ("full", "pair-levels", "biregional")] or ["full"]
    figure, axes = panels(len(names), height=2.3, sharex=True, sharey=True)
    limits = (flows.observed.min() / 2, flows.observed.max() * 2)
    size, alpha = (1.5, 0.2) if len(flows) > 2000 else (9, 0.6)
    for panel, name in zip(axes, names, strict=True):
        panel.scatter(
            flows.observed, flows[name], size, MODEL_COLOURS[name], alpha=alpha, linewidths=0, rasterized=True
        )
        panel.plot(limits, limits, color=QUIET, linewidth=0.8)
        panel.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        short_ticks(panel.xaxis, panel.yaxis, log=True)
        label(panel, title=f"{name}, CPC {cpc[name]:.3f}")
    figure.supxlabel("observed migrants", color=QUIET, fontsize=8.5)
    figure.supylabel("fitted", color=QUIET, fontsize=8.5)
    return figure


def migrants_by_distance(comparison: ComparisonScores) -> Figure:
    """Plot the share of migrants in each class of distance, observed and by model."""
    figure, (panel,) = panels()
    for name in comparison.decay.columns.drop(["observed", "full", "pair-levels", "biregional"], errors="ignore"):
        panel.plot(comparison.decay[name], **model_line(name))
    panel.plot(comparison.decay.observed, "o", color=INK, markersize=4, label="observed")
    panel.set_xscale("log")
    short_ticks(panel.xaxis, log=True)
    label(panel, "distance, km" if comparison.study.zones.cost is None else "cost", "% of migrants")
    legend(figure, panel)
    return figure


def errors_by_horizon(backtest: BacktestScores) -> Figure:
    """Plot how errors grow with the years ahead."""
    titles = {"mape": "Zone totals", "age_wape": "By zone, sex and age"}
    scored = [column for column in titles if backtest.table[column].notna().any()]
    figure, axes = panels(len(scored))
    for panel, column in zip(axes, scored, strict=True):
        for name, rows in backtest.table.groupby("model", sort=False):
            panel.plot([backtest.study.base_year, *rows.year], [0, *rows[column]], **model_line(name))
        # One very poor model must not flatten the rest.
        worst = backtest.table.groupby("model")[column].max()
        panel.set_ylim(0, 1.05 * min(worst.max(), 3 * worst.median()) + 1e-9)
        whole_years(panel)
        label(panel, y="error, %", title=titles[column])
    legend(figure, axes[0], 6)
    return figure


def errors_by_size(backtest: BacktestScores) -> Figure:
    """Plot the error of zone totals against zones' size."""
    figure, (panel,) = panels(height=2.8)
    table = backtest.by_size
    for name in table:
        panel.plot(np.maximum(table.index, 1), table[name].clip(lower=_LEAST_ERROR), marker=".", **model_line(name))
    panel.set(xscale="log", yscale="log")
    short_ticks(panel.xaxis, panel.yaxis, log=True)
    label(panel, "median population of a class of zones", "mean error of totals, %")
    legend(figure, panel, 6)
    return figure
