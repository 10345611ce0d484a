"""Telling a gap in a table from a zero that it left out, and estimating what belongs there. The method is our own.

Arrays are years x zones x sexes x ages, with NaN where the table gives no figure.
"""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio

_YEAR, _ZONE, _SEX, _AGE = range(4)
_EFFECTS = ((_YEAR, _ZONE, _SEX), (_YEAR, _ZONE), (_YEAR, _SEX, _AGE), (_ZONE, _SEX, _AGE))
"""The axes that are added up to fit each effect: of age, of sex and age, of zone and of year."""

_BLOCKS = (
    (_AGE,),
    (_SEX, _AGE),
    (_YEAR, _AGE),
    (_YEAR, _SEX, _AGE),
    (_ZONE,),
    (_ZONE, _SEX),
    (_YEAR, _ZONE),
    (_ZONE, _AGE),
)
"""The axes along which whole blocks go missing: one zone's ages in a year, or one age in every zone, and so on."""

_FITTING_PASSES = 4  # the effects are nearly orthogonal, and an estimate needs two digits
_SURPRISE = 7.0  # a complete table of Poisson counts shows a false gap once in exp(7), about a thousand
_LARGEST_ROUNDING = 10


@dataclass(frozen=True, eq=False)
class Gaps:
    """An `estimate` for every cell, and `is_gap` for the missing cells in which zero is not credible."""

    estimate: Array
    is_gap: Array


def least_gap(counts: Array, cells: int, lumpiness: float) -> float:
    """Return the expected count from which a zero is not credible among so many cells.

    A Poisson count is zero with chance exp(-expected). Counts that are rounded, or come in lumps, need more.
    """
    return float(rounding_base(counts) * lumpiness * (np.log(cells) + _SURPRISE))


def rounding_base(counts: Array) -> int:
    """Return the number, up to 10, of which all counts are multiples, as where an office rounds to 3 or 5."""
    given = counts[np.isfinite(counts)]
    if not given.any() or (given != given.round()).any():
        return 1
    common = int(np.gcd.reduce(given.astype(np.int64)))
    return max(base for base in range(1, _LARGEST_ROUNDING + 1) if common % base == 0)


def find_gaps(counts: Array, standard: Array, lumpiness: float = 1.0, *, blocks: bool = True) -> Gaps:
    """Judge each missing cell, and each wholly missing block, by what the table's own figures lead one to expect.

    `standard` is the count at standard rates. The evidence is kept cautious in two ways: a sparse table lists only
    counts above zero, so one is taken off each; and a zone that is far below the pattern at some age, as a campus
    or a prison is, may be as far below it at any other.
    """
    missing, least = np.isnan(counts), least_gap(counts, counts.size, lumpiness)
    fitted = _fitted(counts, standard)
    evidence = _fitted(np.maximum(counts - rounding_base(counts), 0), standard)
    relative = np.where(~missing & (fitted >= least), ratio(counts, fitted), 1.0)
    evidence = evidence * np.minimum(relative.min(axis=(_SEX, _AGE), keepdims=True), 1)
    is_gap = missing & (evidence >= least)
    if blocks:
        for axes in _BLOCKS:
            is_gap |= missing.all(axis=axes, keepdims=True) & (evidence.sum(axis=axes, keepdims=True) >= least)
    else:  # in one group of the population, whole ages and zones are often empty
        is_gap &= ~missing.all(axis=(_YEAR, _ZONE, _SEX), keepdims=True)
        is_gap &= ~missing.all(axis=(_YEAR, _SEX, _AGE), keepdims=True)
    # The same zone and age in other years, or of the other sex, show what is special about it.
    seen, usual = (np.where(missing, 0, cells).sum(axis=(_YEAR, _SEX), keepdims=True) for cells in (counts, fitted))
    return Gaps(fitted * (seen + 1) / (usual + 1), is_gap)


def _fitted(counts: Array, standard: Array) -> Array:
    """Scale the standard counts to the given ones by age, sex, zone and year (iterative proportional fitting)."""
    given, observed = np.isfinite(counts), np.nan_to_num(counts)
    fitted = standard * ratio(observed.sum(), (standard * given).sum())
    for _ in range(_FITTING_PASSES):
        for axes in _EFFECTS:
            fitted *= ratio(observed.sum(axis=axes, keepdims=True), (fitted * given).sum(axis=axes, keepdims=True), 1.0)
    return np.asarray(fitted)
