"""Picking the flows worth listing or drawing out of N x N."""

import numpy as np

from zonecast._arrays import Array, row_blocks


def largest_of_each(flows: Array, count: int) -> Array:
    """Mark the `count` largest flows out of each zone and into each zone."""
    if count >= len(flows) - 1:
        return ~np.eye(len(flows), dtype=bool)
    keep = np.zeros(flows.shape, dtype=bool)
    for values, marks in ((flows, keep), (flows.T, keep.T)):
        for rows in row_blocks(*flows.shape):
            block = np.ascontiguousarray(values[rows])
            least = np.partition(block, -count, axis=1)[:, -count]
            marks[rows] |= (block >= least[:, None]) & (block > 0)
    return keep


def largest(flows: Array, count: int) -> tuple[Array, Array]:
    """Return the origins and destinations of the `count` largest flows above zero, the largest first."""
    values = flows.ravel()
    # The rows' maxima bound the search, which spares sorting millions of small flows.
    floor = np.sort(flows.max(axis=1))[-count] if count <= len(flows) else 0.0
    found = np.flatnonzero((values >= floor) & (values > 0))
    if len(found) > count:
        found = found[np.argpartition(-values[found], count)[:count]]
    origin, destination = np.divmod(found[np.argsort(-values[found], kind="stable")], len(flows))
    return origin, destination
