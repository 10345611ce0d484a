"""How the level of a component has moved through the years."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import mean_population
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.schedules.ages import membership
from zonecast.study import Table

_YEARS = 20
_FASTEST_IMPROVEMENT = 0.03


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
    """Compare a table's last 20 years with rates on the grid, as far back as there are populations."""
    study, interval = scaler.study, table.spec.interval
    first = -np.inf if table.is_rate else int(study.population.year[0]) - interval / 2
    years = [year for year in table.years if year >= max(first, table.years[-1] - _YEARS + 1)] or table.years[-1:]
    values, members = table.during(years).dense(len(study.zones)), scaler.lexis.members(table)[0]
    if table.is_rate:
        modelled = totals_like(rates * scaler.people, table, members)
        observed = np.where(np.isnan(values), modelled, values * totals_like(scaler.people, table, members)).sum(
            axis=(2, 3)
        )
        expected = np.tile(modelled.sum(axis=(1, 2)), (len(years), 1))
    else:
        in_group = membership(study.ages.groups)[scaler.lexis.age]
        by_group = ratio((rates * scaler.people * members.sum(axis=1)) @ in_group, scaler.people @ in_group)
        expected = np.array(
            [interval * (mean_population(study, [y], interval) * by_group).sum(axis=(1, 2)) for y in years]
        )
        observed = values.sum(axis=(2, 3))  # a zone's year with an unknown cell is left out
        expected = expected if table.has("zone") else expected.sum(axis=1, keepdims=True)
    known = np.isfinite(observed)
    return Series(np.array(years) + interval / 2, np.where(known, observed, 0), expected * known)


def longest_series(scaler: Scaler, tables: list[Table], rates: Array) -> Series | None:
    """Return the series of whichever table spans most years."""
    return max((table_series(scaler, table, rates) for table in tables), key=lambda s: np.ptp(s.years), default=None)


def mortality_improvement(series: Series | None) -> float:
    """Yearly fall in the log of age-standardised mortality, between 0 and 3%.

    The median slope between pairs of years (Theil-Sen) is used, so that one epidemic year does not set the trend.
    It needs years at least three apart.
    """
    if series is None or not (known := series.national > 0).any() or np.ptp(series.years[known]) < 3:
        return 0.0
    level, years = np.log(series.national[known]), series.years[known]
    first, second = np.triu_indices(len(years), 1)
    slope = np.median((level[second] - level[first]) / (years[second] - years[first]))
    return float(np.clip(-slope, 0, _FASTEST_IMPROVEMENT)) + 0.0


def change_since(scaler: Scaler, counts: Table, national_rates: Table, rates: Array) -> float:
    """Return the factor by which a table of rates changes from the years of an older table of counts to its own."""
    years = np.array(scaler.period.years_of(counts)) + counts.spec.interval / 2
    later_years = np.array(scaler.period.years_of(national_rates)) + national_rates.spec.interval / 2
    if later_years.mean() <= years.mean():
        return 1.0
    series = table_series(scaler, national_rates, rates)
    then, later = (np.interp(times, series.years, series.national).mean() for times in (years, later_years))
    return float(ratio(later, then, 1.0))
