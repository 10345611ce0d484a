"""Splitting a period's drivers among the groups within zones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import collected
from zonecast.accounts import Base
from zonecast.accounts.group_changes import yearly_by_group
from zonecast.accounts.groups import GroupRates, group_rates
from zonecast.accounts.scaling import Scaler
from zonecast.model.drivers import Drivers
from zonecast.projection.groups import GroupEntry, GroupPeriods
from zonecast.schedules.ages import cohort_sizes
from zonecast.spatial.allocation import Kernels
from zonecast.spatial.attractiveness import calibrate_attractiveness
from zonecast.study.groups import Groups
from zonecast.study.standard_events import margin


@dataclass(frozen=True, eq=False)
class Grouping:
    """A study's groups, calibrated. `pull` is each one's factor on attractiveness, as groups x zones."""

    base: Base
    groups: Groups
    rates: GroupRates
    pull: Array
    warnings: tuple[str, ...]

    @property
    def assumptions(self) -> list[str]:
        """What was assumed of the groups for lack of data."""
        said = list(self.rates.assumptions)
        if self.groups.homes.any() and (self.pull == 1).all():
            said.append("The zone of birth has no extra pull: give flows by group, or set [groups] home_pull.")
        return said

    @cached_property
    def entry(self) -> GroupEntry:
        """How people are born into groups and change between them."""
        groups = self.groups
        newborns = np.zeros((len(groups.names), *groups.homes.shape))  # the mother's group x the child's x zones
        if groups.newborns == "mother":
            newborns[:] = np.eye(len(groups.names))[:, :, None]
        elif groups.newborns == "birthplace":
            newborns[:] = groups.homes
        else:
            newborns[:, groups.names.index(groups.newborns)] = 1
        return GroupEntry(self.base.study.ages, newborns, self.rates.changes)

    def split(self, drivers: Drivers) -> GroupPeriods:
        """Give each group its own period: everyone's rates times its relative risks.

        Emigrants who are given as a count come from each group by its size and risk.
        """
        shares, factors = self.groups.shares if drivers.shares is None else drivers.shares, self.rates.factors
        of_emigrants = cohort_sizes(shares) * factors["emigration"]
        of_emigrants = ratio(of_emigrants, of_emigrants.sum(axis=0))
        parts = []
        for group, pull in enumerate(self.pull):
            own = drivers.scaled("in_migration", pull[:, None, None])
            for component in ("births", "deaths", "out_migration", "emigration"):
                own = own.scaled(component, factors[component][group])
            own = own.with_rates(
                immigrants=drivers.rates.immigrants * factors["immigration"][group],
                emigrants=drivers.rates.emigrants * of_emigrants[group],
            )
            parts.append(own.period)
        return GroupPeriods(shares, tuple(parts), self.entry)


def calibrate_groups(base: Base, groups: Groups, flows: Array) -> Grouping:
    """Find how the groups differ. `flows` are the migration model's for everyone in the base period."""
    with collected() as warnings:
        rates = group_rates(base, groups)
        pull = _observed_pull(base, groups, rates, flows)
    home_pull = base.study.sources.config.groups.home_pull or 1.0
    return Grouping(base, groups, rates, pull * np.where(groups.homes, home_pull, 1.0), tuple(warnings))


def _observed_pull(base: Base, groups: Groups, rates: GroupRates, flows: Array) -> Array:
    """Return the factors on attractiveness, as groups x zones, that give each group its share of each zone's arrivals.

    Everyone's `flows` serve as the kernel, so a factor of 1 is a group that goes where the others do.
    """
    tables = groups.of("flows", "in_migration")
    if not tables:
        return np.ones(groups.homes.shape)
    table = margin(tables[-1], "destination") if tables[-1].has("origin") else tables[-1]
    arrivals = np.nansum(yearly_by_group(Scaler(base.study, base.period), table, groups), axis=(2, 3))
    at_risk = cohort_sizes(groups.shares) * rates.factors["out_migration"]
    departures = (at_risk * base.accounts.out_migration).sum(axis=(2, 3))
    leaving = flows.sum(axis=1)[:, None] * ratio(departures, departures.sum(axis=0)).T
    arriving = flows.sum(axis=0)[:, None] * ratio(arrivals, arrivals.sum(axis=0)).T
    kernels = Kernels((flows,), np.zeros(len(groups.names), dtype=int))
    return calibrate_attractiveness(kernels, leaving, arriving).T
