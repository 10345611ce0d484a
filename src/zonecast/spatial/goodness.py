"""How close modelled flows are to observed ones."""

import numpy as np

from zonecast._arrays import Array, ratio


def common_part(observed: Array, fitted: Array) -> float:
    """Common part of flows, CPC = 2 sum(min(y, mu)) / (sum(y) + sum(mu)): 1 is a perfect match."""
    return float(ratio(2 * np.minimum(observed, fitted).sum(), observed.sum() + fitted.sum(), 1.0))


def srmse(observed: Array, fitted: Array) -> float:
    """Standardised root mean square error, sqrt(mean((y - mu)^2)) / mean(y): 0 is a perfect match."""
    return float(ratio(np.sqrt(np.mean((observed - fitted) ** 2)), observed.mean()))
