"""The multiregional life table: following people through deaths and moves (Rogers 2015, section 4.4).

Rogers's table runs from birthday to birthday. Ours uses the projection's own period-cohorts, so that the two agree.
`alive` is the table's l, as groups x zones lived in x zones of start.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, expm, solve

from zonecast._arrays import Array
from zonecast.accounts.accounts import StepMeasure
from zonecast.projection import Period
from zonecast.projection.groups import GroupPeriods
from zonecast.schedules import Ages
from zonecast.schedules.ages import FEMALE, MALE
from zonecast.schedules.survival import end_weight_with_exits, step_survival
from zonecast.spatial.allocation import Allocation

_LEAN_ON_NEXT = 0.25  # the middle of a half step is a quarter of the way to the next cohort's age
_POOLED_YEARS = 5  # of age, as in an abridged table
_LEAST_OPEN_MORTALITY = 1e-3  # a year, so that nobody lives for ever in the open group


@dataclass(frozen=True, eq=False)
class ExpectedLives:
    """What someone who starts in each zone can expect: `years` as start x groups x zones, and `moves` by start."""

    years: Array
    moves: Array


class _Hazards(NamedTuple):
    """For each person at risk in a spell of age: deaths by zone, and moves as origins x destinations."""

    death: Array
    moves: Array


def multiregional_life_table(
    groups: GroupPeriods, ages: Ages, measure: StepMeasure, starters: Array, first: int = 0, *, pooled: bool = False
) -> ExpectedLives:
    """Follow people from the exact age at which the age group `first` begins, under deaths and internal migration.

        L = duration x (I + K/2)^-1 l,   l' = l - K L / duration,   and in the open age group L = M^-1 l

    l is the survivors by zone lived in and zone of start, M holds the rates, and K = M x duration. `starters` is
    groups x zones x sexes, adding up to 1 in each zone. The table is zones x zones by its nature, so this forms M.
    The last two cohorts must hold the death rates just below the open age, and in the open group.
    If `pooled`, both sexes and five years of age are taken at once, which is ten times faster at single years.
    """
    group_count, zones = starters.shape[:2]
    years, moves = np.zeros((group_count, zones, zones)), np.zeros(zones)
    # Each table has its mix of the sexes, and those who start in it.
    if pooled:
        tables = [(starters.sum(axis=0).mean(axis=0), starters.sum(axis=2))]
    else:
        tables = [(np.eye(2)[sex], starters[..., sex]) for sex in (FEMALE, MALE)]
    cohorts_a_spell = max(_POOLED_YEARS // ages.step, 1) if pooled else 1
    for sexes, radix in tables:
        alive = radix[:, :, None] * np.eye(zones)
        for spell in _spells(ages, first, cohorts_a_spell):
            years_at_risk = np.outer(sexes, spell)
            hazards = [_hazards(period, years_at_risk) for period in groups.parts]
            changes = _changes_of_group(groups, years_at_risk)
            is_open_ended = spell[-1] > 0
            if is_open_ended:
                mean_alive = _years_in_open_group(alive, hazards, changes)
            else:
                alive = _after_half_the_changes(alive, changes)
                by_group = [_survive(people, own, measure) for people, own in zip(alive, hazards, strict=True)]
                mean_alive = np.array([mean for mean, _ in by_group])
                alive = _after_half_the_changes(np.array([end for _, end in by_group]), changes)
            years += spell.sum() * mean_alive
            moves += sum(own.moves.sum(axis=1) @ people for own, people in zip(hazards, mean_alive, strict=True))
    return ExpectedLives(years.transpose(2, 0, 1), moves)


def _spells(ages: Ages, first: int, together: int) -> Iterator[Array]:
    """Yield the years at risk in each cohort, a few cohorts at a time, and last a year of the open one.

    A cohort's rates are those of the age at which it ends a step. The half steps after the first age and before the
    open age are therefore split off, and the first leans on the next cohort, being older than its own. From birth,
    in five-year steps, the spells are 2.5 years of cohort 0, then 5 years of cohort 1 (ages 2.5 to 7.5), and so on.
    """
    last_closed, cohort = len(ages) - 1, np.eye(len(ages) + 1)
    if first < last_closed:
        older = _LEAN_ON_NEXT if first > 0 else 0.0  # the cohort of births is lived in that half step alone
        spells = [ages.step / 2 * ((1 - older) * cohort[first] + older * cohort[first + 1])]
        spells += [*(ages.step * cohort[first + 1 : last_closed]), ages.step / 2 * cohort[last_closed]]
        for start in range(0, len(spells), together):
            yield np.sum(spells[start : start + together], axis=0)
    yield cohort[-1]


def _hazards(period: Period, years_at_risk: Array) -> _Hazards:
    """Add up rates x years, over sexes x cohorts."""
    death = (period.rates.mortality * years_at_risk).sum(axis=(1, 2))
    assert isinstance(period.arrivals, Allocation)
    return _Hazards(death, period.arrivals.shared_out((period.out_rates * years_at_risk).reshape(len(death), -1)))


def _changes_of_group(groups: GroupPeriods, years_at_risk: Array) -> Array | None:
    """Return the same for changes of group, as zones x from x to."""
    if groups.entry.changes is None:
        return None
    return np.asarray(np.einsum("zscft,sc->zft", groups.entry.changes.rates, years_at_risk))


def _survive(alive: Array, hazards: _Hazards, measure: StepMeasure) -> tuple[Array, Array]:
    """Return one group's mean and final number alive in a spell, as the projection's step has them."""
    departure = hazards.moves.sum(axis=1)
    if measure == "transitions":  # Rees 1989, eq. 21
        survivors = alive * step_survival(hazards.death)[:, None]
        at_risk = survivors / np.maximum(departure, 1)[:, None]  # no more than all of them leave
        end = survivors - departure[:, None] * at_risk + hazards.moves.T @ at_risk
        return (alive + end) / 2, end
    # Rees 1989, eq. 29, as (I + w K) mean = alive
    exit_hazard = hazards.death + departure
    weight = end_weight_with_exits(hazards.death, exit_hazard)[:, None]
    matrix = hazards.moves.T * -weight
    matrix[np.diag_indices(len(matrix))] += 1 + weight[:, 0] * exit_hazard
    mean = solve(matrix, alive, overwrite_a=True, check_finite=False, assume_a="gen")
    return mean, np.maximum(alive + (mean - alive) / weight, 0)


def _after_half_the_changes(alive: Array, changes: Array | None) -> Array:
    return alive if changes is None else np.einsum("fzb,zft->tzb", alive, expm(changes / 2))


def _years_in_open_group(alive: Array, hazards: list[_Hazards], changes: Array | None) -> Array:
    """Solve M L = l, where the `hazards` and `changes` are those of one year."""
    group_count, zones = alive.shape[:2]
    blocks = [
        np.diag(np.maximum(own.death, _LEAST_OPEN_MORTALITY) + own.moves.sum(axis=1)) - own.moves.T for own in hazards
    ]
    if changes is None:
        return np.array([np.linalg.solve(block, people) for block, people in zip(blocks, alive, strict=True)])
    changes = np.broadcast_to(changes, (zones, group_count, group_count))
    between_groups = np.einsum("zft,zy->tzfy", changes, np.eye(zones)).reshape(group_count * zones, -1)
    years = np.linalg.solve(block_diag(*blocks) - between_groups, alive.reshape(group_count * zones, -1))
    return np.asarray(years.reshape(alive.shape))
