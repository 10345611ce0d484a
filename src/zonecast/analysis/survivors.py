"""The multiregional life table: where lives are spent (Rogers 2015, section 4.4)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, expm, solve

from zonecast._arrays import Array
from zonecast.accounts.accounts import StepMeasure
from zonecast.projection.groups import Split
from zonecast.projection.step import Period
from zonecast.schedules.ages import Ages
from zonecast.schedules.mortality import end_weight_with_exits, step_survival

_LEAN_ON_NEXT = 0.25  # the middle of a half step is a quarter of the way to the next cohort's age


@dataclass(frozen=True, eq=False)
class Lives:
    """What someone who starts in each zone can expect: `years` as start x groups x zones, and `moves` by start."""

    years: Array
    moves: Array


def multiregional_life_table(
    split: Split, ages: Ages, measure: StepMeasure, starters: Array, first: int = 0, *, pooled: bool = False
) -> Lives:
    """Follow people from the exact age at which the age group `first` begins, under deaths and internal migration.

        L = duration x (I + K/2)^-1 l,   l' = l - K L / duration,   and in the open age group L = M^-1 l

    l is the survivors by zone lived in and zone of start, M holds the rates, and K = M x duration. `starters` is
    groups x zones x sexes, adding up to 1 in each zone. The table is zones x zones by its nature, so this forms M.
    The last two cohorts must hold the death rates just below the open age, and in the open group.
    If `pooled`, both sexes and five years of age are taken at once, which is ten times faster at single years.
    """
    count, zones = starters.shape[:2]
    years, moves = np.zeros((count, zones, zones)), np.zeros(zones)
    for sexes in [starters.sum(axis=0).mean(axis=0)] if pooled else np.eye(2):
        alive = (starters.sum(axis=2) if pooled else starters @ sexes)[:, :, None] * np.eye(zones)
        for spell in _spells(ages, first, max(5 // ages.step, 1) if pooled else 1):
            at_risk = np.outer(sexes, spell)
            changes = (
                None
                if split.mixing.changes is None
                else np.einsum("zscft,sc->zft", split.mixing.changes.rates, at_risk)
            )
            forces = [_forces(part, at_risk) for part in split.parts]
            if spell[-1]:
                lived = _open_ended(alive, forces, changes)
            else:
                alive = _mixed(alive, changes)
                lived, alive = map(
                    np.array, zip(*(_spell(*pair, measure) for pair in zip(alive, forces, strict=True)), strict=True)
                )
                alive = _mixed(alive, changes)
            years += spell.sum() * lived
            moves += sum(flows.sum(axis=1) @ part for (_, flows), part in zip(forces, lived, strict=True))
    return Lives(years.transpose(2, 0, 1), moves)


def _spells(ages: Ages, first: int, together: int) -> Iterator[Array]:
    """Yield the years at risk in each cohort, a few cohorts at a time, and last a year of the open one.

    A cohort's rates are those of the age at which it ends a step. The half steps after the first age and before the
    open age are therefore split off, and the first leans on the next cohort, being older than its own.
    """
    last_closed, cohort = len(ages) - 1, np.eye(len(ages) + 1)
    if first < last_closed:
        older = _LEAN_ON_NEXT if first > 0 else 0.0  # the cohort of births is lived in that half step alone
        spells = [ages.step / 2 * ((1 - older) * cohort[first] + older * cohort[first + 1])]
        spells += [*(ages.step * cohort[first + 1 : last_closed]), ages.step / 2 * cohort[last_closed]]
        for start in range(0, len(spells), together):
            yield np.sum(spells[start : start + together], axis=0)
    yield cohort[-1]


def _forces(period: Period, at_risk: Array) -> tuple[Array, Array]:
    """Return deaths by zone, and moves as origins x destinations, for each person at risk."""
    dying = (period.rates.mortality * at_risk).sum(axis=(1, 2))
    return dying, period.arrivals.flows((period.out_rates * at_risk).reshape(len(dying), -1))


def _spell(alive: Array, forces: tuple[Array, Array], measure: StepMeasure) -> tuple[Array, Array]:
    """Return the mean and the final number alive, as the projection's step has them."""
    dying, flows = forces
    leaving = flows.sum(axis=1)
    if measure == "transitions":
        survivors = alive * step_survival(dying)[:, None]
        moving = survivors / np.maximum(leaving, 1)[:, None]
        end = survivors - leaving[:, None] * moving + flows.T @ moving
        return (alive + end) / 2, end
    late = end_weight_with_exits(dying, dying + leaving)[:, None]
    matrix = flows.T * -late
    matrix[np.diag_indices(len(matrix))] += 1 + late[:, 0] * (dying + leaving)
    mean = solve(matrix, alive, overwrite_a=True, check_finite=False, assume_a="gen")
    return mean, np.maximum(alive + (mean - alive) / late, 0)


def _mixed(alive: Array, changes: Array | None) -> Array:
    return alive if changes is None else np.einsum("fzb,zft->tzb", alive, expm(changes / 2))


def _open_ended(alive: Array, forces: list[tuple[Array, Array]], changes: Array | None) -> Array:
    count, zones = alive.shape[:2]
    blocks = [np.diag(np.maximum(dying, 1e-3) + flows.sum(axis=1)) - flows.T for dying, flows in forces]
    if changes is None:
        return np.array([np.linalg.solve(block, people) for block, people in zip(blocks, alive, strict=True)])
    between = np.einsum("zft,zy->tzfy", np.broadcast_to(changes, (zones, count, count)), np.eye(zones))
    matrix = block_diag(*blocks) - between.reshape(count * zones, -1)
    return np.linalg.solve(matrix, alive.reshape(count * zones, -1)).reshape(alive.shape)
