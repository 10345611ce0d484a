"""The Lexis grid on which tables of any ages meet period-cohorts.

A cell is the part of one single year of age that falls to one cohort. Tables by age at the event and tables by cohort
are both sums of cells, which is how counts of one kind become counts of the other. The age-time plans are those of
Rees 1984 (choices), Figure 1; converting through one grid is our own.

With five-year steps, those who have an event at age 7 either began the period aged 5-9, or began it aged 0-4 and have
had birthdays since. So age 7 has two cells, of equal size; of age 5, nine tenths are in the younger cohort.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.schedules import AgeGroup, Ages, graduate
from zonecast.schedules.ages import OLDEST, membership
from zonecast.study import Table

_LEAST_PEOPLE = 1e-12  # in any cell, so that every rate has a weight


@dataclass(frozen=True)
class Lexis:
    """The cells of a projection's ages. Arrays on the grid are zones x sexes x cells."""

    ages: Ages

    @cached_property
    def age(self) -> Array:
        """Completed age at the event, by cell."""
        return np.nonzero(self.ages.lexis)[0]

    @cached_property
    def cohort(self) -> Array:
        """Period-cohort, by cell."""
        return np.nonzero(self.ages.lexis)[1]

    @cached_property
    def to_cohorts(self) -> Array:
        """Cells x cohorts: multiply by this to add cells up to cohorts."""
        return np.eye(len(self.ages) + 1)[self.cohort]

    def people(self, population: Array) -> Array:
        """Spread people, with age groups along the last axis, over the cells."""
        single = graduate(population, self.ages.groups)
        return np.asarray((single[..., self.age] + _LEAST_PEOPLE) * self.ages.lexis[self.age, self.cohort])

    def cohort_means(self, values: Array, weights: Array) -> Array:
        """Average values on the grid over each cohort."""
        return ratio((values * weights) @ self.to_cohorts, weights @ self.to_cohorts)

    def members(self, table: Table) -> Array:
        """Return cells x a table's age groups: the share of each cell's events that the table counts in each group."""
        age_at, groups = self._age_plan(table)
        if age_at == "event":
            return np.asarray(membership(groups)[self.age])
        return np.asarray(self._age_at_end(table.spec.interval) @ self._groups_by_age_at_end(table))

    def unlisted_infants(self, table: Table) -> Array:
        """Return the share of each cell that was born during a table's interval and is left out, as censuses do."""
        if self._age_plan(table)[0] == "event":
            return np.zeros(len(self.age))
        interval, is_listed = table.spec.interval, self._groups_by_age_at_end(table).sum(axis=1)
        if not is_listed[interval]:  # a table with no children at all has not left out its infants
            return np.zeros(len(self.age))
        return np.asarray(self._age_at_end(interval)[:, :interval] @ (1 - is_listed[:interval]))

    def cohort_shares(self, table: Table, population: Array) -> Array:
        """Return a table's age groups x cohorts: the share of each cohort in each, for people as sexes x ages."""
        return self.cohort_means(self.members(table).T, self.people(population).sum(axis=0))

    def _age_plan(self, table: Table) -> tuple[str, list[AgeGroup]]:
        """Return when a table takes people's ages, and its groups."""
        groups = table.open_ages if table.ages[-1].first >= self.ages.open_age else list(table.ages)
        if table.has("age"):
            return table.spec.age_at, groups
        if table.spec.measure != "moves" or table.kind == "stayers":  # of survivors, who were alive at the start
            return "end", [AgeGroup(table.spec.interval, OLDEST)]
        return "event", groups

    def _groups_by_age_at_end(self, table: Table) -> Array:
        """Return ages at the end of a table's interval x its groups: 1 where it counts someone of that age."""
        interval, (age_at, groups) = table.spec.interval, self._age_plan(table)
        members = membership(groups)
        if age_at == "start":
            members = np.vstack([np.zeros((interval, len(groups))), members])
        beyond_oldest = _final_ages(interval) - len(members)
        return np.vstack([members, np.repeat(members[-1:], beyond_oldest, axis=0)])

    def _age_at_end(self, interval: int) -> Array:
        """Return cells x ages: the chance of each age at the end of an interval, for an event in the cell."""
        final_age = np.arange(_final_ages(interval))
        if interval == self.ages.step:
            # A cohort ends in its own age group. Those in the open one end about half an interval older.
            chance = (final_age // interval == self.cohort[:, None]).astype(float)
            is_open = self.cohort == len(self.ages)
            older = np.maximum(self.age[is_open] + (interval + 1) // 2, self.ages.open_age + interval)
            chance[is_open] = final_age == older[:, None]
        else:
            # The event is equally likely at any moment of the interval and of the year of age.
            birthdays = final_age - self.age[:, None]
            chance = np.where((birthdays > 0) & (birthdays < interval), 1.0, 0.0)
            chance[(birthdays == 0) | (birthdays == interval)] = 0.5
        return np.asarray(chance / chance.sum(axis=1, keepdims=True))


def _final_ages(interval: int) -> int:
    """Return how many ages people may have at the end of an interval, with room to spare above the oldest."""
    return OLDEST + 2 * interval
