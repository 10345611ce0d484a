"""The array type and the few array idioms that every package shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# Rows of an N x N array are worked on in blocks of about this many cells, which stay in the CPU's cache.
_BLOCK_CELLS = 65_536


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Array:
    """Divide, giving `otherwise` where the denominator is zero: an empty cohort has no rate."""
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    out = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Slices that cover the rows of a large array, so that no temporary is as large as it is."""
    size = max(1, _BLOCK_CELLS // max(columns, 1))
    for first in range(0, rows, size):
        yield slice(first, min(first + size, rows))


def add_up(shape: tuple[int, ...], index: tuple[Array, ...], values: Array) -> Array:
    """Sum `values` into an array of `shape` at the positions in `index`, one array an axis."""
    flat = np.ravel_multi_index(index, shape)
    return np.bincount(flat, weights=values, minlength=int(np.prod(shape))).astype(float).reshape(shape)
