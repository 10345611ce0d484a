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
    (_YEAR, _SEX),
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
_LEAST_STANDARD = 0.02  # of what a cell's own count suggests
_FEWEST_FOR_EFFECT = 5  # events, for an age, zone or year to have an effect of its own
_OWN_WEIGHT = 10  # at this many, a zone's own counts at an age weigh as much as the pattern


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


def find_gaps(
    counts: Array, standard: Array, lumpiness: float = 1.0, *, blocks: bool = True, zeros_count: bool = True
) -> Gaps:
    """Judge each missing cell, and each wholly missing block, by what the table's own figures lead one to expect.

    `standard` is the count at standard rates. The evidence is kept cautious in two ways: it is fitted as if the
    missing cells were zeros; and a zone that is far below the pattern at some age, as a campus or a prison is, may be
    as far below it at any other. Unless `zeros_count`, the estimate takes no missing cell for a zero.
    """
    missing, least = np.isnan(counts), least_gap(counts, counts.size, lumpiness)
    evidence = _fitted(counts, standard, np.ones_like(missing))
    relative = np.where(~missing & (evidence >= least), ratio(counts, evidence), 1.0)
    evidence = evidence * np.minimum(relative.min(axis=(_SEX, _AGE), keepdims=True), 1)
    # A few scattered events are no evidence of many more.
    evidence *= min(float(ratio(2 * np.nansum(counts), evidence.sum())), 1)
    is_gap = missing & (evidence >= least)
    if blocks:
        for axes in _BLOCKS:
            is_gap |= missing.all(axis=axes, keepdims=True) & (evidence.sum(axis=axes, keepdims=True) >= least)
    else:  # in one group of the population, whole ages and zones are often empty
        is_gap &= ~missing.all(axis=(_YEAR, _ZONE, _SEX), keepdims=True)
        is_gap &= ~missing.all(axis=(_YEAR, _SEX, _AGE), keepdims=True)
    fitted = _fitted(counts, standard, ~is_gap if zeros_count else ~missing)
    # The same zone and age in other years, or of the other sex, show what is special about it.
    seen, usual = (np.where(missing, 0, cells).sum(axis=(_YEAR, _SEX), keepdims=True) for cells in (counts, fitted))
    return Gaps(fitted * (seen + _OWN_WEIGHT) / (usual + _OWN_WEIGHT), is_gap)


def _fitted(counts: Array, standard: Array, used: Array) -> Array:
    """Scale the standard counts to the `used` cells by age, sex, zone and year (iterative proportional fitting).

    A used cell with no figure counts as zero, unless its whole age, zone or year has none.
    """
    given, observed = np.isfinite(counts), np.nan_to_num(counts)
    for axes in _EFFECTS:
        used = used & given.any(axis=axes, keepdims=True)
    # Events in a cell with nobody at risk could never be fitted, and would drive its effects up without end.
    standard = np.maximum(standard, _LEAST_STANDARD * observed * ratio(standard.sum(), observed.sum()))
    fitted = standard * ratio(observed.sum(), (standard * used).sum())
    for _ in range(_FITTING_PASSES):
        for axes in _EFFECTS:
            seen, usual = (cells.sum(axis=axes, keepdims=True) for cells in (observed, fitted * used))
            fitted *= np.where(np.maximum(seen, usual) < _FEWEST_FOR_EFFECT, 1, (seen + 1) / (usual + 1))
    return np.asarray(fitted)
