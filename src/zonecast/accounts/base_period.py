"""The base period, and the people at risk in it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.schedules import Ages
from zonecast.schedules.ages import FEMALE, MALE, OLDEST, membership
from zonecast.schedules.graduation import graduate
from zonecast.study import Study, Table

_OLDEST_COUNT = 10  # years before the base year; counts from longer ago say less about today than the tables do


def population_at(study: Study, time: float) -> Array:
    """Return people as zones x sexes x ages at any date; outside the counted years, the nearest count.

    Between counts, totals and zones' shares of each age follow a line. The nation's ages follow its cohorts, so that
    a large generation grows older and does not fade from one age into another. That is our own.
    """
    years, counts = study.population.year.to_numpy(), study.population.to_numpy()
    if not years[0] < time < years[-1] or time in years:
        return np.asarray(counts[np.argmin(np.abs(years - time))])
    after = int(np.searchsorted(years, time))
    before = after - 1
    interval = int(years[after] - years[before])
    elapsed = (time - years[before]) / interval
    on_line: Array = (1 - elapsed) * counts[before] + elapsed * counts[after]
    if interval == 1:
        return on_line
    nation = _along_cohorts(counts[before].sum(axis=0), counts[after].sum(axis=0), study.ages, interval, elapsed)
    people = on_line * ratio(nation, on_line.sum(axis=0))
    return np.asarray(people * ratio(on_line.sum(axis=(1, 2)), people.sum(axis=(1, 2)))[:, None, None])


def _along_cohorts(before: Array, after: Array, ages: Ages, interval: int, elapsed: float) -> Array:
    """Interpolate sexes x ages between two counts `interval` years apart, when a share of that has `elapsed`.

    P(x) = (1 - elapsed) x before(x - years since) + elapsed x after(x + years to go)
    """
    before, after = graduate(before, ages.groups), graduate(after, ages.groups)
    people = (1 - elapsed) * before + elapsed * after
    age = np.arange(OLDEST)
    age_before, age_after = age - elapsed * interval, age + (1 - elapsed) * interval
    # Only cohorts that both counts saw below the open group can be followed.
    followed = (age_before >= 0) & (age_after <= ages.open_age - 1)
    for sex in (FEMALE, MALE):
        then, later = np.interp(age_before, age, before[sex]), np.interp(age_after, age, after[sex])
        people[sex, followed] = ((1 - elapsed) * then + elapsed * later)[followed]
    return np.asarray(people @ membership(ages.groups))


def mean_population(study: Study, years: Iterable[int], interval: int) -> Array:
    """Return zones x sexes x ages: the mean of the people in the middle of each year of some intervals."""
    middles = [year + k + 0.5 for year in years for k in range(interval)]
    return np.asarray(sum(population_at(study, time) for time in middles) / len(middles))


@dataclass(frozen=True)
class BasePeriod:
    """The intervals of one step that the accounts average, by the year in which each starts.

    They are `counted` where comparable population counts bound them. Otherwise the accounts describe
    one step from the base year's population, at the rates of each table's last years.
    """

    starts: tuple[int, ...]
    step: int
    length: int
    counted: bool

    def __str__(self) -> str:
        if not self.counted:
            return "the last years of each table"
        firsts = [year for year in self.starts if year - self.step not in self.starts]
        lasts = [year + self.step for year in self.starts if year + self.step not in self.starts]
        return ", ".join(f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True))

    @property
    def end(self) -> int:
        """The year in which the last interval ends."""
        return self.starts[-1] + self.step

    def share_covered(self, table: Table) -> float:
        """Return the share of a counted base period's years for which a table has figures."""
        wanted = _calendar_years(self.starts, self.step)
        return len(wanted & _calendar_years(table.years, table.spec.interval)) / len(wanted)

    def years_of(self, table: Table) -> list[int]:
        """Choose a table's years: those of the base period if it has them all, else its last ones."""
        interval, wanted = table.spec.interval, _calendar_years(self.starts, self.step)
        if self.counted and wanted <= _calendar_years(table.years, interval):
            return [year for year in table.years if wanted & _calendar_years([year], interval)]
        first = table.years[-1] - max(self.length - interval, 0)
        return [year for year in table.years if year >= first]


def _calendar_years(starts: Iterable[int], interval: int) -> set[int]:
    return {start + k for start in starts for k in range(interval)}


def base_period(study: Study) -> BasePeriod:
    """Find the latest intervals, `base_period` years of them, that lie between comparable counts."""
    step, length = study.ages.step, study.settings.base_period
    years = study.population.year.to_numpy()
    series = np.searchsorted(sorted(study.breaks), years, side="right")  # a break starts a new series of counts
    latest_first: list[int] = []
    for number in np.unique(series)[::-1]:
        comparable = years[series == number]
        latest_first += range(comparable[-1] - step, comparable[0] - 1, -step)
    recent = [start for start in latest_first if start + step >= study.base_year - max(length, _OLDEST_COUNT)]
    starts = recent[: max(1, round(length / step))]
    if not starts:
        return BasePeriod((study.base_year,), step, length, counted=False)
    # An interpolated population blurs the ages at which people move, so counted intervals are preferred.
    between_counts = [start for start in starts if start in years and start + step in years]
    return BasePeriod(tuple(sorted(between_counts or starts)), step, length, counted=True)
