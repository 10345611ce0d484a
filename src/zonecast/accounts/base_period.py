"""The base period, and the people at risk in it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.schedules.ages import membership
from zonecast.schedules.graduation import graduate
from zonecast.study import Study, Table


def population_at(study: Study, time: float) -> Array:
    """People by zone, sex and age at any date: the nearest count outside the counted years.

    Between counts, totals and zones' shares of each age follow a line. The nation's ages follow its cohorts,
    so that a large generation grows older and does not fade from one age into another.
    """
    years, counts = study.population.year.to_numpy(), study.population.to_numpy()
    if not years[0] < time < years[-1] or time in years:
        return np.asarray(counts[np.argmin(np.abs(years - time))])
    after = int(np.searchsorted(years, time))
    gap = int(years[after] - years[after - 1])
    part = (time - years[after - 1]) / gap
    people: Array = (1 - part) * counts[after - 1] + part * counts[after]
    if gap == 1:
        return people
    first, last = (graduate(counts[k].sum(axis=0), study.ages.groups) for k in (after - 1, after))
    national = (1 - part) * first + part * last
    ages = np.arange(national.shape[1])
    # Only cohorts that both counts saw below the open group can be followed.
    followed = (ages >= part * gap) & (ages + (1 - part) * gap <= study.ages.open_age - 1)
    for sex in range(2):
        then, later = (
            np.interp(ages - part * gap, ages, first[sex]),
            np.interp(ages + (1 - part) * gap, ages, last[sex]),
        )
        national[sex, followed] = ((1 - part) * then + part * later)[followed]
    shaped = people * ratio(national @ membership(study.ages.groups), people.sum(axis=0))
    return np.asarray(shaped * ratio(people.sum(axis=(1, 2)), shaped.sum(axis=(1, 2)))[:, None, None])


def mean_population(study: Study, years: Iterable[int], interval: int) -> Array:
    """Mean population by zone, sex and age over the intervals that start in `years`."""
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

    def share_covered(self, table: Table) -> float:
        """Return the share of a counted base period's years for which a table has figures."""
        years = [start + k for start in self.starts for k in range(self.step)]
        covered = {year + k for year in table.years for k in range(table.spec.interval)}
        return sum(year in covered for year in years) / len(years)

    def years_of(self, table: Table) -> list[int]:
        """Choose a table's years: those of the base period if it has them all, else its last ones."""
        interval = table.spec.interval
        wanted = {start + k for start in self.starts for k in range(self.step)}
        inside = [year for year in table.years if wanted & set(range(year, year + interval))]
        if self.counted and wanted <= {year + k for year in inside for k in range(interval)}:
            return inside
        return [year for year in table.years if year >= table.years[-1] - max(self.length - interval, 0)]


def base_period(study: Study) -> BasePeriod:
    """Find the latest intervals, `base_period` years of them, that lie between comparable counts."""
    step, length = study.ages.step, study.settings.base_period
    years = study.population.year.to_numpy()
    breaks = [year for spec in study.sources.config.population for year in spec.breaks]
    era = np.searchsorted(sorted(breaks), years, side="right")
    starts: list[int] = []
    for counts in (years[era == number] for number in np.unique(era)[::-1]):
        starts += range(counts[-1] - step, counts[0] - 1, -step)
    # Counts from long ago say less about today than the tables do.
    starts = [start for start in starts if start + step >= study.base_year - max(length, 10)]
    starts = starts[: max(1, round(length / step))]
    # An interpolated population blurs the ages at which people move, so counted intervals are preferred.
    starts = sorted([start for start in starts if start in years and start + step in years] or starts)
    return BasePeriod(tuple(starts or [study.base_year]), step, length, counted=bool(starts))
