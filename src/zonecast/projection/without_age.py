"""Multiregional models without age, as small growth matrices (Rogers 2015, sections 2.3 and 2.5)."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array


def growth_matrix(natural_increase: ArrayLike, migration: ArrayLike) -> Array:
    """Make G, with P(t + 1) = G P(t), from rates per person per period (Rogers 2015, eq. 2.12).

    `migration[i][j]` is the rate from zone i to zone j. G_ji = m_ij, and G_ii = 1 + n_i - sum of m_ij.
    """
    rates = np.array(migration, dtype=float)
    np.fill_diagonal(rates, 0)
    return np.asarray(rates.T + np.diag(1 + np.asarray(natural_increase) - rates.sum(axis=1)))


def net_rate_matrix(matrix: ArrayLike, population: ArrayLike) -> Array:
    """Replace flows by the net rates that they have for one population, so that each zone grows alone."""
    people = np.asarray(population, dtype=float)
    return np.diag(np.asarray(matrix) @ people / people)


def project_matrix(matrix: ArrayLike, population: ArrayLike, steps: int) -> Array:
    """Return the population at the start and after each of `steps` multiplications by `matrix`."""
    path = [np.asarray(population, dtype=float)]
    for _ in range(steps):
        path.append(np.asarray(matrix) @ path[-1])
    return np.array(path)


def stable_matrix(matrix: ArrayLike) -> tuple[float, Array]:
    """Return the growth a period and the shares that any population tends to: the dominant eigenpair."""
    values, vectors = np.linalg.eig(np.asarray(matrix, dtype=float))
    dominant = np.argmax(values.real)
    shares = vectors[:, dominant].real
    return float(values[dominant].real) - 1, shares / shares.sum()
