"""How far one population is from another. Errors are in percent."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, ratio


def zone_errors(found: Array, reference: Array) -> Array:
    """Signed error in each zone's total; NaN for a zone that is empty in the reference."""
    return np.asarray(100 * ratio(found.sum(axis=(1, 2)), reference.sum(axis=(1, 2)), np.nan) - 100)


def age_errors(found: Array, reference: Array) -> Array:
    """For each age, the sum of absolute errors over zones and sexes, over the people of that age."""
    return 100 * ratio(np.abs(found - reference).sum(axis=(0, 1)), reference.sum(axis=(0, 1)), np.nan)


def scores(found: Array, reference: Array) -> dict[str, float]:
    """Median and mean absolute error of zone totals, and absolute errors by zone, sex and age over the total."""
    errors = np.abs(zone_errors(found, reference))
    return {
        "medape": float(np.nanmedian(errors)),
        "mape": float(np.nanmean(errors)),
        "age_wape": float(100 * np.abs(found - reference).sum() / reference.sum()),
    }


def rees_statistics(totals: ArrayLike, reference: ArrayLike) -> dict[str, float]:
    """Compare zone totals with a reference by the four statistics of Rees 1984 (choices), Table 13.

    They are the difference in the national total and the sum of absolute differences, both in people; the sum
    of absolute percentage differences; and half the sum of absolute differences in percentage shares.
    """
    found, norm = np.asarray(totals, dtype=float), np.asarray(reference, dtype=float)
    return {
        "total_difference": float(found.sum() - norm.sum()),
        "absolute_difference": float(np.abs(found - norm).sum()),
        "absolute_percent": float(100 * ratio(np.abs(found - norm), norm).sum()),
        "dissimilarity": float(50 * np.abs(found / found.sum() - norm / norm.sum()).sum()),
    }


def coverage(ends: Array, observed: Array) -> float:
    """Return the percentage of zones whose observed total lies between the low and high `ends`."""
    totals = observed.sum(axis=(1, 2))
    return float(100 * np.mean((ends[0] <= totals) & (totals <= ends[1])))
