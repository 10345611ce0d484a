"""How near fitted flows are to observed ones."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import ratio


def common_part(observed: ArrayLike, fitted: ArrayLike) -> float:
    """Compute the common part of flows, CPC = 2 sum(min(y, mu)) / (sum(y) + sum(mu)).

    Parameters
    ----------
    observed
        y, the counted flows.
    fitted
        mu, the model's flows, in the same shape.

    Returns
    -------
    float
        From 0, for nothing in common, to 1, for a perfect match.

    Examples
    --------
    >>> from zonecast.spatial import common_part
    >>> common_part([60, 40], [50, 50])
    0.9
    """
    y, mu = np.asarray(observed), np.asarray(fitted)
    return float(ratio(2 * np.minimum(y, mu).sum(), y.sum() + mu.sum(), 1.0))


def srmse(observed: ArrayLike, fitted: ArrayLike) -> float:
    """Compute the standardised root mean square error, sqrt(mean((y - mu)^2)) / mean(y).

    Parameters
    ----------
    observed
        y, the counted flows.
    fitted
        mu, the model's flows, in the same shape.

    Returns
    -------
    float
        The error as a share of the mean flow; 0 is a perfect match.

    Examples
    --------
    >>> from zonecast.spatial import srmse
    >>> srmse([60, 40], [50, 50])
    0.2
    """
    y, mu = np.asarray(observed), np.asarray(fitted)
    return float(ratio(np.sqrt(np.mean((y - mu) ** 2)), y.mean()))
