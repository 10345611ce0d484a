"""Bounded least squares for age schedules, from many seeded starts at once.

Very different parameters give nearly the same curve, and as few as one start in twenty finds the best.
SciPy's solvers take one start at a time; running all starts as one array is what makes that affordable.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from zonecast._arrays import Array
from zonecast.schedules.curves import Schedule, Term

_ROUNDS = (12, 25, 60)  # iterations; the better third of the starts goes on to the next round


def fit_terms(
    terms: Sequence[Term],
    ages: Array,
    rates: Array,
    *,
    weights: Array,
    average: Array | None = None,
    start: Mapping[str, float] | None = None,
    starts: int = 24,
    seed: int = 0,
) -> tuple[Schedule, float]:
    """Minimise sum(weights * (rates - curve)^2) by Levenberg-Marquardt; return the curve and that sum.

    With `average` (ages x observations) each observation is a weighted mean of the curve over `ages`.
    Half of the starts take the values in `start`, such as those of a simpler fit.
    """
    names = [name for term in terms for name in term.parameters]
    lower, usual, upper = np.array([bounds for term in terms for bounds in term.parameters.values()]).T
    root = np.sqrt(weights)

    def evaluate(points: Array) -> tuple[Array, Array]:
        columns = iter(points.T[:, :, None])
        shapes = [term.shape(ages, *(next(columns) for _ in term.parameters)) for term in terms]
        curve = sum(value for value, _ in shapes)
        slopes = np.stack([slope for _, parts in shapes for slope in parts], axis=1)
        if average is not None:
            curve, slopes = curve @ average, slopes @ average
        return (curve - rates) * root, slopes * root

    # Starts lie between the usual value and a bound, most of them nearer the usual value.
    draw = np.random.default_rng(seed).uniform(-1, 1, (starts, len(names)))
    draw[0] = 0
    reach = np.where(draw > 0, np.minimum(upper - usual, 3 * np.abs(usual)), usual - lower)
    points = usual + 0.9 * draw * np.abs(draw) * reach
    for name, value in (start or {}).items():
        if name in names:
            points[::2, names.index(name)] = value
    points = np.clip(points, lower, upper)

    residual, slopes = evaluate(points)
    loss, damping = (residual**2).sum(axis=1), np.full(starts, 1e-2)
    for iterations in _ROUNDS:
        for _ in range(iterations):
            trial = np.clip(points + _step(points, residual, slopes, damping, lower, upper), lower, upper)
            trial_residual, trial_slopes = evaluate(trial)
            trial_loss = (trial_residual**2).sum(axis=1)
            better = trial_loss < loss
            settled = np.where(better, loss - trial_loss < 1e-8 * loss, damping > 1e6)
            points[better], loss[better] = trial[better], trial_loss[better]
            residual[better], slopes[better] = trial_residual[better], trial_slopes[better]
            damping = np.clip(np.where(better, damping / 4, damping * 5), 1e-10, 1e8)
            if settled.all():
                break
        best = np.argsort(loss)[: max(2, len(loss) // 3)]
        points, residual, slopes, loss, damping = (a[best] for a in (points, residual, slopes, loss, damping))

    spread = float(np.sum(weights * (rates - np.average(rates, weights=weights)) ** 2))
    r_squared = 1 - float(loss[0]) / spread if spread > 0 else 1.0
    return Schedule(tuple(terms), dict(zip(names, points[0].tolist(), strict=True)), r_squared), float(loss[0])


def _step(points: Array, residual: Array, slopes: Array, damping: Array, lower: Array, upper: Array) -> Array:
    gradient = (slopes @ residual[:, :, None])[:, :, 0]
    held = ((points <= lower) & (gradient > 0)) | ((points >= upper) & (gradient < 0))
    normal = slopes @ slopes.transpose(0, 2, 1)
    # Each parameter is measured by its own effect, but one with almost none must not leap.
    floor = 1e-6 * (residual**2).sum(axis=1, keepdims=True) / np.maximum(upper - lower, 1e-12) ** 2
    scale = ~held / np.sqrt(np.einsum("spp->sp", normal) + floor + 1e-200)
    normal = normal * scale[:, :, None] * scale[:, None, :] + damping[:, None, None] * np.eye(len(lower))
    return np.asarray(-scale * np.linalg.solve(normal, (scale * gradient)[:, :, None])[:, :, 0])
