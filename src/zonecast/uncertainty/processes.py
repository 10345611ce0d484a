"""Time-series models of a level's logarithm, in yearly steps."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from zonecast._arrays import Array, ratio

_PRIOR_YEARS = 5  # a stated default weighs as much as this many years of data
_LARGEST_SHOCK, _LARGEST_NOISE = 0.3, 0.5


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
        apply = np.matmul if self.shock.ndim == 2 else np.multiply
        normal, path = random.standard_normal((years, 2, len(self.noise))), np.zeros((years + 1, len(self.noise)))
        for year in range(years):
            path[year + 1] = apply(self.persistence, path[year]) + apply(self.shock, normal[year, 0])
        return np.asarray(path[1:] + self.noise * normal[:, 1])


def fit_independent(years: Array, logs: Array, events: Array, persistence: float, default: float) -> Process:
    """Fit an AR(1) of known persistence phi, with noise, to each column of `logs`, where NaN is unknown.

        E (x(t + k) - x(t))^2 / 2 = noise^2 + shock^2 (1 - phi^k) / (1 - phi^2)

    Differences need no mean, which a short series cannot give. Series of like size share their evidence, and
    `default` is the shock where there is little. Noise is at least the Poisson chance in `events` a year.
    """
    lasting, passing = np.full(len(events), default**2), np.zeros(len(events))
    first, second = np.triu_indices(len(years), 1)
    squares, lags = (logs[second] - logs[first]) ** 2 / 2, years[second] - years[first]
    known, squares = np.isfinite(squares), np.nan_to_num(squares)
    design = np.column_stack([np.ones(len(lags)), (1 - persistence**lags) / (1 - persistence**2)])
    own, count = ratio(squares.sum(axis=0), known.sum(axis=0)), np.isfinite(logs).sum(axis=0)
    fitted = np.flatnonzero(count >= 3)
    for alike in np.array_split(fitted[np.argsort(events[fitted])], np.clip(len(fitted) // 30, 1, 10)):
        if not len(alike):
            continue
        tamed = np.minimum(ratio(np.quantile(own[alike], 0.95), own[alike]), 1)  # one wild zone sets no pattern
        typical = (tamed * own[alike]).mean()
        scale = (count[alike] * own[alike] + _PRIOR_YEARS * typical) / (count[alike] + _PRIOR_YEARS)
        pairs = known[:, alike].sum(axis=1)
        curve, weight = ratio(squares[:, alike] @ tamed, pairs * typical), np.sqrt(pairs) / design[:, 1]
        noise, shock = nnls(design * weight[:, None], curve * weight)[0]
        # Zones live through the same years, so more zones are no substitute for a longer past.
        trust = 1 - _PRIOR_YEARS / (count[alike] - 2 + _PRIOR_YEARS)
        lasting[alike], passing[alike] = trust * shock * scale + (1 - trust) * default**2, noise * scale
    return Process(
        np.full(len(events), persistence),
        np.minimum(np.sqrt(lasting), _LARGEST_SHOCK),
        np.minimum(np.sqrt(np.maximum(passing, ratio(1, events))), _LARGEST_NOISE),
    )


def fit_var(logs: Array, persistence: float) -> Process:
    """Fit a VAR(1) to consecutive years x zones by least squares, shrunk toward each zone persisting alone.

    The shrinking fades as the series grows. A is scaled, if need be, so that no path explodes.
    """
    before, after = logs[:-1] - logs[:-1].mean(axis=0), logs[1:] - logs[1:].mean(axis=0)
    count, zones = before.shape
    ridge = np.diag(_PRIOR_YEARS * zones * before.var(axis=0) + 1e-12)
    matrix = np.linalg.solve(before.T @ before + ridge, before.T @ after + persistence * ridge).T
    matrix /= max(np.abs(np.linalg.eigvals(matrix)).max() / 0.98, 1)
    errors = after - before @ matrix.T
    covariance, doubt = errors.T @ errors / (count - 1), zones / (zones + count)
    covariance = (1 - doubt) * covariance + np.diag(doubt * np.diag(covariance) + 1e-12)
    return Process(matrix, np.linalg.cholesky(covariance), np.zeros(zones))
