"""The step of a population in groups: each goes through the ordinary step, between two halves of its changes."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts
from zonecast.accounts.accounts import COMPONENTS
from zonecast.accounts.group_changes import Changes
from zonecast.projection.step import Outcome, Period, Stepper
from zonecast.schedules.ages import Ages, to_cohorts, to_groups


@dataclass(frozen=True, eq=False)
class Mixing:
    """How people enter groups.

    `newborns` is the mother's group x the child's x zones. `changes` is None if nobody changes group.
    """

    ages: Ages
    newborns: Array
    changes: Changes | None = None

    def before(self, people: Array, cohorts: slice) -> Array:
        """Move groups x zones x sexes x `cohorts` between groups, ahead of a period's deaths and moves."""
        return people if self.changes is None else _changed(people, self.changes.before[:, :, cohorts])

    def after(self, people: Array, cohorts: slice) -> Array:
        """Make the rest of the period's changes."""
        return people if self.changes is None else _changed(people, self.changes.after[:, :, cohorts])


def _changed(people: Array, chances: Array) -> Array:
    return np.asarray(np.einsum("fzsc,zscft->tzsc", people, chances))


@dataclass(frozen=True, eq=False)
class Split:
    """A period for each group. `shares` of the population at its start are groups x zones x sexes x ages."""

    shares: Array
    parts: tuple[Period, ...]
    mixing: Mixing

    @classmethod
    def whole(cls, period: Period, ages: Ages) -> "Split":
        """Treat everyone as one group."""
        zones = len(period.out_rates)
        return cls(np.ones((1, zones, 2, len(ages))), (period,), Mixing(ages, np.ones((1, 1, zones))))

    def carry(self, stepper: Stepper, start: Array, cohorts: slice) -> dict[str, Array]:
        """Project some cohorts. Return their components, births and end, each with the groups as its first axis."""
        found = []
        for part, people in zip(self.parts, self.mixing.before(start, cohorts), strict=True):
            counts = stepper.carry(part, people, cohorts)
            found.append(counts | {"births": stepper.births(part, people, counts["end"], cohorts)})
        counts = {name: np.array([each[name] for each in found]) for name in found[0]}
        return counts | {"end": self.mixing.after(counts["end"], cohorts)}

    def infants(self, births: Array) -> Array:
        """Turn births by the mother's group and zone into infants by their own group, zone and sex."""
        return self.parts[0].infants(np.einsum("mz,mcz->cz", births, self.mixing.newborns))


def advance_groups(stepper: Stepper, population: Array, split: Split) -> Outcome:
    """Project the groups over one step (Rogers 2015, chapter 7). The accounts are those of all groups together."""
    start = to_cohorts(split.shares * population)
    counts = split.carry(stepper, start, slice(None))
    births = counts.pop("births")
    births[..., 0] = 0
    start[..., 0] = split.infants(births.sum(axis=2))
    for name, values in split.carry(stepper, start[..., :1], slice(1)).items():
        if name in counts:
            counts[name][..., :1] = values
    totals = {name: counts[name].sum(axis=0) for name in COMPONENTS}
    accounts = Accounts(stepper.ages, stepper.measure, start.sum(axis=0), births.sum(axis=0), **totals)
    people = to_groups(counts["end"])
    everyone = people.sum(axis=0)
    shares = ratio(people, everyone, 1 / len(people))
    return Outcome(accounts, everyone, float(counts["capped"].sum()), shares, counts["out_migration"])


def migration_kinds(flows: Array, homes: Array) -> dict[str, Array]:
    """Split groups x origins x destinations by birthplace (Rogers 2015, section 4.2 and Table 4.1).

    Primary migrants leave the zone of their birth, return migrants go back to it, and all others move onward.
    `homes` is groups x zones, true where a group was born.
    """
    leaving, returning = homes[:, :, None], homes[:, None, :]
    kinds = {"primary": leaving, "return": returning, "onward": ~leaving & ~returning}
    return {name: (flows * which).sum(axis=0) for name, which in kinds.items()}
