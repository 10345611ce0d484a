"""How people change group, from every table of transitions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import expm

from zonecast._arrays import Array, mean_of_known, ratio
from zonecast._errors import InputError
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.conversions import steady_rates
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.study import Table
from zonecast.study.groups import Groups, dense_by_group

_SUREST = 0.99  # a certain change has no finite rate
_FASTEST = 1.5  # changes a year; the short spells of unemployment come nearest
_MET = 1e-6  # steady rates that give every chance so closely are exact, but for rounding
_SAME_CHANCE = 12  # decimals to which cohorts' chances agree if they are to share one matrix logarithm


@dataclass(frozen=True, eq=False)
class GroupChanges:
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
    return mean_of_known(values, axis=1)


def changes_of_group(scaler: Scaler, groups: Groups, people: Array) -> GroupChanges | None:
    """Combine the tables of transitions. `people` are those of each group, on the Lexis grid.

    Half a step's changes, exp(Q x duration / 2), come before deaths and moves and half after. But no steady rates
    give some chances, such as A to B and B to C with none from A to C. Where such chances are over one step, they
    are applied whole, to the survivors. The method is our own.
    """
    tables, ages = groups.of("transitions"), scaler.study.ages
    if not tables:
        return None
    given_rates, chances_by_interval = _combined(scaler, tables, groups, people)
    rates = rates_in_halves = _with_diagonal(given_rates, 0)
    applied_whole = np.broadcast_to(np.eye(len(groups.names)), rates.shape)
    for interval, leaving in chances_by_interval.items():
        files = ", ".join(t.spec.file for t in tables if t.spec.measure != "moves" and t.spec.interval == interval)
        all_leaving = leaving.sum(axis=-1, keepdims=True)
        if any(table.is_rate for table in tables) and all_leaving.max() > 1 + NOTICEABLE:
            raise InputError(
                f"{files}: the chances of leaving a group add up to more than 1. Give shares, not percentages."
            )
        chances = _with_diagonal(leaving / np.maximum(all_leaving, 1), 1)
        steady = _nearest_steady_rates(leaving, interval)
        missed = np.abs(expm(steady * interval) - chances).max(axis=(-2, -1), keepdims=True)
        is_applied_whole = (missed > _MET) & (ages.duration == interval)[:, None, None]
        rates = rates + steady
        rates_in_halves = rates_in_halves + np.where(is_applied_whole, 0, steady)
        applied_whole = np.where(is_applied_whole, chances, applied_whole)
        if interval != ages.step and missed.max() > NOTICEABLE:
            warn(
                f"{files}: no steady rates give these {interval}-year chances, and the nearest miss them by up to "
                f"{missed.max():.2f}. With --step {interval} they are met."
            )
    half = expm(rates_in_halves * ages.duration[:, None, None] / 2)
    return GroupChanges(rates, before=half, after=half @ applied_whole)


def _combined(scaler: Scaler, tables: list[Table], groups: Groups, people: Array) -> tuple[Array, dict[int, Array]]:
    """Return the tables' rates a year, and their chances by the years that they cover. The diagonals are zero.

    Where two tables list the same change at the same age, the later one holds.
    """
    zones = len(scaler.study.zones) if any(table.has("zone") for table in tables) else 1
    shape = (zones, 2, len(scaler.study.ages) + 1, len(groups.names), len(groups.names))
    rates, chances = np.zeros(shape), dict[int, Array]()
    for table in tables:
        figures, listed = _by_cohort(scaler, table, groups, people)
        rates = rates * (1 - listed)
        chances = {interval: earlier * (1 - listed) for interval, earlier in chances.items()}
        if table.spec.measure != "moves":
            chances[table.spec.interval] = chances.get(table.spec.interval, np.zeros(shape)) + figures
            continue
        rates = rates + figures
        if figures.max() > _FASTEST:
            warn(
                f"{table.spec.file} gives {figures.max():,.3g} changes a year for each person in a group, which is "
                "unlikely. If its figures are percentages, set times = 0.01; if they cover several years, set "
                "interval."
            )
    return rates, chances


def _by_cohort(scaler: Scaler, table: Table, groups: Groups, people: Array) -> tuple[Array, Array]:
    """Return a table's rates or chances, and the share of each cohort for which it lists each change."""
    lexis, members = scaler.lexis, scaler.lexis.members(table)

    def by_pair(rows: pd.DataFrame) -> Array:
        """Return from x to x zones x sexes x ages."""
        from_each = (rows.assign(to=rows["to"].where(rows["from"] == name)) for name in groups.names)
        return np.nan_to_num([yearly_by_group(scaler, replace(table, rows=own), groups, "to") for own in from_each])

    figures, listed = by_pair(table.rows), by_pair(table.rows.assign(value=1.0)) > 0
    if not table.is_rate:
        years = table.spec.interval if table.spec.measure == "moves" else 1
        at_risk = np.array([totals_like(of_group, table, members) for of_group in people])
        figures = ratio(figures, years * at_risk[:, None])
    members[:, 0] += lexis.unlisted_infants(table)  # they follow the youngest age group
    weights = scaler.people.sum(axis=(0, 1))[:, None] * lexis.to_cohorts
    shares = members.T @ (weights / weights.sum(axis=0))
    figures, listed = (np.einsum("ftzsa,ac->zscft", cells, shares) for cells in (figures, listed))
    return figures * (1 - np.eye(len(groups.names))), listed


def _with_diagonal(changes: Array, total: float) -> Array:
    """Fill the diagonal so that each row adds up to `total`."""
    return np.asarray(changes + np.eye(changes.shape[-1]) * (total - changes.sum(axis=-1, keepdims=True)))


def _nearest_steady_rates(leaving: Array, interval: int) -> Array:
    """Return the rates a year, Q = log(P) / interval, that come nearest to some chances of leaving each group."""
    chances = _with_diagonal(leaving / np.maximum(leaving.sum(axis=-1, keepdims=True) / _SUREST, 1), 1)
    matrices = chances.reshape(-1, *chances.shape[-2:]).round(_SAME_CHANCE)
    distinct_matrices, copies = np.unique(matrices, axis=0, return_inverse=True)
    rates = np.array([steady_rates(matrix, interval) for matrix in distinct_matrices])
    return np.asarray(rates[copies.ravel()].reshape(chances.shape))
