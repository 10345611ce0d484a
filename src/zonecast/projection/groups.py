"""The step of a population in groups (Rogers 2015, chapter 7).

Rogers solves moves and changes of group in one matrix. Here each group goes through the ordinary step, between two
halves of the period's changes of group. That splitting is our own, and needs no matrix of zones x groups.
"""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts
from zonecast.accounts.accounts import COMPONENTS
from zonecast.accounts.group_changes import GroupChanges
from zonecast.projection.step import Outcome, Period, Stepper
from zonecast.schedules import Ages
from zonecast.schedules.ages import ALL_COHORTS, INFANTS, to_cohorts, to_groups


@dataclass(frozen=True, eq=False)
class GroupEntry:
    """How people enter groups.

    `newborns` is the share of births that joins each group, as the mother's group x the child's x zones. `changes`
    is None if nobody changes group.
    """

    ages: Ages
    newborns: Array
    changes: GroupChanges | None = None

    def before(self, people: Array, cohorts: slice) -> Array:
        """Move groups x zones x sexes x `cohorts` between groups, ahead of a period's deaths and moves."""
        return people if self.changes is None else _changed(people, self.changes.before[:, :, cohorts])

    def after(self, people: Array, cohorts: slice) -> Array:
        """Make the rest of the period's changes."""
        return people if self.changes is None else _changed(people, self.changes.after[:, :, cohorts])


def _changed(people: Array, chances: Array) -> Array:
    """Sum people x chances over the group that they come from. Axes are from, to, zone, sex and cohort."""
    return np.asarray(np.einsum("fzsc,zscft->tzsc", people, chances))


@dataclass(frozen=True, eq=False)
class GroupPeriods:
    """A period for each group, in `parts`. `shares` of the people at its start are groups x zones x sexes x ages."""

    shares: Array
    parts: tuple[Period, ...]
    entry: GroupEntry

    @classmethod
    def of_everyone(cls, period: Period, ages: Ages) -> "GroupPeriods":
        """Treat everyone as one group."""
        zones = len(period.out_rates)
        return cls(np.ones((1, zones, 2, len(ages))), (period,), GroupEntry(ages, np.ones((1, 1, zones))))

    def carry(self, stepper: Stepper, start: Array, cohorts: slice) -> dict[str, Array]:
        """Project some cohorts as `Stepper.carry` does, and add their "births". Groups are the first axis."""
        by_group = []
        for period, people in zip(self.parts, self.entry.before(start, cohorts), strict=True):
            counts = stepper.carry(period, people, cohorts)
            counts["births"] = stepper.births(period, people, counts["end"], cohorts)
            by_group.append(counts)
        counts = {name: np.array([group[name] for group in by_group]) for name in by_group[0]}
        counts["end"] = self.entry.after(counts["end"], cohorts)
        return counts

    def infants(self, births: Array) -> Array:
        """Turn births by the mother's group and zone into infants by their own group, zone and sex."""
        return self.parts[0].infants(np.einsum("mz,mcz->cz", births, self.entry.newborns))


def advance_groups(stepper: Stepper, population: Array, groups: GroupPeriods) -> Outcome:
    """Project the groups over one step, as `Stepper.advance` does everyone. The accounts are of all groups together."""
    start = to_cohorts(groups.shares * population)
    counts = groups.carry(stepper, start, ALL_COHORTS)
    births = counts.pop("births")
    births[..., 0] = 0
    start[..., 0] = groups.infants(births.sum(axis=2))
    of_infants = groups.carry(stepper, start[..., INFANTS], INFANTS)
    for name in counts:
        counts[name][..., INFANTS] = of_infants[name]
    totals = {name: counts[name].sum(axis=0) for name in COMPONENTS}
    accounts = Accounts(stepper.ages, stepper.measure, start.sum(axis=0), births.sum(axis=0), **totals)
    people = to_groups(counts["end"])
    everyone = people.sum(axis=0)
    shares = ratio(people, everyone, 1 / len(people))
    return Outcome(accounts, everyone, float(counts["capped"].sum()), shares, counts["out_migration"])


def migration_kinds(flows: Array, homes: Array) -> dict[str, Array]:
    """Split groups x origins x destinations by birthplace (Rogers 2015, section 4.2 and Table 4.1).

    Primary migrants leave the zone of their birth, return migrants go back to it, and all others move onward.
    `homes` is groups x zones, true where a group was born. Each kind is origins x destinations, in people.
    """
    from_home, to_home = homes[:, :, None], homes[:, None, :]
    kinds = {"primary": from_home, "return": to_home, "onward": ~from_home & ~to_home}
    return {name: (flows * is_kind).sum(axis=0) for name, is_kind in kinds.items()}
