"""Turning one kind of flow table into another."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm, logm

from zonecast._arrays import Array, ratio


def convert_interval(transitions: ArrayLike, years: float, to: float) -> Array:
    """Turn transitions over `years`, stayers on the diagonal, into those of the same people over `to` years.

        P(to) = exp(Q to),   Q = log(P(years)) / years

    This assumes that the chance of moving is steady and does not depend on earlier moves. Real movers
    return more often than that, so it overstates longer intervals and understates shorter ones.
    Negative rates, where no steady process gives the table exactly, are set to zero.
    """
    counts = np.asarray(transitions, dtype=float)
    start = counts.sum(axis=1, keepdims=True)
    return np.asarray(start * expm(to * steady_rates(ratio(counts, start) + np.diag(start[:, 0] == 0), years)))


def steady_rates(chances: Array, years: float) -> Array:
    """Return the rates a year, Q = log(P) / years, with none negative off the diagonal and rows that add up to zero."""
    rates = np.maximum(np.real(logm(chances)), 0) * (1 - np.eye(len(chances))) / years
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def three_face(pairs: ArrayLike, departures: ArrayLike, arrivals: ArrayLike, tolerance: float = 1e-9) -> Array:
    """Estimate origins x destinations x ages from flows without age and each zone's totals by age.

        M_ija = k_ij a_ia b_ja

    This has the most entropy of all arrays with the three faces (Willekens, Por and Raquillet 1981; Rees 1984,
    choices, section 7.4). `departures` and `arrivals` are zones x ages, and must add up as `pairs` do.
    """
    faces = {
        2: np.asarray(pairs, dtype=float),
        1: np.asarray(departures, dtype=float),
        0: np.asarray(arrivals, dtype=float),
    }
    flows = np.ones((*faces[2].shape, faces[1].shape[1]))
    for _ in range(2000):
        for axis, face in faces.items():
            flows *= np.expand_dims(ratio(face, flows.sum(axis=axis)), axis)
        if all(np.abs(flows.sum(axis=axis) - face).max() <= tolerance * face.max() for axis, face in faces.items()):
            return flows
    raise ValueError("no flows have these three faces: check that their totals agree, zone by zone and age by age")
