"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import Array

_MOST_STEPS = 200  # bisection alone would reach the precision of a double in about 60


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
        settled = (np.abs(value) <= tolerance) | (high - low < 1e-14 * bound)
        if settled.all():
            break
        step = -value / np.maximum(slope, 1e-200)
        trusted = (low < x + step) & (x + step < high) & (2 * np.abs(step) <= step_before_last)
        step = np.where(settled, 0, np.where(trusted, step, (low + high) / 2 - x))
        x, step_before_last, last_step = x + step, last_step, np.abs(step)
    return x
