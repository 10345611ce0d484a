"""Splitting a period's drivers among the groups within zones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import collected
from zonecast.accounts import Base
from zonecast.accounts.group_changes import yearly_by_group
from zonecast.accounts.groups import GroupRates, group_rates
from zonecast.accounts.scaling import Scaler
from zonecast.model.drivers import Drivers
from zonecast.projection.groups import Mixing, Split
from zonecast.projection.step import Period
from zonecast.schedules.ages import to_cohorts
from zonecast.spatial.allocation import Allocation, Kernels, calibrate_attractiveness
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
        unknown = self.groups.homes.any() and (self.pull == 1).all()
        said = "The zone of birth has no extra pull: give flows by group, or set [groups] home_pull."
        return [*self.rates.assumptions, *[said] * bool(unknown)]

    @cached_property
    def mixing(self) -> Mixing:
        """How people are born into groups and change between them."""
        groups, (count, zones) = self.groups, self.groups.homes.shape
        rules = {"mother": np.eye(count)[:, :, None], "birthplace": groups.homes[None]}
        newborns = rules.get(groups.newborns, (np.array(groups.names) == groups.newborns)[None, :, None])
        return Mixing(
            self.base.study.ages, np.broadcast_to(newborns, (count, count, zones)).astype(float), self.rates.changes
        )

    def split(self, drivers: Drivers) -> Split:
        """Give each group its own period. Emigrants who are given as a count come from each group by its size."""
        shares = self.groups.shares if drivers.shares is None else drivers.shares
        factors, parts = self.rates.factors, []
        leaving = to_cohorts(shares, shares[..., 0]) * factors["emigration"]
        leaving = ratio(leaving, leaving.sum(axis=0))
        for g, pull in enumerate(self.pull):
            own = drivers
            for component in ("births", "deaths", "out_migration", "emigration"):
                own = own.scaled(component, factors[component][g])
            immigrants, emigrants = drivers.rates.immigrants, drivers.rates.emigrants
            rates = replace(
                own.rates, immigrants=immigrants * factors["immigration"][g], emigrants=emigrants * leaving[g]
            )
            arrivals = Allocation(drivers.kernels, drivers.attractiveness.reshape(len(pull), -1) * pull[:, None])
            parts.append(Period(rates, own.out_rates, arrivals))
        return Split(shares, tuple(parts), self.mixing)


def calibrate_groups(base: Base, groups: Groups, flows: Array) -> Grouping:
    """Find how the groups differ. `flows` are the migration model's for everyone in the base period."""
    with collected() as warnings:
        rates = group_rates(base, groups)
        pull = _pull(base, groups, rates, flows)
    return Grouping(base, groups, rates, pull, tuple(warnings))


def _pull(base: Base, groups: Groups, rates: GroupRates, flows: Array) -> Array:
    """Return the factors that give each group its observed share of arrivals."""
    scaler, pull = Scaler(base.study, base.period), np.ones(groups.homes.shape)
    for table in groups.of("flows", "in_migration")[-1:]:
        shares = to_cohorts(groups.shares, groups.shares[..., 0]) * rates.factors["out_migration"]
        leaving = (shares * base.accounts.out_migration).sum(axis=(2, 3))
        seen = yearly_by_group(scaler, margin(table, "destination") if table.has("origin") else table, groups)
        leaving, coming = (ratio(side, side.sum(axis=0)).T for side in (leaving, np.nansum(seen, axis=(2, 3))))
        kernels = Kernels((flows,), np.zeros(len(pull), dtype=int))
        totals = flows.sum(axis=1)[:, None], flows.sum(axis=0)[:, None]
        pull = calibrate_attractiveness(kernels, totals[0] * leaving, totals[1] * coming).T
    home_pull = base.study.sources.config.groups.home_pull
    return pull * np.where(groups.homes, home_pull or 1.0, 1.0)
