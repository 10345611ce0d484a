"""Letting small counts borrow strength from large ones, by gamma-Poisson empirical Bayes.

The estimator is the usual one for small-area rates. Using it in three stages, and sparing cells that plainly differ,
is our own.
"""

import numpy as np

from zonecast._arrays import Array, ratio

_NO_EVENTS = 1e-6  # a cell that expects fewer says nothing of how cells differ
_LEAST_VARIANCE = 1e-6  # between cells that differ only by chance, which then all take the common factor
_LEAST_ZONE_VARIANCE = 0.05**2  # a few large zones may happen to agree, but real ones differ by 5% or more
_FEWEST_EVENTS = 10  # births or deaths in a whole table; with fewer, its level leans on the standard one
_CHANCE_LIMIT = 2  # standard errors, among a few cells


def credible_factors(observed: Array, expected: Array, *, borrow_level: bool) -> Array:
    """Estimate observed / expected events, as zones x sexes x ages. An unknown count is NaN.

        factor = the nation's, by sex and age x the zone's level x the cell's own

    The national total is kept, and so is each zone's unless `borrow_level` lets small zones lean on the nation's.
    """
    known = np.isfinite(observed)
    observed, expected = np.where(known, observed, 0.0), expected * known
    if borrow_level:  # a village with no deaths on record is not immortal
        weight_of_standard = max(1 - max(observed.sum(), expected.sum()) / _FEWEST_EVENTS, 0)
        observed = observed + weight_of_standard * (expected - observed)
    national = np.full(expected.shape, ratio(observed.sum(), expected.sum(), 1.0))
    national = national * _shrunk(observed.sum(axis=0, keepdims=True), (expected * national).sum(axis=0, keepdims=True))
    if len(observed) == 1:
        return np.asarray(national)

    def by_zone(cells: Array) -> Array:
        return np.asarray(cells.sum(axis=(1, 2), keepdims=True))

    zone_observed, zone_expected = by_zone(observed), by_zone(expected * national)
    own_level = ratio(zone_observed, zone_expected, 1.0)
    level = _shrunk(zone_observed, zone_expected, _LEAST_ZONE_VARIANCE) if borrow_level else own_level
    level = level * ratio(zone_observed.sum(), (level * zone_expected).sum(), 1.0)

    fitted = expected * national * own_level
    shape = national * _shrunk(observed, fitted, leverage=ratio(fitted, fitted.sum(axis=0)))
    return np.asarray(shape * level * ratio(zone_expected, by_zone(expected * shape), 1.0))


def _shrunk(
    observed: Array, expected: Array, least_variance: float = _LEAST_VARIANCE, leverage: Array | float = 0.0
) -> Array:
    """Return (observed + k) / (expected + k), rescaled to keep the total, with 1 / k the variance beyond chance.

    That variance is the one between all cells, plus whatever of a cell's own squared difference lies beyond
    what chance gives. So a small cell that plainly differs keeps its difference, however alike the large ones are.
    `leverage` is a cell's own part in what is expected of it, which hides that much of its difference.
    """
    used = expected > _NO_EVENTS
    squared_difference = (observed - expected) ** 2
    visible = 1 - leverage
    between = ratio(np.sum((squared_difference - visible * observed)[used]), np.sum(((visible * expected) ** 2)[used]))
    # The largest of n normal deviates is about sqrt(2 ln n).
    squared_limit = max(_CHANCE_LIMIT**2, 2 * np.log(observed.size))
    beyond_chance = squared_difference - squared_limit * np.maximum(observed, expected)
    own = ratio(np.maximum(beyond_chance, 0) * used, expected**2)
    k = 1 / (max(float(between), least_variance) + own)
    factor = (observed + k) / (expected + k)
    return np.asarray(factor * ratio(observed.sum(), (factor * expected).sum(), 1.0))
