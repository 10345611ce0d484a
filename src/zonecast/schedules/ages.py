"""Age groups, and the period-cohorts of a projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonecast._arrays import Array

OLDEST = 116
"""Single years of age run from 0 to 115, and an open group ends here."""

MID_AGES = np.arange(OLDEST) + 0.5
"""The exact age in the middle of each single year."""

FEMALE, MALE = 0, 1
"""Positions along an axis of sexes."""

ALL_COHORTS, INFANTS = slice(None), slice(1)
"""Parts of an axis of cohorts."""


class AgeGroup(NamedTuple):
    """A range of completed years of age.

    Parameters
    ----------
    first
        The youngest age in the group.
    end
        The first age beyond it. An open group ends at 116.

    Examples
    --------
    >>> from zonecast.schedules import AgeGroup
    >>> print(AgeGroup(20, 25), AgeGroup(85, 116))
    20-24 85+
    """

    first: int
    end: int

    def __str__(self) -> str:
        if self.end >= OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.end == self.first + 1 else f"{self.first}-{self.end - 1}"


ALL_AGES = AgeGroup(0, OLDEST)


def membership(groups: Sequence[AgeGroup]) -> Array:
    """Return single ages x groups: 1 where the age is in the group, and otherwise 0."""
    first, end = np.array(groups).T
    return np.asarray((first <= MID_AGES[:, None]) & (end > MID_AGES[:, None]), dtype=float)


@dataclass(frozen=True)
class Ages:
    """The age groups of a projection, and its period-cohorts.

    There is one more period-cohort than groups. Cohort 0 is born in the period; cohort c starts in group
    c - 1 and ends in group c; the last two both end in the open group (Rees 1989, section 2).

    Parameters
    ----------
    step
        The width of each group, and the length of a period, in years.
    open_age
        The age from which the last group is open.

    Examples
    --------
    >>> from zonecast.schedules import Ages
    >>> ages = Ages(step=5, open_age=10)
    >>> ages.cohort_labels
    ['born', '0-4', '5-9', '10+']
    >>> ages.duration.tolist()
    [2.5, 5.0, 5.0, 5.0]
    """

    step: int
    open_age: int

    def __len__(self) -> int:
        return self.open_age // self.step + 1

    @property
    def first(self) -> Array:
        """Youngest age of each group."""
        return np.arange(0, self.open_age + 1, self.step)

    @property
    def groups(self) -> list[AgeGroup]:
        """The groups, youngest first."""
        closed = [AgeGroup(age, age + self.step) for age in self.first[:-1].tolist()]
        return [*closed, AgeGroup(int(self.first[-1]), OLDEST)]

    @property
    def cohort_ages(self) -> Array:
        """Youngest age of each cohort at the end of a period, which is about its mean age within it."""
        return np.arange(len(self) + 1) * self.step

    @property
    def cohort_labels(self) -> list[str]:
        """Each cohort by its age at the start of a period."""
        return ["born", *map(str, self.groups)]

    @property
    def duration(self) -> Array:
        """Years for which each cohort is at risk in a period: half of it for those born in it."""
        years = np.full(len(self) + 1, float(self.step))
        years[0] = self.step / 2
        return years

    @cached_property
    def lexis(self) -> Array:
        """Single ages x cohorts: the share of time lived at an age that falls to each cohort.

        Someone aged x in the group that starts at a began the period in that group with chance
        (x - a) / step, and otherwise in the one before (Rees 1984, choices, Figure 1).
        """
        ages = np.arange(OLDEST)
        group = np.minimum(ages // self.step, len(self) - 1)
        began_in_group = np.minimum((MID_AGES - group * self.step) / self.step, 1.0)
        shares = np.zeros((OLDEST, len(self) + 1))
        shares[ages, group] = 1 - began_in_group
        shares[ages, group + 1] = began_in_group
        return shares

    @cached_property
    def cohort_mean(self) -> Array:
        """Single ages x cohorts: weights that average an age curve over each cohort.

        The open group counts as one step wide, since most of its people are in its first years.
        """
        is_counted = self.open_age + self.step > MID_AGES
        weights = self.lexis * is_counted[:, None]
        return np.asarray(weights / weights.sum(axis=0))

    @cached_property
    def area(self) -> Array:
        """Years of age below the open group that each cohort spans: rates times these give a gross rate."""
        return np.asarray(self.lexis[: self.open_age].sum(axis=0))

    def cohorts_in(self, group: AgeGroup) -> Array:
        """Find the cohorts that end a period in a range of ages.

        Parameters
        ----------
        group
            The range.

        Returns
        -------
        array
            The share of each cohort that is in it, from 0 to 1.
        """
        first = np.minimum(self.cohort_ages, self.open_age)
        overlap = np.minimum(first + self.step, group.end) - np.maximum(first, group.first)
        return np.asarray(np.clip(overlap / self.step, 0, 1))


def to_cohorts(population: Array, births: Array | float = 0.0) -> Array:
    """Return the cohorts at the start of a period: its `births`, and then the age groups of the last axis."""
    cohorts = np.empty((*population.shape[:-1], population.shape[-1] + 1))
    cohorts[..., 0] = births
    cohorts[..., 1:] = population
    return cohorts


def cohort_sizes(population: Array) -> Array:
    """Return the same cohorts where births are not known yet, with the youngest age group standing for them."""
    return to_cohorts(population, births=population[..., 0])


def to_groups(cohorts: Array) -> Array:
    """Return the age groups at the end of a period: the last two cohorts merge (Rees 1989, section 2)."""
    population = cohorts[..., :-1].copy()
    population[..., -1] += cohorts[..., -1]
    return population
