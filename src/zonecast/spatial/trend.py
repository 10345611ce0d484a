"""The trend in each zone's gross migraproduction rate."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.series import Series


def relative_slopes(series: Series) -> tuple[Array, float]:
    """Fit the yearly change in each zone's GMR, as a share of its base level; also the nation's.

    b_i is a weighted least-squares slope, shrunk toward the national one by the ratio of true variance
    between zones to its own variance (empirical Bayes). One year of data gives zero.
    """
    index, weight = ratio(series.observed, series.expected), series.expected
    time = series.years[:, None] - ratio(series.years @ weight, weight.sum(axis=0))
    precision = (weight * time**2).sum(axis=0)
    fitted = precision > 1e-9 * weight.sum(axis=0)
    if not fitted.any():
        return np.zeros(weight.shape[1]), 0.0
    slope = ratio((weight * time * index).sum(axis=0), precision * fitted)
    national = float(np.average(slope, weights=precision * fitted))

    residual = index - ratio(series.observed.sum(axis=0), weight.sum(axis=0)) - slope * time
    spare = np.count_nonzero(weight, axis=0) - 2
    # With only two years there is no residual, and chance alone sets the variance.
    dispersion = np.where(spare > 0, ratio((weight * residual**2).sum(axis=0), spare), 1.0)
    variance = ratio(dispersion, precision)
    between = max(float(np.average((slope - national) ** 2 - variance, weights=precision * fitted)), 0.0)
    return national + fitted * ratio(between, between + variance) * (slope - national), national


def damped(years: float, damping: float) -> float:
    """Years' worth of trend after `years`, when each year's is `damping` times the last's: about sum of phi^t."""
    if damping == 1 or years <= 0:
        return years
    return 0.0 if damping == 0 else float((damping**years - 1) / np.log(damping))
