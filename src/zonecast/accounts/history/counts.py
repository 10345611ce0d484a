"""Population counts through time, and the people between them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.schedules import Ages, graduate
from zonecast.schedules.ages import FEMALE, MALE, OLDEST, membership
from zonecast.study import Study

TREND_YEARS = 20
"""How far back trends and variances look; earlier years belong to other times."""


@dataclass(frozen=True, eq=False)
class Counts:
    """`people` as years x zones x sexes x ages, in rising `years`."""

    ages: Ages
    years: Array
    people: Array

    @classmethod
    def as_published(cls, study: Study) -> "Counts":
        """Take a study's counts as they are."""
        return cls(study.ages, study.population.year.to_numpy(), study.population.to_numpy())

    @property
    def totals(self) -> Array:
        """People as years x zones."""
        return np.asarray(self.people.sum(axis=(2, 3)))

    def at(self, time: float) -> Array:
        """Return people as zones x sexes x ages at any date; outside the counted years, the nearest count.

        Between counts, totals and zones' shares of each age follow a line. The nation's ages follow its cohorts, so
        that a large generation grows older and does not fade from one age into another. That is our own.
        """
        years, people = self.years, self.people
        if not years[0] < time < years[-1] or time in years:
            return np.asarray(people[np.argmin(np.abs(years - time))])
        after = int(np.searchsorted(years, time))
        before = after - 1
        interval = int(years[after] - years[before])
        elapsed = (time - years[before]) / interval
        on_line: Array = (1 - elapsed) * people[before] + elapsed * people[after]
        if interval == 1:
            return on_line
        nation = _along_cohorts(people[before].sum(axis=0), people[after].sum(axis=0), self.ages, interval, elapsed)
        shaped = on_line * ratio(nation, on_line.sum(axis=0))
        return np.asarray(shaped * ratio(on_line.sum(axis=(1, 2)), shaped.sum(axis=(1, 2)))[:, None, None])

    def mean(self, starts: Iterable[int], interval: int) -> Array:
        """Return zones x sexes x ages: the mean of the people in the middle of each year of some intervals."""
        middles = Counter(year + k + 0.5 for year in starts for k in range(interval))
        return np.asarray(sum(times * self.at(middle) for middle, times in middles.items()) / middles.total())

    def single_ages(self, position: int) -> Array:
        """Return one of the counts by single year of age, with the open group last."""
        if self.ages.step == 1:
            return np.asarray(self.people[position])
        closed = graduate(self.people[position], self.ages.groups)[..., : self.ages.open_age]
        return np.concatenate([closed, self.people[position][..., -1:]], axis=-1)

    def grouped(self, single_ages: Array) -> Array:
        """Add up such single years to the age groups."""
        return np.asarray(np.add.reduceat(single_ages, self.ages.first, axis=-1))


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
