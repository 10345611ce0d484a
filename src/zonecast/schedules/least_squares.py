"""Bounded least squares for age schedules, from many seeded starts at once.

Very different parameters give nearly the same curve, and as few as one start in twenty finds the best.
SciPy's solvers take one start at a time; running all starts as one array is what makes that affordable.
The method is Levenberg and Marquardt's; the knock-out between starts is our own.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from zonecast._arrays import ALMOST_ZERO, Array
from zonecast._errors import InputError
from zonecast.schedules.curves import Schedule, Term

_ROUNDS = (12, 25, 60)  # iterations; the better third of the starts goes on to the next round
_SETTLED = 1e-8  # the share by which the sum of squares still falls when a start has settled

_START_REACH = 0.9  # of the way to a bound: on the bound itself a term may vanish, and give no slope
_FURTHEST_RISE = 3  # times a parameter's usual value, since upper bounds are very loose

# Marquardt's damping is eased after a step that helps, and raised after one that does not.
_FIRST_DAMPING, _EASING, _RAISING = 1e-2, 4, 5
_DAMPING_RANGE = (1e-10, 1e8)  # from a plain Gauss-Newton step to next to none
_STUCK_DAMPING = 1e6  # a start that even so short a step cannot improve has settled

_LEAST_EFFECT = 1e-6  # of the sum of squares: what each parameter is taken to change across its range, at least
_LEAST_RANGE = 1e-12  # of a parameter whose bounds meet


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
    """Minimise sum(weights x (rates - curve)^2); return the curve and that sum.

    With `average` (ages x observations) each observation is a weighted mean of the curve over `ages`.
    Half of the starts take the values in `start`, such as those of a simpler fit.
    """
    average = _checked_average(average, len(ages), len(rates))
    names = [name for term in terms for name in term.parameters]
    lower, usual, upper = np.array([bounds for term in terms for bounds in term.parameters.values()]).T
    root_weights = np.sqrt(weights)

    def evaluate(points: Array) -> tuple[Array, Array]:
        """Return weighted residuals (starts x observations) and their slopes (starts x parameters x observations)."""
        columns = iter(points.T[:, :, None])
        shapes = [term.shape(ages, *(next(columns) for _ in term.parameters)) for term in terms]
        curve = sum(value for value, _ in shapes)
        slopes = np.stack([slope for _, parts in shapes for slope in parts], axis=1)
        if average is not None:
            curve, slopes = curve @ average, slopes @ average
        return (curve - rates) * root_weights, slopes * root_weights

    points = _random_starts(lower, usual, upper, starts, seed)
    for name, value in (start or {}).items():
        if name in names:
            points[::2, names.index(name)] = value
    points = np.clip(points, lower, upper)

    residual, slopes = evaluate(points)
    loss = (residual**2).sum(axis=1)
    damping = np.full(starts, _FIRST_DAMPING)
    for iterations in _ROUNDS:
        for _ in range(iterations):
            trial = np.clip(points + _damped_step(points, residual, slopes, damping, lower, upper), lower, upper)
            trial_residual, trial_slopes = evaluate(trial)
            trial_loss = (trial_residual**2).sum(axis=1)
            better = trial_loss < loss
            settled = np.where(better, loss - trial_loss < _SETTLED * loss, damping > _STUCK_DAMPING)
            points[better], loss[better] = trial[better], trial_loss[better]
            residual[better], slopes[better] = trial_residual[better], trial_slopes[better]
            damping = np.clip(np.where(better, damping / _EASING, damping * _RAISING), *_DAMPING_RANGE)
            if settled.all():
                break
        best = np.argsort(loss)[: max(2, len(loss) // 3)]
        points, residual, slopes, loss, damping = points[best], residual[best], slopes[best], loss[best], damping[best]

    variation = float(np.sum(weights * (rates - np.average(rates, weights=weights)) ** 2))
    r_squared = 1 - float(loss[0]) / variation if variation > 0 else 1.0
    return Schedule(tuple(terms), dict(zip(names, points[0].tolist(), strict=True)), r_squared), float(loss[0])


def _checked_average(average: Array | None, ages: int, rates: int) -> Array | None:
    """Return the weights with each rate's adding up to 1."""
    if average is None:
        if ages != rates:
            raise InputError(f"There are {ages} ages and {rates} rates. Give a rate for each age, or give `average`.")
        return None
    weights = np.asarray(average, dtype=float)
    if weights.shape != (ages, rates) or not (weights.sum(axis=0) > 0).all():
        raise InputError(f"average must be ages x rates, {ages} x {rates}, with some weight in every column.")
    return weights if np.allclose(weights.sum(axis=0), 1) else weights / weights.sum(axis=0)


def _random_starts(lower: Array, usual: Array, upper: Array, count: int, seed: int) -> Array:
    """Return starts x parameters between the usual values and the bounds, most near the usual, and the first on it."""
    draw = np.random.default_rng(seed).uniform(-1, 1, (count, len(usual)))
    draw[0] = 0
    room = np.where(draw > 0, np.minimum(upper - usual, _FURTHEST_RISE * np.abs(usual)), usual - lower)
    return np.asarray(usual + _START_REACH * draw * np.abs(draw) * room)


def _damped_step(points: Array, residual: Array, slopes: Array, damping: Array, lower: Array, upper: Array) -> Array:
    """Solve (J'J + damping x diag(J'J)) step = -J'r for each start. A parameter pressed against a bound stays."""
    gradient = (slopes @ residual[:, :, None])[:, :, 0]
    at_bound = ((points <= lower) & (gradient > 0)) | ((points >= upper) & (gradient < 0))
    normal = slopes @ slopes.transpose(0, 2, 1)
    # Each parameter is measured by its own effect, but one with almost none must not leap.
    floor = _LEAST_EFFECT * (residual**2).sum(axis=1, keepdims=True) / np.maximum(upper - lower, _LEAST_RANGE) ** 2
    scale = ~at_bound / np.sqrt(np.einsum("spp->sp", normal) + floor + ALMOST_ZERO)
    normal = normal * scale[:, :, None] * scale[:, None, :] + damping[:, None, None] * np.eye(len(lower))
    return np.asarray(-scale * np.linalg.solve(normal, (scale * gradient)[:, :, None])[:, :, 0])
