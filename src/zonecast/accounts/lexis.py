"""The Lexis grid on which tables of any ages meet period-cohorts.

A cell is the part of one single year of age that falls to one cohort. Tables by age at the event and
tables by cohort are both sums of cells, which is how counts of one kind become counts of the other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array
from zonecast.schedules.ages import OLDEST, AgeGroup, Ages, membership
from zonecast.schedules.graduation import graduate
from zonecast.study import Table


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
        """Spread a population over the cells. No cell is quite empty, so that every rate has a weight."""
        single = graduate(population, self.ages.groups)
        return np.asarray((single[..., self.age] + 1e-12) * self.ages.lexis[self.age, self.cohort])

    def members(self, table: Table) -> tuple[Array, Array]:
        """Relate cells to a table's age groups.

        Returns cells x groups, the share of each cell's events that the table counts in each group; and
        the share of each cell born during the table's interval, whom censuses leave out.
        """
        interval, age_at, groups = table.spec.interval, table.spec.age_at, list(table.ages)
        if groups[-1].first >= self.ages.open_age:
            groups[-1] = AgeGroup(groups[-1].first, OLDEST)
        if not table.has("age"):
            of_survivors = table.spec.measure != "moves" or table.kind == "stayers"
            age_at, groups = ("end", [AgeGroup(interval, OLDEST)]) if of_survivors else ("event", groups)
        if age_at == "event":
            return membership(groups)[self.age], np.zeros(len(self.age))
        at_end = self._age_at_end(interval)
        seen = (
            membership(groups)
            if age_at == "end"
            else np.vstack([np.zeros((interval, len(groups))), membership(groups)])
        )
        seen = np.vstack([seen, np.repeat(seen[-1:], at_end.shape[1] - len(seen), axis=0)])
        omitted = at_end[:, :interval] @ (1 - seen[:interval].sum(axis=1))
        # A table with no children at all has not left out its infants.
        return at_end @ seen, omitted * seen[interval].any()

    def _age_at_end(self, interval: int) -> Array:
        """Cells x ages: the chance of each age at the end of an interval, for an event in the cell."""
        later = np.arange(OLDEST + 2 * interval)
        if interval == self.ages.step:
            chance = (later // interval == self.cohort[:, None]).astype(float)
            oldest = self.cohort == len(self.ages)
            chance[oldest] = (
                later == np.maximum(self.age[oldest] + (interval + 1) // 2, self.ages.open_age + interval)[:, None]
            )
        else:
            # The event is equally likely at any moment of the interval and of the year of age.
            gain = later - self.age[:, None]
            chance = ((gain >= 0) & (gain < interval)) * 0.5 + ((gain > 0) & (gain <= interval)) * 0.5
        return np.asarray(chance / chance.sum(axis=1, keepdims=True))
