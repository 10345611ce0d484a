"""How people change group, from every table of transitions."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.conversions import steady_rates
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.study import Table
from zonecast.study.groups import Groups, dense_by_group

_SUREST = 0.99  # a certain change has no finite rate
_FASTEST = 1.5  # changes a year; the short spells of unemployment come nearest
_MET = 1e-6  # of a chance


@dataclass(frozen=True, eq=False)
class Changes:
    """Changes of group, as zones (or 1) x sexes x cohorts x from x to.

    `rates` are a year's, Q, with rows that add up to zero. `before` and `after` are the chances of changing before
    and after a step's deaths and moves.
    """

    rates: Array
    before: Array
    after: Array


def yearly_by_group(scaler: Scaler, table: Table, groups: Groups, column: str = "group") -> Array:
    """Return the mean of a table's base years, as groups x zones x sexes x ages."""
    table = table.during(scaler.period.years_of(table))
    values = dense_by_group(table, groups.names, len(scaler.study.zones), column)
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1), np.nan)


def changes_of_group(scaler: Scaler, groups: Groups, people: Array) -> Changes | None:
    """Combine the tables of transitions. Where two list the same change at the same age, the later one holds.

    Half a step's changes, exp(Q x duration / 2), come before deaths and moves and half after. But no steady rates
    give some chances, such as A to B and B to C with none from A to C. Where such chances are over one step, they
    are applied whole, to the survivors.
    """
    if not (tables := groups.of("transitions")):
        return None
    ages, count = scaler.study.ages, len(groups.names)
    shape = (len(people[0]) if any(table.has("zone") for table in tables) else 1, 2, len(ages) + 1, count, count)
    by_interval = {0: np.zeros(shape)}  # rates a year under 0, and chances under the years that they cover
    for table in tables:
        figures, listed = _by_cohort(scaler, table, groups, people)
        if table.spec.measure == "moves" and figures.max() > _FASTEST:
            warn(
                f"{table.spec.file} gives {figures.max():,.3g} changes a year for each person in a group, which is "
                "unlikely. If its figures are percentages, set times = 0.01; if they cover several years, set "
                "interval."
            )
        by_interval = {interval: earlier * (1 - listed) for interval, earlier in by_interval.items()}
        interval = 0 if table.spec.measure == "moves" else table.spec.interval
        by_interval[interval] = by_interval.get(interval, np.zeros(shape)) + figures

    rates = _with_diagonal(by_interval.pop(0), 0)
    in_halves, whole = rates, np.broadcast_to(np.eye(count), shape)
    for interval, leaving in by_interval.items():
        files = ", ".join(t.spec.file for t in tables if t.spec.measure != "moves" and t.spec.interval == interval)
        if any(table.is_rate for table in tables) and leaving.sum(axis=-1).max() > 1 + NOTICEABLE:
            raise InputError(
                f"{files}: the chances of leaving a group add up to more than 1. Give shares, not percentages."
            )
        chances = _with_diagonal(leaving / np.maximum(leaving.sum(axis=-1, keepdims=True), 1), 1)
        steady = _steady(leaving, interval)
        missed = np.abs(expm(steady * interval) - chances).max(axis=(-2, -1), keepdims=True)
        unsteady = (missed > _MET) & (ages.duration == interval)[:, None, None]
        rates, in_halves = rates + steady, in_halves + np.where(unsteady, 0, steady)
        whole = np.where(unsteady, chances, whole)
        if interval != ages.step and missed.max() > NOTICEABLE:
            warn(
                f"{files}: no steady rates give these {interval}-year chances, and the nearest miss them by up to "
                f"{missed.max():.2f}. With --step {interval} they are met."
            )
    half = expm(in_halves * ages.duration[:, None, None] / 2)
    return Changes(rates, half, half @ whole)


def _by_cohort(scaler: Scaler, table: Table, groups: Groups, people: Array) -> tuple[Array, Array]:
    """Return a table's rates or chances, and the share of each cohort for which it lists each change."""
    (members, infants), count = scaler.lexis.members(table), len(groups.names)

    def by_pair(table: Table) -> Array:
        origins = (table.rows.assign(to=table.rows["to"].where(table.rows["from"] == name)) for name in groups.names)
        return np.nan_to_num([yearly_by_group(scaler, replace(table, rows=rows), groups, "to") for rows in origins])

    figures, listed = by_pair(table), by_pair(replace(table, rows=table.rows.assign(value=1.0))) > 0
    if not table.is_rate:
        years = table.spec.interval if table.spec.measure == "moves" else 1
        figures = ratio(figures, years * np.array([totals_like(each, table, members) for each in people])[:, None])
    members = members + np.outer(infants, np.eye(len(table.ages))[0])  # they follow the youngest age group
    weights = scaler.people.sum(axis=(0, 1))[:, None] * scaler.lexis.to_cohorts
    shares = members.T @ (weights / weights.sum(axis=0))
    figures, listed = (np.einsum("ftzsa,ac->zscft", cells, shares) for cells in (figures, listed))
    return figures * (1 - np.eye(count)), listed


def _with_diagonal(changes: Array, total: float) -> Array:
    """Fill the diagonal so that each row adds up to `total`."""
    return np.asarray(changes + np.eye(changes.shape[-1]) * (total - changes.sum(axis=-1, keepdims=True)))


def _steady(leaving: Array, interval: int) -> Array:
    """Return the rates a year that come nearest to some chances of leaving."""
    chances = _with_diagonal(leaving / np.maximum(leaving.sum(axis=-1, keepdims=True) / _SUREST, 1), 1)
    kinds, which = np.unique(chances.reshape(-1, *chances.shape[-2:]).round(12), axis=0, return_inverse=True)
    return np.array([steady_rates(kind, interval) for kind in kinds])[which.ravel()].reshape(chances.shape)
