"""Meeting a [future.flows] table: each pair's rate is scaled to its figure, and the rest stay the model's."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast._limits import require_memory
from zonecast._warnings import warn
from zonecast.accounts.lexis import Lexis
from zonecast.model.drivers import Drivers, Trial
from zonecast.model.future.targets import MOST_MOVES, Target
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.spatial.allocation import Allocation, Kernels
from zonecast.spatial.departures import unit_profile
from zonecast.study import Study, Table

_TRACE = 1e-9  # in every rate and pair, so that a flow that the base period lacks can be raised
_MUCH = 0.25  # gravity spreads up to about a fifth of movers over pairs that a sparse table rightly leaves out
_MOST_PASSES = 100
_PRECISION = 1e-7  # of the people at risk


def with_flows(
    study: Study, table: Table, weights: dict[int, float], drivers: Drivers, population: Array, trial: Trial
) -> tuple[Drivers, list[Target]]:
    """Return the drivers at which a table's flows come true, and the departures and arrivals to check.

        m'(i, j, c) = m(i, j, c) x sum over g of w(g, c) x (1 - known(g, i, j) + wanted(g, i, j) / modelled(g, i, j))

    c is a sex and cohort, g one of the table's cells of sex and age, and w the share of c that falls in g. `modelled`
    is what the model's rates m give at the people at risk, who change with the flows; hence the iteration.
    """
    zones, shares = len(study.zones), _shares(study, table, population)
    kinds, of_column = np.unique(np.column_stack([drivers.kernels.of_column, shares.T]), axis=0, return_inverse=True)
    remedy = "Give the table wider ages, or none."
    require_memory(8 * zones**2 * (len(kinds) + 4 * len(shares)), f"Meeting {table.spec.file}", remedy)
    wanted, known = _figures(study, table, weights)
    wanted, known = (np.concatenate([cells, np.zeros((1, zones, zones))]) for cells in (wanted, known))
    if table.other_ages != "keep":  # the last row of shares is for the ages that the table does not list
        known[-1] = known.max(axis=0)

    pull = drivers.attractiveness.reshape(zones, -1)
    pull = pull + _TRACE * pull.max(axis=0) + _TRACE**3
    matrices = [_matrix(drivers.kernels, int(kernel), zones) for kernel in kinds[:, 0]]
    model = Allocation(Kernels(tuple(matrices), of_column.ravel()), pull)
    columns = np.arange(pull.shape[1])
    reach = model.kernels.spread(pull, columns, outward=False)
    rates = (drivers.out_rates + _TRACE * unit_profile(STANDARD_MIGRATION, study.ages)).reshape(zones, -1)
    changed, exposure = replace(drivers, out_rates=rates.reshape(drivers.out_rates.shape)), np.zeros_like(rates)
    for _ in range(_MOST_PASSES):
        accounts, before = trial(changed, population), exposure
        exposure = ratio(accounts.out_migration, changed.out_rates).reshape(zones, -1)
        if np.abs(exposure - before).sum() < _PRECISION * exposure.sum():
            break
        modelled = np.array([model.flows(rates * exposure * share) for share in shares])
        if not before.any():
            _check_unlisted(table, modelled.sum(axis=0))
        factors = 1 - known + ratio(wanted, modelled) + _TRACE
        scaled = [matrix * np.tensordot(kind[1:], factors, 1) for matrix, kind in zip(matrices, kinds, strict=True)]
        level = ratio(Kernels(tuple(scaled), model.kernels.of_column).spread(pull, columns, outward=False), reach)
        kernels = Kernels(tuple(ratio(each, each.max(axis=1, keepdims=True)) for each in scaled), of_column.ravel())
        out_rates = np.minimum(rates * level, MOST_MOVES).reshape(drivers.out_rates.shape)
        changed = replace(drivers, out_rates=out_rates, kernels=kernels, attractiveness=pull.reshape(out_rates.shape))

    flows, everyone = (wanted + (1 - known) * modelled).sum(axis=0), np.ones_like(drivers.out_rates)
    leaving, arriving = flows.sum(axis=1)[:, None, None], flows.sum(axis=0)[:, None, None]
    return changed, [Target(table, "flows", leaving, everyone), Target(table, "arriving_flows", arriving, everyone)]


def _check_unlisted(table: Table, modelled: Array) -> None:
    """Warn if a table leaves out pairs that carry much of the model's migration from its origins."""
    listed = add_up(modelled.shape, (table.index("origin"), table.index("destination")), np.ones(len(table.rows))) > 0
    has_figures = np.bincount(table.index("origin"), table.rows.value.notna(), len(listed)) > 0
    share = ratio((modelled * ~listed)[has_figures].sum(), modelled[has_figures].sum())
    if table.absent is None and share > _MUCH:
        warn(
            f"{table.spec.file}: the pairs that it does not list are taken to have no flow, though {share:.0%} of the "
            'modelled movers from its origins go there. Set absent = "unknown" to keep those, or "zero" to confirm.',
            topic=f"{table.spec.file} lacks pairs",
        )


def _shares(study: Study, table: Table, population: Array) -> Array:
    """Return the share of each sex and cohort (columns) that falls in each of a table's cells, or in none (rows)."""
    lexis = Lexis(study.ages)
    people = lexis.people(population.sum(axis=0)).sum(axis=0)
    by_age = ratio((lexis.members(table)[0].T * people) @ lexis.to_cohorts, people @ lexis.to_cohorts)
    shares = np.kron(np.eye(2) if table.has("sex") else np.ones((1, 2)), by_age)
    return np.vstack([shares, np.maximum(1 - shares.sum(axis=0), 0)]).round(12)


def _figures(study: Study, table: Table, weights: dict[int, float]) -> tuple[Array, Array]:
    """Return the flows of a period and the share of it for which they are known, as cells x origins x destinations."""
    zones, table = len(study.zones), table.during(weights)
    shape = ((1 + table.has("sex")) * len(table.ages), zones, zones)
    cell = table.index("sex").astype(int) * len(table.ages) + table.index("age")
    index = (cell, table.index("origin"), table.index("destination"))
    time, values = table.rows.year.map(weights).to_numpy(), table.rows.value.to_numpy()
    wanted = add_up(shape, index, time * np.nan_to_num(values)) * study.ages.step / table.spec.interval
    if table.absent == "unknown":
        return wanted, add_up(shape, index, time * np.isfinite(values))
    return wanted, sum(weights.values()) - add_up(shape, index, time * np.isnan(values))


def _matrix(kernels: Kernels, index: int, zones: int) -> Array:
    """Return one of the kernels as origins x destinations, with a trace in every pair."""
    if not kernels.matrices:
        return 1 - np.eye(zones)
    matrix = kernels.matrices[0][index] if kernels.matrices[0].ndim == 3 else kernels.matrices[index]
    return np.asarray(matrix + _TRACE * matrix.max(axis=1, keepdims=True) * (1 - np.eye(zones)))
