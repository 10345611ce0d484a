"""How the level of a component has moved through the years."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import mean_population
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.schedules.ages import membership
from zonecast.study import Table

TREND_YEARS = 20
"""How far back trends and variances look; earlier years belong to other times."""

_FASTEST_IMPROVEMENT = 0.03  # a year in death rates; few countries have kept up more
_SHORTEST_TREND = 3  # years between the first figure and the last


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


def table_series(scaler: Scaler, table: Table, rates: Array) -> Series:
    """Compare a table's last 20 years with rates on the grid, as far back as there are populations.

    observed / expected is then an indirectly standardised level, which a change in the people's ages does not move.
    """
    study, interval = scaler.study, table.spec.interval
    first_year: float = table.years[-1] - TREND_YEARS + 1
    if not table.is_rate:
        first_year = max(first_year, int(study.population.year[0]) - interval / 2)
    years = [year for year in table.years if year >= first_year] or table.years[-1:]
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
            [interval * (mean_population(study, [year], interval) * by_group).sum(axis=(1, 2)) for year in years]
        )
        if not table.has("zone"):
            expected = expected.sum(axis=1, keepdims=True)
        observed = figures.sum(axis=(2, 3))  # a zone's year with an unknown cell is left out
    known = np.isfinite(observed)
    return Series(np.array(years) + interval / 2, np.where(known, observed, 0), expected * known)


def longest_series(scaler: Scaler, tables: list[Table], rates: Array) -> Series:
    """Return the series of whichever of some tables spans most years."""
    return max((table_series(scaler, table, rates) for table in tables), key=lambda series: np.ptp(series.years))


def mortality_improvement(series: Series | None) -> float:
    """Return the yearly fall in the log of age-standardised mortality, between 0 and 3%.

    It is the median slope between pairs of years (Theil-Sen), so that one epidemic year does not set the trend. The
    choice is our own.
    """
    if series is None:
        return 0.0
    known = series.national > 0
    log_level, years = np.log(series.national[known]), series.years[known]
    if not known.any() or np.ptp(years) < _SHORTEST_TREND:
        return 0.0
    first, second = np.triu_indices(len(years), 1)
    slope = float(np.median((log_level[second] - log_level[first]) / (years[second] - years[first])))
    return min(-slope, _FASTEST_IMPROVEMENT) if slope < 0 else 0.0


def change_since(scaler: Scaler, counts: Table, national_rates: Table, rates: Array) -> float:
    """Return the factor by which a table of rates changes from the years of an older table of counts to its own."""
    years = np.array(scaler.period.years_of(counts)) + counts.spec.interval / 2
    later_years = np.array(scaler.period.years_of(national_rates)) + national_rates.spec.interval / 2
    if later_years.mean() <= years.mean():
        return 1.0
    series = table_series(scaler, national_rates, rates)
    then, later = (np.interp(times, series.years, series.national).mean() for times in (years, later_years))
    return float(ratio(later, then, 1.0))
