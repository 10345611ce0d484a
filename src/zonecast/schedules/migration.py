"""Rogers-Castro migration schedules, with an optional student peak."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array
from zonecast.schedules.curves import (
    Schedule,
    Term,
    constant,
    double_exponential,
    falling,
    rising,
    schedule_from,
)
from zonecast.schedules.least_squares import fit_terms

# Heights are for a curve of about unit area; rates are brought to that scale before fitting.
_CHILDHOOD = Term(falling, {"a1": (0, 0.02, 0.5), "alpha1": (0.005, 0.1, 1)})
_LABOUR = Term(
    double_exponential,
    {"a2": (0, 0.06, 1), "alpha2": (0.01, 0.1, 1), "mu2": (12, 20, 40), "lambda2": (0.05, 0.4, 4)},
)
_CONSTANT = Term(constant, {"c": (0, 0.003, 0.05)})
_RETIREMENT = Term(
    double_exponential,
    {"a3": (0, 0.004, 0.2), "alpha3": (0.01, 0.2, 1), "mu3": (45, 63, 90), "lambda3": (0.04, 0.3, 3)},
)
_OLD_AGE = Term(rising, {"a4": (0, 2e-5, 0.01), "alpha4": (0.005, 0.05, 0.15)})
_STUDENT = Term(  # Wilson (2010) adds this peak
    double_exponential,
    {"a5": (0, 0.06, 3), "alpha5": (0.3, 1.2, 5), "mu5": (15, 18.5, 24), "lambda5": (0.5, 1.8, 6)},
)

_BASIC = (_CHILDHOOD, _LABOUR, _CONSTANT)
_FAMILIES = {
    7: _BASIC,
    9: (*_BASIC, _OLD_AGE),
    11: (*_BASIC, _RETIREMENT),
    13: (*_BASIC, _RETIREMENT, _OLD_AGE),
}


def rogers_castro(**parameters: float) -> Schedule:
    """Make the migration schedule of Rees 1989, Table 6, in moves per person-year at age x.

        m(x) = a1 exp(-alpha1 x) + D2(x) + c [+ D3(x)] [+ a4 exp(alpha4 x)] [+ D5(x)]
        Dk(x) = ak exp(-alphak (x - muk) - exp(-lambdak (x - muk)))

    D2 is the peak of young adults, D3 of retirement and D5 of students.
    """
    return schedule_from(parameters, (*_FAMILIES[13], _STUDENT))


STANDARD_MIGRATION = rogers_castro(a1=0.02, alpha1=0.1, a2=0.06, alpha2=0.1, mu2=20, lambda2=0.4, c=0.003)
"""The standard schedule of Rogers and Castro, for data without ages."""


def fit_migration(
    ages: ArrayLike,
    rates: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    parameters: int | None = None,
    student: bool | None = None,
    average: Array | None = None,
    starts: int = 24,
    seed: int = 0,
) -> Schedule:
    """Fit a Rogers-Castro schedule to rates by age, by bounded least squares.

    `parameters` is 7, 9 (rising in old age), 11 (a retirement peak) or 13 (both); `student` adds four.
    Whichever is left out is chosen by the Bayesian information criterion. With `average` (ages x rates),
    each rate is a mean over several of `ages`.
    """
    x, observed = np.asarray(ages, dtype=float), np.asarray(rates, dtype=float)
    weight = np.ones_like(observed) if weights is None else np.asarray(weights, dtype=float)
    if parameters not in (None, *_FAMILIES):
        raise ValueError("a Rogers-Castro schedule has 7, 9, 11 or 13 parameters")
    if not (np.isfinite(observed).all() and observed.min() >= 0 and observed @ weight > 0):
        raise ValueError("the rates must be finite, not negative and not all zero")
    scale, count = 90 * float(observed.mean()), np.count_nonzero(weight)
    fits: dict[tuple[int, bool], tuple[float, Schedule]] = {}

    def fit(size: int, peak: bool, start: Mapping[str, float] | None) -> None:
        terms = (*_FAMILIES[size], *[_STUDENT] * peak)
        schedule, loss = fit_terms(
            terms, x, observed / scale, weights=weight, average=average, start=start, starts=starts, seed=seed
        )
        # Closer than a thousandth of the rates is no closer: extra terms would fit rounding.
        loss = max(loss, 1e-6 * float(weight @ (observed / scale) ** 2))
        fits[size, peak] = count * np.log(loss) + len(schedule.parameters) * np.log(count), schedule

    def best() -> tuple[int, bool]:
        return min(fits, key=lambda key: fits[key][0])

    fit(7, bool(student), None)
    if student is None and count >= 30:  # a peak two years wide does not show in five-year groups
        fit(7, True, fits[7, False][1].parameters)
    peak = best()[1]
    for size in (9, 11, 13):
        if size <= (parameters or count - 4 - 4 * peak):
            fit(size, peak, fits[best()][1].parameters)
    return fits[best() if parameters is None else (parameters, peak)][1].scaled(scale)
