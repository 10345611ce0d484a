"""Time-series models of a level's logarithm, in yearly steps."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from zonecast._arrays import Array, ratio

_PRIOR_YEARS = 5  # a stated default weighs as much as this many years of data
_LARGEST_SHOCK, _LARGEST_NOISE = 0.3, 0.5  # of a log level a year; more comes from faults, or from a handful of events
_ZONES_A_CLASS, _MOST_CLASSES = 30, 10  # zones of like size, which share their evidence
_WILD = 0.95  # the quantile of a class's variances beyond which a zone is scaled down, so that it sets no pattern
_MOST_PERSISTENCE = 0.98  # of a VAR's slowest mode; from 1, its paths explode
_LEAST_VARIANCE = 1e-12  # of a series that never changes, so that its matrices can be inverted

FEWEST_YEARS = 3
"""To fit a series' variance: two give only one difference, which cannot tell a shock from noise."""


@dataclass(frozen=True, eq=False)
class Process:
    """x(t) = A x(t - 1) + L e(t), seen with passing `noise`; e is standard normal (Rogers 2015, section 6.3).

    A is `persistence` and L is `shock`: matrices for a VAR(1), or vectors for independent series.
    """

    persistence: Array
    shock: Array
    noise: Array

    def simulate(self, years: int, random: np.random.Generator) -> Array:
        """Return years x series, from zero. A longer path starts with the shorter one."""
        times = np.matmul if self.shock.ndim == 2 else np.multiply
        normal = random.standard_normal((years, 2, len(self.noise)))
        for_shocks, for_noise = normal[:, 0], normal[:, 1]
        path = np.zeros((years + 1, len(self.noise)))
        for year in range(years):
            path[year + 1] = times(self.persistence, path[year]) + times(self.shock, for_shocks[year])
        return np.asarray(path[1:] + self.noise * for_noise)


def fit_independent(years: Array, logs: Array, events: Array, persistence: float, default: float) -> Process:
    """Fit an AR(1) of known persistence phi, with noise, to each column of years x series, where NaN is unknown.

        E (x(t + k) - x(t))^2 / 2 = noise^2 + shock^2 (1 - phi^k) / (1 - phi^2)

    Series of like size share one such curve, fitted to their left sides over the class's `typical` one. Each series
    multiplies it by a `scale`: its own mean left side, shrunk toward the typical. Then, with n years of data,

        shock^2 = credibility x fitted + (1 - credibility) x default^2,   credibility = (n - 2) / (n - 2 + 5)

    Two years are spent on the two unknowns. Noise is at least the Poisson chance in `events` a year. Fitting
    differences is our own choice: they need no mean, which a short series cannot give.
    """
    shock_variance, noise_variance = np.full(len(events), default**2), np.zeros(len(events))
    first, second = np.triu_indices(len(years), 1)
    half_squares, lags = (logs[second] - logs[first]) ** 2 / 2, years[second] - years[first]  # by pair of years
    known, half_squares = np.isfinite(half_squares), np.nan_to_num(half_squares)
    built_up = (1 - persistence**lags) / (1 - persistence**2)
    design = np.column_stack([np.ones(len(lags)), built_up])
    variance, observations = ratio(half_squares.sum(axis=0), known.sum(axis=0)), np.isfinite(logs).sum(axis=0)
    for alike in _size_classes(events, observations >= FEWEST_YEARS):
        own, count = variance[alike], observations[alike]
        weights = np.minimum(ratio(np.quantile(own, _WILD), own), 1)
        typical = (weights * own).mean()
        scale = (count * own + _PRIOR_YEARS * typical) / (count + _PRIOR_YEARS)
        series_by_pair = known[:, alike].sum(axis=1)
        curve = ratio(half_squares[:, alike] @ weights, series_by_pair * typical)
        precision = np.sqrt(series_by_pair) / built_up
        (noise, shock), _ = nnls(design * precision[:, None], curve * precision)
        # Zones live through the same years, so more zones are no substitute for a longer past.
        credibility = 1 - _PRIOR_YEARS / (count - 2 + _PRIOR_YEARS)
        shock_variance[alike] = credibility * shock * scale + (1 - credibility) * default**2
        noise_variance[alike] = noise * scale
    return Process(
        persistence=np.full(len(events), persistence),
        shock=np.minimum(np.sqrt(shock_variance), _LARGEST_SHOCK),
        noise=np.minimum(np.sqrt(np.maximum(noise_variance, ratio(1, events))), _LARGEST_NOISE),
    )


def _size_classes(events: Array, is_included: Array) -> list[Array]:
    """Split the positions of the included series into classes by their events."""
    included = np.flatnonzero(is_included)
    if not len(included):
        return []
    classes = np.clip(len(included) // _ZONES_A_CLASS, 1, _MOST_CLASSES)
    return np.array_split(included[np.argsort(events[included])], classes)


def fit_var(logs: Array, persistence: float) -> Process:
    """Fit a VAR(1) to consecutive years x zones by least squares (Rogers 2015, section 6.3).

        A' = (X'X + R)^-1 (X'Y + persistence x R)

    X and Y are the centred logs of each year and the next. The ridge R is our own. It shrinks A toward each zone
    persisting alone, and the shocks' correlations are shrunk toward none, since a dozen years cannot tell so many
    numbers apart. Both fade as the series grows.
    """
    before, after = logs[:-1] - logs[:-1].mean(axis=0), logs[1:] - logs[1:].mean(axis=0)
    count, zones = before.shape
    ridge = np.diag(_PRIOR_YEARS * zones * before.var(axis=0) + _LEAST_VARIANCE)
    matrix = np.linalg.solve(before.T @ before + ridge, before.T @ after + persistence * ridge).T
    matrix /= max(np.abs(np.linalg.eigvals(matrix)).max() / _MOST_PERSISTENCE, 1)
    errors = after - before @ matrix.T
    covariance, shrinkage = errors.T @ errors / (count - 1), zones / (zones + count)
    covariance = (1 - shrinkage) * covariance + np.diag(shrinkage * np.diag(covariance) + _LEAST_VARIANCE)
    return Process(matrix, np.linalg.cholesky(covariance), np.zeros(zones))
