"""How each group within zones differs from the whole population, and how people change group."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.build import Base
from zonecast.accounts.conversions import steady_rates
from zonecast.accounts.flows import margin
from zonecast.accounts.scaling import Scaler, credible_factors, totals_like
from zonecast.accounts.vital import by_mother
from zonecast.schedules.ages import to_cohorts
from zonecast.study import Table
from zonecast.study.groups import Groups, dense_by_group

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

    The factor of immigration is each group's share of immigrants. `changes` are rates a year between groups, as
    zones (or 1) x sexes x cohorts x from x to, each row adding up to zero.
    """

    factors: dict[str, Array]
    changes: Array | None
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
    changes = [_changes(scaler, table, groups, people) for table in groups.of("transitions")[-1:]]
    said = [f"All groups have the same rates of {', '.join(same)}: no table tells them apart."] * bool(same)
    said += ["Nobody changes group: there is no table of transitions."] * (not changes and not groups.homes.any())
    return GroupRates(factors, changes[0] if changes else None, tuple(said))


def yearly_by_group(scaler: Scaler, table: Table, groups: Groups, column: str = "group") -> Array:
    """Return the mean of a table's base years, as groups x zones x sexes x ages."""
    table = table.during(scaler.period.years_of(table))
    values = dense_by_group(table, groups.names, len(scaler.study.zones), column)
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1), np.nan)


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


def _changes(scaler: Scaler, table: Table, groups: Groups, people: Array) -> Array:
    """Turn a table of transitions into rates a year. A pair that it does not list has none."""
    (members, infants), interval, count = scaler.lexis.members(table), table.spec.interval, len(groups.names)
    rows = [
        replace(table, rows=table.rows.assign(to=table.rows["to"].where(table.rows["from"] == n))) for n in groups.names
    ]
    rates = np.nan_to_num([yearly_by_group(scaler, part, groups, "to") for part in rows])
    if not table.is_rate:
        rates = ratio(rates, interval * np.array([totals_like(each, table, members) for each in people])[:, None])
    rates = np.moveaxis(rates, (0, 1), (-2, -1)) * (1 - np.eye(count))
    if table.spec.measure != "moves":  # chances over the interval, of which a table of rates holds the whole
        chances = rates * (1 if table.is_rate else interval)
        chances /= np.maximum(chances.sum(axis=-1, keepdims=True) / 0.99, 1)
        chances += np.eye(count) * (1 - chances.sum(axis=-1, keepdims=True))
        kinds, which = np.unique(chances.reshape(-1, count, count), axis=0, return_inverse=True)
        rates = np.array([steady_rates(kind, interval) for kind in kinds])[which.ravel()].reshape(rates.shape)
    members = members + np.outer(infants, np.eye(len(table.ages))[0])  # they follow the youngest age group
    weights = scaler.people.sum(axis=(0, 1))[:, None] * scaler.lexis.to_cohorts
    rates = np.einsum("zsaft,ac->zscft", rates * (1 - np.eye(count)), members.T @ (weights / weights.sum(axis=0)))
    rates = rates - np.eye(count) * rates.sum(axis=-1, keepdims=True)
    return np.broadcast_to(rates, (len(rates), 2, *rates.shape[2:]))
