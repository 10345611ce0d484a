"""Correcting a scenario's grouped kernel for zones that gain more, or less, than the far groups that hold them."""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import Array, map_blocks, ratio
from zonecast.spatial.destinations import cost_of
from zonecast.spatial.grouped_matrix import GroupedMatrix
from zonecast.study.config import Decay

_FEW_FROM_AFAR = 0.02  # of a zone's arrivals; fewer cannot be what its error comes from
_LARGEST_FACTOR = 4.0  # either way, beyond which the correction is no better than the error
_WIDEST_LOG = 30.0  # of a row's scale, so that products stay within single precision


def far_factors(
    before: GroupedMatrix,
    changed: Callable[[Array | None], GroupedMatrix],
    log_divisor: Array,
    decay: Decay,
    beta: float,
) -> Array:
    """Return each destination's factor on the journeys that reach it as one of a group.

    Deterrence f is the same both ways, and a zone's own row has it in its true place. So the change in its potential

        V_j = sum over i of w_i f_ij,   with w_i = people_i / sum over k of f_ik people_k

    is known better from row j than from column j. The factor makes the column agree. The rule is our own.

    `changed` gives the scenario's kernel for some factors. Its rows have been divided by exp(`log_divisor`), and those
    of `before`, whose `beta` is given, by a scale of their own.
    """
    people = before.tree.shapes.weights[: len(before), None]
    after, near_alone = changed(None), changed(np.zeros(len(before)))
    scale, divisor = _bounded(_log_scale(before, decay, beta)), _bounded(log_divisor)
    sent = ratio(people, after.product(people, outward=False))
    weights = sent * scale / divisor
    gain = divisor * ratio(after.product(weights, outward=False), before.product(weights, outward=False))
    wanted, arriving = gain * before.product(sent / divisor, outward=True), after.product(sent, outward=True)
    from_afar = 1 - ratio(near_alone.product(sent, outward=True), arriving)
    factors = 1 + ratio(wanted - arriving, arriving) * from_afar / (from_afar**2 + _FEW_FROM_AFAR**2)
    return np.asarray(np.clip(factors[:, 0], 1 / _LARGEST_FACTOR, _LARGEST_FACTOR))


def _log_scale(matrix: GroupedMatrix, decay: Decay, beta: float) -> Array:
    """Return the log of what each origin's row is of f, from a destination that has no factor for adjacency."""

    def least(blocks: slice) -> Array:
        values = matrix.values[blocks]
        logs = np.log(values, out=np.full(values.shape, np.inf), where=values > 0)
        return np.asarray((logs + beta * cost_of(matrix.tree.distance[blocks], decay)).min(axis=2))

    by_block = np.concatenate(map_blocks(least, len(matrix.values), matrix.values[0].size))
    return np.asarray(by_block.ravel()[matrix.tree.row])


def _bounded(logs: Array) -> Array:
    """Exponentiate about the median, as a column. A factor that all zones share cancels."""
    return np.asarray(np.exp(np.clip(logs - np.median(logs), -_WIDEST_LOG, _WIDEST_LOG))[:, None])
