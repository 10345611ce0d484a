"""Finding years unlike those around them, such as 2020, which should not become the future. The rules are our own."""

from collections.abc import Collection

import numpy as np

from zonecast._arrays import median_slope, ratio
from zonecast._errors import listing
from zonecast.study import Study
from zonecast.study.standard_events import expected_events, given_figures

_EXCESS_DEATHS = 0.04  # of the log of the standardised level, in each year of a shock
_LEAST_PEAK = 0.07  # in its worst year; bad winters of influenza add up to about 6%, and do recur
_STANDARD_ERRORS = 4  # of the year's deaths, so that a small study's chance is no shock
_RECENT_YEARS = 5  # before a year, from which its level is expected
_FEWEST_YEARS = 3  # of those
_LONGEST_SHOCK = 4  # years, since COVID-19 touched four from July to June; what lasts longer is a new level
_FASTEST_FALL = (
    0.01  # a year, in that level; a steeper slope fitted to so few years would make shocks of ordinary winters
)
_PROPOSED = {"births": 1.15, "immigration": 2.0, "emigration": 2.0, "flows": 1.5, "out_migration": 1.5}
"""How many times the level of the years on both sides, or as far below, a year's events must be to be pointed out."""


def years_of_excess_deaths(study: Study) -> dict[int, float]:
    """Return the years whose deaths lie well above the trend of the years before, with that excess as a share.

    Deaths are standardised for age. Only a yearly table of counts can show them.
    """
    tables = [table for table in study.of("deaths") if table.spec.interval == 1]
    if not tables:
        return {}
    table = max(tables, key=lambda table: (table.years[-1], len(table.years)))
    table = table.during(year for year in table.years if year >= study.population.year[0])
    if len(table.years) <= _FEWEST_YEARS:
        return {}
    figures = given_figures(table, len(study.zones))
    deaths = np.nansum(figures, axis=(1, 2, 3))
    is_known = np.isfinite(figures) | (table.absent != "unknown")
    standard = (expected_events(table, study.population) * is_known).sum(axis=(1, 2, 3))
    years, logs = np.array(table.years), np.log(ratio(np.maximum(deaths, 1), standard, 1.0))
    shocks: dict[int, float] = {}
    running: dict[int, float] = {}
    for k, year in enumerate(table.years):
        usual = [j for j in range(k) if years[j] not in shocks | running][-_RECENT_YEARS:]
        if len(usual) < _FEWEST_YEARS:
            continue
        fall = np.clip(-median_slope(years[usual], logs[usual]), 0, _FASTEST_FALL)
        # The trend is not carried beyond one year: the frail who die in a shock would not have kept it up.
        excess = logs[k] - np.median(logs[usual] - fall * (years[usual[-1]] + 1 - years[usual]))
        if excess > max(_EXCESS_DEATHS, _STANDARD_ERRORS / np.sqrt(max(deaths[k], 1))):
            running[year] = float(np.expm1(excess))
        else:
            shocks, running = shocks | _if_severe(running), {}
        if len(running) > _LONGEST_SHOCK:
            running = {}
    return shocks | _if_severe(running)


def _if_severe(excess_by_year: dict[int, float]) -> dict[int, float]:
    return excess_by_year if max(excess_by_year.values(), default=0) > _LEAST_PEAK else {}


def proposed_years(study: Study, first_year: int, skipped: Collection[int]) -> list[str]:
    """Point out a recent year of births or migration that is far from those on both sides of it.

    It is not left out unasked: waves of migration recur, and belong in the long-run mean.
    """
    said = []
    for kind, factor in _PROPOSED.items():
        for table in study.of(kind):
            if table.is_rate or table.spec.interval > 1 or len(table.years) < _FEWEST_YEARS:
                continue
            events = table.rows.groupby("year").value.sum()
            usual = events.rolling(2 * _FEWEST_YEARS - 1, min_periods=_FEWEST_YEARS, center=True).median()
            high, low = np.maximum(events, usual), np.minimum(events, usual)
            odd = events.index[high - factor * low > _STANDARD_ERRORS * np.sqrt(high)]
            if years := [year for year in odd if year >= first_year and year not in skipped]:
                said.append(
                    f"{table.spec.file} is unusual in {listing(years)}, which the rates include. To leave that out, "
                    f"set [model] skip_years = {sorted({*years, *skipped})}."
                )
    return said
