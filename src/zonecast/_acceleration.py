"""Anderson's (1965) acceleration of a slowly converging fixed-point iteration."""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import Array

_MEMORY = 6


def fixed_point(update: Callable[[Array], Array], start: Array, *, tolerance: float, most: int) -> Array:
    """Solve x = update(x) for each column of x, mixing the last few updates to cancel their errors.

    Unlike `scipy.optimize.anderson`, this treats columns as separate problems, so that one matrix product
    serves them all. After `most` updates it returns each column's best so far.
    """
    x, best, least = start, start, np.full(start.shape[1], np.inf)
    updates, errors = list[Array](), list[Array]()
    for _ in range(most):
        new = update(x)
        size = np.abs(new - x).max(axis=0)
        best, least = np.where(size <= least, new, best), np.minimum(size, least)
        if least.max() < tolerance:
            break
        updates, errors = [*updates[-_MEMORY:], new], [*errors[-_MEMORY:], new - x]
        x = new
        if len(errors) > 1:
            change = np.diff(np.stack([error.T for error in errors], axis=1), axis=1)
            gram = change @ change.transpose(0, 2, 1)
            ridge = (1e-10 * np.trace(gram, axis1=1, axis2=2) + 1e-200)[:, None, None] * np.eye(len(errors) - 1)
            mix = np.linalg.solve(gram + ridge, change @ errors[-1].T[:, :, None])[:, :, 0]
            leap = np.einsum("mnk,km->nk", np.diff(updates, axis=0), mix)
            # A column that has got worse takes a plain step, and no leap is wild.
            x = new - leap * (size < 3 * least) / np.maximum(np.abs(leap).max(axis=0), 1)
    return best
