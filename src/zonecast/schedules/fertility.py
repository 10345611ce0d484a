"""The double exponential fertility schedule."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array
from zonecast.schedules.ages import MID_AGES, AgeGroup
from zonecast.schedules.curves import Schedule, Term, double_exponential, schedule_from
from zonecast.schedules.least_squares import fit_terms

# The least, usual and largest value of each parameter. The bounds are our own, and wide of any national schedule.
_PEAK = Term(
    double_exponential,
    {"a": (0, 0.1, 5), "alpha": (0.02, 0.3, 3), "mu": (15, 32, 70), "lambda": (0.03, 0.14, 1)},
)


def fertility_schedule(a: float, alpha: float, mu: float, lam: float) -> Schedule:
    """Make the fertility schedule of Rees 1989, Table 6, in births per woman-year at age x.

        f(x) = a exp(-alpha (x - mu) - exp(-lambda (x - mu)))

    Parameters
    ----------
    a
        The height.
    alpha
        The rate of descent after the peak, per year of age.
    mu
        The position, in years of age.
    lam
        The rate of ascent to the peak, per year of age. In `parameters` it is "lambda", which Python reserves.

    Returns
    -------
    Schedule
        The curve.

    Examples
    --------
    Swedish women in 1974 (Rogers and Planck 1984, Table 2) bore most at 26:

    >>> from zonecast.schedules import fertility_schedule
    >>> int(fertility_schedule(0.095, 0.328, 32.79, 0.130)(range(50)).argmax())
    26
    """
    return schedule_from({"a": a, "alpha": alpha, "mu": mu, "lambda": lam}, [_PEAK])


STANDARD_FERTILITY = fertility_schedule(0.095, 0.328, 32.79, 0.130)
"""Swedish women in 1974, of unit area (Rogers and Planck 1984, Table 2): the shape where data have none."""

USUAL_SEX_RATIO_AT_BIRTH = 1.05
"""Boys for each girl. Most countries are within 0.02 of it."""

USUAL_FEMALE_SHARE = 1 / (1 + USUAL_SEX_RATIO_AT_BIRTH)
"""Girls among births."""

CHILDBEARING_AGES = AgeGroup(15, 50)
"""The women by whom a general fertility rate is divided."""

FERTILITY_SLOPES = {"a": 0.028, "mu": 4.21, "alpha": 0.027, "lambda": -0.022}
"""Change in each parameter for a unit of the gross reproduction rate (Rogers and Planck 1984, section 5.1)."""


def fit_fertility(ages: ArrayLike, rates: ArrayLike, *, average: Array | None = None, seed: int = 0) -> Schedule:
    """Fit the double exponential to birth rates by age, by bounded least squares.

    Parameters
    ----------
    ages
        Exact ages, in years.
    rates
        Births per woman-year at each of `ages`, or in each column of `average`.
    average
        Ages x rates, if each rate is a mean over several of `ages`: the weight of each age in it. For 18 five-year
        groups and 90 single ages, that is `np.repeat(np.eye(18), 5, axis=0)`.
    seed
        The seed of the random starts.

    Returns
    -------
    Schedule
        The fitted curve, with its `r_squared`.

    Examples
    --------
    >>> from zonecast.schedules import fertility_schedule, fit_fertility
    >>> ages = range(15, 50)
    >>> rates = fertility_schedule(0.2, 0.3, 33, 0.14)(ages)
    >>> round(fit_fertility(ages, rates).parameters["mu"], 1)
    33.0
    """
    observed = np.asarray(rates, dtype=float)
    x, weights = np.asarray(ages, dtype=float), np.ones_like(observed)
    return fit_terms([_PEAK], x, observed, weights=weights, average=average, seed=seed)[0]


def with_tfr(schedule: Schedule, tfr: float) -> Schedule:
    """Scale a fertility schedule to a total fertility rate, TFR = the sum of f(x) over single ages.

    Parameters
    ----------
    schedule
        The shape, at any level.
    tfr
        Children a woman.

    Returns
    -------
    Schedule
        The same shape with that area.

    Examples
    --------
    >>> from zonecast.schedules import STANDARD_FERTILITY, with_tfr
    >>> round(float(with_tfr(STANDARD_FERTILITY, 1.8)(range(60)).sum()), 2)
    1.8
    """
    return schedule.scaled(tfr / float(schedule(MID_AGES).sum()))


def of_women(by_age: Array) -> Array:
    """Put an axis of sexes before the last axis, with zeros for men."""
    return np.stack([by_age, np.zeros_like(by_age)], axis=-2)
