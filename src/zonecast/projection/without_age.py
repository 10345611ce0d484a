"""Multiregional models without age, as small growth matrices (Rogers 2015, sections 2.3 and 2.5)."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array


def growth_matrix(natural_increase: ArrayLike, migration: ArrayLike) -> Array:
    """Make the matrix G that projects zones' totals, P(t + 1) = G P(t) (Rogers 2015, section 2.3.4).

        G_ji = m_ij,   G_ii = 1 + n_i - sum over j of m_ij

    Parameters
    ----------
    natural_increase
        n: births less deaths in each zone, per person and period.
    migration
        m: origins x destinations, per person and period. The diagonal is ignored.

    Returns
    -------
    array
        Destinations x origins.

    Examples
    --------
    >>> from zonecast.projection import growth_matrix
    >>> growth_matrix([0, 0.5], [[0, 0.25], [0.5, 0]]).tolist()
    [[0.75, 0.5], [0.25, 1.0]]
    """
    rates = np.array(migration, dtype=float)
    np.fill_diagonal(rates, 0)
    return np.asarray(rates.T + np.diag(1 + np.asarray(natural_increase) - rates.sum(axis=1)))


def net_rate_matrix(matrix: ArrayLike, population: ArrayLike) -> Array:
    """Replace flows by net rates, so that each zone grows alone: G'_ii = (G P)_i / P_i (Rogers 2015, section 2.3.3).

    Parameters
    ----------
    matrix
        G, a growth matrix.
    population
        P, the people in each zone at which the net rates are measured.

    Returns
    -------
    array
        A diagonal growth matrix.

    Examples
    --------
    >>> from zonecast.projection import net_rate_matrix
    >>> net_rate_matrix([[3 / 4, 1 / 2], [1 / 4, 1]], [16, 32]).tolist()
    [[1.75, 0.0], [0.0, 1.125]]
    """
    people = np.asarray(population, dtype=float)
    return np.diag(np.asarray(matrix) @ people / people)


def project_matrix(matrix: ArrayLike, population: ArrayLike, steps: int) -> Array:
    """Project zones' totals by P(t + 1) = G P(t) (Rogers 2015, section 2.3).

    Parameters
    ----------
    matrix
        G, a growth matrix.
    population
        The people in each zone at the start.
    steps
        How many periods to project.

    Returns
    -------
    array
        (steps + 1) x zones, with the start first.

    Examples
    --------
    >>> from zonecast.projection import project_matrix
    >>> project_matrix([[3 / 4, 1 / 2], [1 / 4, 1]], [16, 32], 2).tolist()
    [[16.0, 32.0], [28.0, 36.0], [39.0, 43.0]]
    """
    path = [np.asarray(population, dtype=float)]
    for _ in range(steps):
        path.append(np.asarray(matrix) @ path[-1])
    return np.array(path)


def stable_matrix(matrix: ArrayLike) -> tuple[float, Array]:
    """Find where a growth matrix leads any population (Rogers 2015, section 2.3.4), from its dominant eigenvector.

    Parameters
    ----------
    matrix
        G, a growth matrix.

    Returns
    -------
    growth : float
        The share by which every zone then grows in a period.
    shares : array
        Each zone's share of all people.

    Examples
    --------
    >>> from zonecast.projection import stable_matrix
    >>> growth, shares = stable_matrix([[5 / 6, 1 / 4], [1 / 4, 5 / 6]])
    >>> round(growth, 4), shares.round(4).tolist()
    (0.0833, [0.5, 0.5])
    """
    values, vectors = np.linalg.eig(np.asarray(matrix, dtype=float))
    dominant = np.argmax(values.real)
    shares = vectors[:, dominant].real
    return float(values[dominant].real) - 1, shares / shares.sum()
