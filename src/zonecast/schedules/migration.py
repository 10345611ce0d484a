"""Rogers-Castro migration schedules, with an optional student peak."""

from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array
from zonecast._errors import InputError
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

# Each parameter has its least, usual and largest value. The usual ones of the basic terms are the standard schedule's.
# The bounds are our own, and keep each term to the ages that it is meant for. Heights are for a curve of about unit
# area; rates are brought to that scale before fitting.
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
_FAMILIES = {  # by their number of parameters
    7: _BASIC,
    9: (*_BASIC, _OLD_AGE),
    11: (*_BASIC, _RETIREMENT),
    13: (*_BASIC, _RETIREMENT, _OLD_AGE),
}


_LIFETIME = 90  # years; times the mean rate, it is about the area under the rates
_CLOSEST = 1e-6  # of the sum of squared rates; closer than a thousandth of each, more terms would only fit rounding
_FEWEST_FOR_STUDENTS = 30  # rates; a peak two years wide does not show in five-year groups
_SPARE_RATES = 4  # beyond the number of parameters, for a larger family to be tried


def rogers_castro(**parameters: float) -> Schedule:
    """Make the migration schedule of Rees 1989, Table 6 and eq. 40 to 42, in moves per person-year at age x.

        m(x) = a1 exp(-alpha1 x) + D2(x) + c [+ D3(x)] [+ a4 exp(alpha4 x)] [+ D5(x)]
        Dk(x) = ak exp(-alphak (x - muk) - exp(-lambdak (x - muk)))

    D2 is the peak of young adults, D3 of retirement and D5 of students.

    Parameters
    ----------
    **parameters
        All those of each term that is wanted, named as in the equation.

    Returns
    -------
    Schedule
        The curve.

    Examples
    --------
    >>> from zonecast.schedules import rogers_castro
    >>> curve = rogers_castro(a1=0.02, alpha1=0.1, a2=0.06, alpha2=0.1, mu2=20, lambda2=0.4, c=0.003)
    >>> round(float(curve(0)), 3)  # a1 + c
    0.023
    """
    return schedule_from(parameters, (*_FAMILIES[13], _STUDENT))


STANDARD_MIGRATION = rogers_castro(a1=0.02, alpha1=0.1, a2=0.06, alpha2=0.1, mu2=20, lambda2=0.4, c=0.003)
"""The standard schedule of Rogers and Castro, for data without ages."""


class _Fit(NamedTuple):
    schedule: Schedule
    has_students: bool
    bic: float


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

    Terms that are not fixed by the arguments are chosen by the Bayesian information criterion,
    BIC = n log(sum of squares) + parameters x log(n), for n rates.

    Parameters
    ----------
    ages
        Exact ages, in years.
    rates
        Moves per person-year at each of `ages`, or in each column of `average`.
    weights
        The weight of each rate in the sum of squares. By default all are equal.
    parameters
        7; 9, with a rise in old age; 11, with a retirement peak; or 13, with both.
    student
        Whether to add a peak of students, which has four more parameters.
    average
        Ages x rates, if each rate is a mean over several of `ages`: the weight of each age in it. For 18 five-year
        groups and 90 single ages, that is `np.repeat(np.eye(18), 5, axis=0)`.
    starts
        How many random starts to try.
    seed
        Their seed.

    Returns
    -------
    Schedule
        The fitted curve. Call it with ages, or read its `parameters` and `r_squared`.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.schedules import STANDARD_MIGRATION
    >>> ages = range(85)
    >>> curve = zc.fit_migration(ages, STANDARD_MIGRATION(ages), parameters=7, student=False)
    >>> round(curve.parameters["mu2"], 1)
    20.0
    """
    x, observed = np.asarray(ages, dtype=float), np.asarray(rates, dtype=float)
    weight = np.ones_like(observed) if weights is None else np.asarray(weights, dtype=float)
    if parameters not in (None, *_FAMILIES):
        raise InputError("A Rogers-Castro schedule has 7, 9, 11 or 13 parameters.")
    if not (np.isfinite(observed).all() and observed.min() >= 0 and observed @ weight > 0):
        raise InputError("The rates must be finite, not negative and not all zero.")
    area, count = _LIFETIME * float(observed.mean()), np.count_nonzero(weight)
    unit_rates = observed / area
    least_squares = _CLOSEST * float(weight @ unit_rates**2)

    def fit(family: int, has_students: bool, start: Mapping[str, float] | None = None) -> _Fit:
        terms = (*_FAMILIES[family], _STUDENT) if has_students else _FAMILIES[family]
        schedule, squares = fit_terms(
            terms, x, unit_rates, weights=weight, average=average, start=start, starts=starts, seed=seed
        )
        bic = count * np.log(max(squares, least_squares)) + len(schedule.parameters) * np.log(count)
        return _Fit(schedule, has_students, bic)

    best = fit(7, bool(student))
    if student is None and count >= _FEWEST_FOR_STUDENTS:
        best = min(best, fit(7, True, best.schedule.parameters), key=attrgetter("bic"))
    student_parameters = len(_STUDENT.parameters) if best.has_students else 0
    largest_family = parameters or count - _SPARE_RATES - student_parameters
    last = best
    for family in (9, 11, 13):
        if family <= largest_family:
            last = fit(family, best.has_students, best.schedule.parameters)
            best = min(best, last, key=attrgetter("bic"))
    chosen = best if parameters is None else last
    return chosen.schedule.scaled(area)
