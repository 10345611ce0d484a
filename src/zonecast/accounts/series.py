"""How the level of a component has moved through the years."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, median_slope, ratio
from zonecast.accounts.history.counts import TREND_YEARS
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.schedules.ages import membership
from zonecast.study import Table

OLDEST_OLD = 85
"""The age from which the fall in death rates is checked apart, since it has been far slower."""

_FASTEST_IMPROVEMENT = 0.03  # a year in death rates; few countries have kept up more
_USUAL_IMPROVEMENT, _USUAL_SPREAD = 0.015, 0.005  # a year, and its standard deviation, among countries over decades
_SHORTEST_TREND = 2  # years between the first figure and the last


@dataclass(frozen=True, eq=False)
class Series:
    """Events by year and zone: as observed, and as the base period's rates would give them.

    `years` are the middles of the intervals. A national table has one column.
    """

    years: Array
    observed: Array
    expected: Array

    @property
    def national(self) -> Array:
        """The nation's level in each year, where that of the base period is 1."""
        return ratio(self.observed.sum(axis=1), self.expected.sum(axis=1))

    def times(self, factor: float) -> "Series":
        """Return the series as it would be if the base period's rates were so many times as high."""
        return replace(self, expected=self.expected * factor)


def table_series(scaler: Scaler, table: Table, rates: Array) -> Series:
    """Compare a table's last 20 years with rates on the grid, as far back as there are populations.

    observed / expected is then an indirectly standardised level, which a change in the people's ages does not move.
    """
    study, interval = scaler.study, table.spec.interval
    first_year: float = table.years[-1] - TREND_YEARS + 1
    if not table.is_rate:
        first_year = max(first_year, int(study.population.year[0]) - interval / 2)
    usable = scaler.period.history.usable_years(table)
    years = [year for year in usable if year >= first_year] or usable[-1:]
    figures, members = table.during(years).dense(len(study.zones)), scaler.lexis.members(table)
    if table.is_rate:  # the events that each year's rates would give the base period's people
        modelled = totals_like(rates * scaler.people, table, members)
        events = figures * totals_like(scaler.people, table, members)
        observed = np.where(np.isnan(figures), modelled, events).sum(axis=(2, 3))
        expected = np.tile(modelled.sum(axis=(1, 2)), (len(years), 1))
    else:  # the events that the base period's rates would give each year's people
        in_group = membership(study.ages.groups)[scaler.lexis.age]
        by_group = ratio((rates * scaler.people * members.sum(axis=1)) @ in_group, scaler.people @ in_group)
        expected = np.array(
            [
                interval * (scaler.period.history.at_risk.mean([year], interval) * by_group).sum(axis=(1, 2))
                for year in years
            ]
        )
        if not table.has("zone"):
            expected = expected.sum(axis=1, keepdims=True)
        observed = figures.sum(axis=(2, 3))  # a zone's year with an unknown cell is left out
    known = np.isfinite(observed)
    return Series(np.array(years) + interval / 2, np.where(known, observed, 0), expected * known)


def longest_series(scaler: Scaler, tables: list[Table], rates: Array) -> Series:
    """Return the series of whichever of some tables spans most years."""
    return max((table_series(scaler, table, rates) for table in tables), key=lambda series: np.ptp(series.years))


def latest_series(scaler: Scaler, tables: list[Table], rates: Array) -> Series:
    """Return the series of whichever of some tables is yearly and ends last; or failing that, spans most years."""
    yearly = [table for table in tables if table.spec.interval == 1 and len(table.years) > _SHORTEST_TREND]
    last = max((table.years[-1] for table in yearly), default=None)
    return longest_series(scaler, [table for table in yearly if table.years[-1] == last] or tables, rates)


def series_of_the_oldest(scaler: Scaler, tables: list[Table], rates: Array) -> Series | None:
    """Return the longest series of mortality at 85 and over, if any table has those ages apart."""
    parts = []
    for table in (table for table in tables if table.ages[-1].first >= OLDEST_OLD):
        first = sum(group.first < OLDEST_OLD for group in table.ages)
        rows = table.rows[table.rows.age >= first]
        if len(rows):
            parts.append(
                replace(table, rows=rows.assign(age=rows.age - first), ages=table.ages[first:], other_ages="keep")
            )
    return longest_series(scaler, parts, rates) if parts else None


def mortality_improvement(series: Series | None) -> float:
    """Return the yearly fall in the log of age-standardised mortality, between 0 and 3%.

    It is the median slope between pairs of years (Theil-Sen), so that one epidemic year does not set the trend. What
    is faster than usual is believed as far as the series is long and steady. Those choices are our own.
    """
    if series is None:
        return 0.0
    known = series.national > 0
    log_level, years = np.log(series.national[known]), series.years[known]
    if not known.any() or np.ptp(years) < _SHORTEST_TREND:
        return 0.0
    fall = max(-median_slope(years, log_level), 0.0)
    if fall > _USUAL_IMPROVEMENT and len(years) > 2:
        variance = np.var(log_level + fall * years, ddof=2) / (len(years) * years.var())
        fall -= (fall - _USUAL_IMPROVEMENT) * float(variance / (variance + _USUAL_SPREAD**2))
    return min(fall, _FASTEST_IMPROVEMENT)


def change_since(scaler: Scaler, counts: Table, national_rates: Table, rates: Array) -> float:
    """Return the factor by which a table of rates changes from the years of an older table of counts to its own."""
    years, later_years = (
        np.array(scaler.period.weighted(scaler.period.years_of(table), table.spec.interval)) + table.spec.interval / 2
        for table in (counts, national_rates)
    )
    if later_years.mean() <= years.mean():
        return 1.0
    series = table_series(scaler, national_rates, rates)
    then, later = (np.interp(times, series.years, series.national).mean() for times in (years, later_years))
    return float(ratio(later, then, 1.0))
