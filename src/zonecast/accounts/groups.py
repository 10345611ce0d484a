"""How each group within zones differs from the whole population."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base import Base
from zonecast.accounts.credibility import credible_factors
from zonecast.accounts.group_changes import GroupChanges, changes_of_group, yearly_by_group
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.accounts.vital_rates import by_mother
from zonecast.schedules.ages import cohort_sizes
from zonecast.schedules.fertility import of_women
from zonecast.study import Table
from zonecast.study.groups import Groups
from zonecast.study.standard_events import OF_MOTHERS, margin

_TABLES = {
    "births": ("births", "fertility"),
    "deaths": ("deaths", "mortality"),
    "out_migration": ("flows", "out_migration"),
    "immigration": ("immigration",),
    "emigration": ("emigration",),
}
_LEAST_RATE = 1e-12  # so that an age with no events in the accounts can still be shared among the groups
_LEAST_RISK = 1e-15  # of immigration, so that where no group has immigrants, any later ones join each by its size


@dataclass(frozen=True, eq=False)
class GroupRates:
    """The groups' own rates, as `factors` on the whole population's, by component: groups x zones x sexes x cohorts.

    The factor of immigration is each group's share of immigrants.
    """

    factors: dict[str, Array]
    changes: GroupChanges | None
    assumptions: tuple[str, ...]


def group_rates(base: Base, groups: Groups) -> GroupRates:
    """Estimate each group's relative risks from the tables that have groups. Without one, a risk is 1.

    Rogers (2015, chapter 7) gives each group its own rates. Making them factors on everyone's is our own, so that one
    small table by group can be used beside detailed ones without.
    """
    study, scaler = base.study, Scaler(base.study, base.period)
    shares, entry_group = cohort_sizes(groups.shares), study.sources.config.groups.immigrants
    people = np.array([scaler.lexis.people(share * study.population[-1].to_numpy()) for share in groups.shares])
    people = scaler.people * people / people.sum(axis=0)
    factors, alike = {}, []
    for component, kinds in _TABLES.items():
        events = getattr(base.accounts, component)
        if tables := groups.of(*kinds):
            events = of_women(events) if component == "births" else events
            rates = ratio(events, base.accounts.at_risk)[..., scaler.lexis.cohort] + _LEAST_RATE
            factors[component] = _relative_risks(scaler, _by_person_at_risk(tables[-1]), groups, people, rates)
        else:
            factors[component] = np.ones_like(shares)
            if events.any() and not (component == "immigration" and entry_group):
                alike.append(component.replace("_", "-"))
    if entry_group is None:
        immigrants = shares * factors["immigration"] + _LEAST_RISK * shares
    else:
        immigrants = np.zeros_like(shares)
        immigrants[groups.names.index(entry_group)] = 1
    factors["immigration"] = immigrants / immigrants.sum(axis=0)
    changes = changes_of_group(scaler, groups, people)
    return GroupRates(factors, changes, _assumptions(groups, alike, changes))


def _by_person_at_risk(table: Table) -> Table:
    """Restate births as events of their mothers, and flows as departures."""
    if table.kind in OF_MOTHERS:
        return by_mother(table)
    return margin(table, "origin") if table.has("origin") else table


def _assumptions(groups: Groups, alike: list[str], changes: GroupChanges | None) -> tuple[str, ...]:
    said = []
    if alike:
        said.append(f"All groups have the same rates of {', '.join(alike)}: no table tells them apart.")
    if changes is None and not groups.homes.any():
        said.append("Nobody changes group: there is no table of transitions.")
    for kinds in _TABLES.values():
        files = [table.spec.file for table in groups.of(*kinds)]
        said += [f"The groups' differences are from {files[-1]}, not {unused}." for unused in files[:-1]]
    return tuple(said)


def _relative_risks(scaler: Scaler, table: Table, groups: Groups, people: Array, rates: Array) -> Array:
    """Divide each group's figures by those that the `rates` of all groups together would give it.

    `people`, by group, and `rates` are on the Lexis grid. The result is groups x zones x sexes x cohorts.
    """
    members, observed = scaler.lexis.members(table), yearly_by_group(scaler, table, groups)
    weights = people if table.is_rate else people * rates
    shares = np.array([totals_like(of_group, table, members) for of_group in weights])
    shares = ratio(shares, shares.sum(axis=0))
    if table.is_rate:
        risks = np.nan_to_num(ratio(observed, (observed * shares).sum(axis=0), 1.0), nan=1.0)
    else:
        observed = observed * len(scaler.period.years_of(table))
        expected = shares * np.nansum(observed, axis=0)
        is_vital = table.kind in ("births", "deaths")
        risks = np.array(
            [credible_factors(observed[g], expected[g], borrow_level=is_vital) for g in range(len(people))]
        )
    # Ages that the table leaves out, as a census does infants, keep the common rate.
    return np.array([scaler.by_cohort(risk @ members.T + 1 - members.sum(axis=1)) for risk in risks])
