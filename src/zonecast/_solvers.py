"""Solving many small equations at once, one for each cell or column of an array."""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import ALMOST_ZERO, Array

_MOST_STEPS = 200  # bisection alone would reach the precision of a double in about 60
_NARROWEST = 1e-14  # of the bound: a bracket so narrow is at the precision of a double

_MEMORY = 6  # earlier updates that are mixed; older ones say little of the present error
_RIDGE = 1e-10  # of the changes' sum of squares, since successive changes are nearly parallel
_SETBACK = 3  # times a column's least error so far, beyond which mixing has misled it


def increasing_root(
    function: Callable[[Array], tuple[Array, Array]], start: Array, bound: float, tolerance: Array | float
) -> Array:
    """Solve f(x) = 0 in each cell, for x between -`bound` and `bound`, until |f| is within `tolerance`.

    `function` returns f and its slope. Newton's step is taken where it stays inside the bracket that is known to
    hold the root and at least halves the step before last; elsewhere the bracket is halved. So every cell converges,
    to its root or else to the nearer bound. SciPy's bracketing solvers can use neither a slope nor a good start.
    """
    x, low, high = start, np.full_like(start, -bound), np.full_like(start, bound)
    last_step = step_before_last = high - low
    for _ in range(_MOST_STEPS):
        value, slope = function(x)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        settled = (np.abs(value) <= tolerance) | (high - low < _NARROWEST * bound)
        if settled.all():
            break
        step = -value / np.maximum(slope, ALMOST_ZERO)
        trusted = (low < x + step) & (x + step < high) & (2 * np.abs(step) <= step_before_last)
        step = np.where(settled, 0, np.where(trusted, step, (low + high) / 2 - x))
        x, step_before_last, last_step = x + step, last_step, np.abs(step)
    return x


def fixed_point(update: Callable[[Array], Array], start: Array, *, tolerance: float, most: int) -> Array:
    """Solve x = update(x) for each column of x, mixing the last few updates to cancel their errors (Anderson 1965).

    Unlike `scipy.optimize.anderson`, this treats columns as separate problems, so that one matrix product
    serves them all. After `most` updates it returns each column's best so far, which the caller must check.
    """
    x, best, least_error = start, start, np.full(start.shape[1], np.inf)
    updates, errors = list[Array](), list[Array]()
    for _ in range(most):
        new = update(x)
        error = np.abs(new - x).max(axis=0)
        best, least_error = np.where(error <= least_error, new, best), np.minimum(error, least_error)
        if least_error.max() < tolerance:
            break
        updates, errors = [*updates[-_MEMORY:], new], [*errors[-_MEMORY:], new - x]
        x = new
        if len(errors) > 1:
            correction = _anderson_correction(updates, errors)
            is_improving = error < _SETBACK * least_error
            x = new - correction * is_improving / np.maximum(np.abs(correction).max(axis=0), 1)  # by 1 at most
    return best


def _anderson_correction(updates: list[Array], errors: list[Array]) -> Array:
    """Mix the changes in the updates as those in the errors best explain the last error, by least squares."""
    changes = np.diff(np.stack([error.T for error in errors], axis=1), axis=1)  # columns x changes x rows
    gram = changes @ changes.transpose(0, 2, 1)
    ridge = (_RIDGE * np.trace(gram, axis1=1, axis2=2) + ALMOST_ZERO)[:, None, None] * np.eye(len(errors) - 1)
    mix = np.linalg.solve(gram + ridge, changes @ errors[-1].T[:, :, None])[:, :, 0]
    return np.asarray(np.einsum("mnk,km->nk", np.diff(updates, axis=0), mix))
