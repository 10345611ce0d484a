"""How each group within zones differs from the whole population."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base import Base
from zonecast.accounts.group_changes import Changes, changes_of_group, yearly_by_group
from zonecast.accounts.scaling import Scaler, credible_factors, totals_like
from zonecast.accounts.vital_rates import by_mother
from zonecast.schedules.ages import to_cohorts
from zonecast.study import Table
from zonecast.study.groups import Groups
from zonecast.study.standard_events import margin

_TABLES = {
    "births": ("births", "fertility"),
    "deaths": ("deaths", "mortality"),
    "out_migration": ("flows", "out_migration"),
    "immigration": ("immigration",),
    "emigration": ("emigration",),
}


@dataclass(frozen=True, eq=False)
class GroupRates:
    """The groups' own rates, as `factors` on the whole population's, by component: groups x zones x sexes x cohorts.

    The factor of immigration is each group's share of immigrants.
    """

    factors: dict[str, Array]
    changes: Changes | None
    assumptions: tuple[str, ...]


def group_rates(base: Base, groups: Groups) -> GroupRates:
    """Estimate each group's relative risks from the tables that have groups. Without one, a risk is 1."""
    scaler, spec = Scaler(base.study, base.period), base.study.sources.config.groups
    shares = to_cohorts(groups.shares, groups.shares[..., 0])
    people = np.array([scaler.lexis.people(share * base.study.population[-1].to_numpy()) for share in groups.shares])
    people = scaler.people * people / people.sum(axis=0)
    factors, same = {}, []
    for component, kinds in _TABLES.items():
        events = getattr(base.accounts, component)
        events = np.stack([events, 0 * events], axis=1) if component == "births" else events
        factors[component] = np.ones_like(shares)
        for table in groups.of(*kinds)[-1:]:
            rates = ratio(events, base.accounts.at_risk)[..., scaler.lexis.cohort] + 1e-12
            table = (
                by_mother(table) if component == "births" else margin(table, "origin") if table.has("origin") else table
            )
            factors[component] = _relative_risks(scaler, table, groups, people, rates)
        told = groups.of(*kinds) or (component == "immigration" and spec.immigrants)
        same += [component.replace("_", "-")] * bool(events.any() and not told)
    arriving = shares * factors["immigration"] + 1e-15 * shares
    if spec.immigrants is not None:
        arriving = np.ones_like(shares) * (np.array(groups.names) == spec.immigrants)[:, None, None, None]
    factors["immigration"] = arriving / arriving.sum(axis=0)
    changes = changes_of_group(scaler, groups, people)
    said = [f"All groups have the same rates of {', '.join(same)}: no table tells them apart."] if same else []
    if changes is None and not groups.homes.any():
        said.append("Nobody changes group: there is no table of transitions.")
    for tables in (groups.of(*kinds) for kinds in _TABLES.values()):
        said += [f"The groups' differences are from {tables[-1].spec.file}, not {t.spec.file}." for t in tables[:-1]]
    return GroupRates(factors, changes, tuple(said))


def _relative_risks(scaler: Scaler, table: Table, groups: Groups, people: Array, rates: Array) -> Array:
    """Divide each group's figures by those that the rates of all groups together would give it."""
    members, observed = scaler.lexis.members(table)[0], yearly_by_group(scaler, table, groups)
    weights = np.array([totals_like(each * (1 if table.is_rate else rates), table, members) for each in people])
    weights = ratio(weights, weights.sum(axis=0))
    if table.is_rate:
        risks = np.nan_to_num(ratio(observed, (observed * weights).sum(axis=0), 1.0), nan=1.0)
    else:
        observed = observed * len(scaler.period.years_of(table))
        expected = weights * np.nansum(observed, axis=0)
        vital = table.kind in ("births", "deaths")
        risks = np.array([credible_factors(*pair, borrow_level=vital) for pair in zip(observed, expected, strict=True)])
    # Ages that the table leaves out, as a census does infants, keep the common rate.
    return np.array([scaler.by_cohort(risk @ members.T + 1 - members.sum(axis=1)) for risk in risks])
