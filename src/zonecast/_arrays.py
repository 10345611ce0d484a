"""The array type and the few array idioms that every package shares."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
T = TypeVar("T")

# Rows of an N x N array are worked on in blocks of about this many cells, which stay in the CPU's cache.
_BLOCK_CELLS = 65_536


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Array:
    """Divide, giving `otherwise` where the denominator is zero: an empty cohort has no rate."""
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    out = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out


def row_blocks(rows: int, columns: int, cells: int = _BLOCK_CELLS) -> Iterator[slice]:
    """Slices that cover the rows of a large array, so that no temporary is as large as it is."""
    size = max(1, cells // max(columns, 1))
    for first in range(0, rows, size):
        yield slice(first, min(first + size, rows))


def map_blocks(work: Callable[[slice], T], rows: int, columns: int) -> list[T]:
    """Do some work on each block of rows, on several threads if there are many, and list the results in order."""
    blocks = list(row_blocks(rows, columns, 3 * _BLOCK_CELLS))  # threads wait for each other between blocks
    if len(blocks) < 6:
        return list(map(work, blocks))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:  # more threads would only wait for memory
        return list(pool.map(work, blocks))


def add_up(shape: tuple[int, ...], index: tuple[Array, ...], values: Array) -> Array:
    """Sum `values` into an array of `shape` at the positions in `index`, one array an axis."""
    flat = np.ravel_multi_index(index, shape)
    return np.bincount(flat, weights=values, minlength=int(np.prod(shape))).astype(float).reshape(shape)
