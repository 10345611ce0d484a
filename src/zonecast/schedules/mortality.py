"""Mortality schedules and life expectancy."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, ratio
from zonecast._errors import check_choice
from zonecast.schedules.ages import OLDEST
from zonecast.schedules.curves import Schedule, Term, double_exponential, falling, rising, schedule_from
from zonecast.schedules.least_squares import fit_terms

STANDARD_LIFE_EXPECTANCY = 80.0
"""Years at birth, where nothing else is known: about that of the countries that publish regional tables."""

_HALF_SEX_GAP = 2  # years; women outlive men by about four
_LEAST_AGE = 1e-3  # years, so that the logarithm of age 0 is finite
_LEAST_HAZARD = 1e-12  # a year, so that an age without deaths can still be divided by
_WIDEST_LOG_FACTOR = 7.0  # death rates from about a thousandth to a thousand times their own
_HALVINGS = 32  # of that range, which leave an error of about 1e-9


def _first_year(x: Array, q0: Array) -> tuple[Array, list[Array]]:
    """Return q0 in the first year of life, and nothing after it."""
    infant = (x < 1) * np.ones_like(q0)
    return q0 * infant, [infant]


def _childhood(x: Array, q1: Array, gamma: Array) -> tuple[Array, list[Array]]:
    """Return q1 ^ (x ^ gamma) from age 1."""
    age = np.maximum(x, 1)
    power = age**gamma
    value = (x >= 1) * q1**power
    return value, [value * power / q1, value * np.log(q1) * power * np.log(age)]


def _accidents(x: Array, qa: Array, xa: Array, sigma: Array) -> tuple[Array, list[Array]]:
    """Return qa exp(-((ln x - ln xa) / sigma)^2), a hump at age xa."""
    z = np.log(np.maximum(x, _LEAST_AGE) / xa) / sigma
    unit = np.exp(-(z**2))
    return qa * unit, [unit, 2 * qa * unit * z / (sigma * xa), 2 * qa * unit * z**2 / sigma]


def _senescence(x: Array, qs: Array, xs: Array) -> tuple[Array, list[Array]]:
    """Return qs exp(x / xs) / (1 + qs exp(x / xs))."""
    odds = qs * np.exp(x / xs)
    slope = odds / (1 + odds) ** 2
    return odds / (1 + odds), [slope / qs, -slope * x / xs**2]


# Each parameter has its least, usual and largest value. The usual ones are near those of a rich country. The bounds are
# our own, and keep each term to the ages that it is meant for.
_INFANT = Term(_first_year, {"q0": (0, 0.007, 0.5)})
_HELIGMAN_POLLARD = (
    _INFANT,
    Term(_childhood, {"q1": (1e-6, 0.001, 0.2), "gamma": (0.01, 0.12, 0.6)}, has_height=False),
    Term(_accidents, {"qa": (0, 0.0004, 0.02), "xa": (15, 22, 40), "sigma": (0.1, 0.4, 1.2)}),
    Term(_senescence, {"qs": (1e-8, 2e-5, 0.005), "xs": (6, 9.5, 20)}, has_height=False),
)

_MULTIEXPONENTIAL = (  # Rees 1989, Table 6
    _INFANT,
    Term(falling, {"a1": (0, 0.001, 0.3), "alpha1": (0.02, 0.3, 2)}),
    Term(
        double_exponential,
        {"a2": (0, 0.001, 0.05), "alpha2": (0.005, 0.1, 1), "mu2": (12, 20, 40), "lambda2": (0.05, 0.4, 3)},
    ),
    Term(rising, {"a4": (1e-8, 2e-5, 0.005), "alpha4": (0.04, 0.1, 0.16)}),
)
MortalityModel = Literal["heligman-pollard", "multiexponential"]


def heligman_pollard(**parameters: float) -> Schedule:
    """Make the mortality schedule of Rogers and Planck 1984, Figure 2, in deaths per person-year at completed age x.

        d(x) = I(x) + qa exp(-((ln x - ln xa) / sigma)^2) + qs exp(x / xs) / (1 + qs exp(x / xs))
        I(0) = q0, and I(x) = q1 ^ (x ^ gamma) above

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
    Swedish women in 1974 (their Table 2):

    >>> from zonecast.schedules import heligman_pollard
    >>> curve = heligman_pollard(q0=0.00714, q1=0.00173, gamma=0.167, qa=0.00024, xa=22, sigma=0.4, qs=1e-5, xs=9.06)
    >>> curve([0, 80]).round(3).tolist()
    [0.007, 0.064]
    """
    return schedule_from(parameters, _HELIGMAN_POLLARD)


def fit_mortality(
    ages: ArrayLike,
    rates: ArrayLike,
    *,
    model: MortalityModel = "heligman-pollard",
    weights: ArrayLike | None = None,
    seed: int = 0,
) -> Schedule:
    """Fit a mortality schedule to death rates, by bounded least squares.

    Parameters
    ----------
    ages
        Completed ages, in years.
    rates
        Deaths per person-year at each.
    model
        "heligman-pollard", or "multiexponential" (Rees 1989, Table 6), which is a1 exp(-alpha1 x) + a double
        exponential + a4 exp(alpha4 x), with q0 added at age 0.
    weights
        The weight of each rate in the sum of squares. By default relative errors count equally.
    seed
        The seed of the random starts.

    Returns
    -------
    Schedule
        The fitted curve, with its `r_squared`.

    Examples
    --------
    Rates that rise e-fold in ten years of age:

    >>> import numpy as np
    >>> from zonecast.schedules import fit_mortality
    >>> ages = np.arange(90)
    >>> curve = fit_mortality(ages, 2e-5 * np.exp(ages / 10), model="multiexponential")
    >>> round(curve.parameters["alpha4"], 3)
    0.1
    """
    observed = np.asarray(rates, dtype=float)
    weight = ratio(1, observed**2) if weights is None else np.asarray(weights, dtype=float)
    models = {"heligman-pollard": _HELIGMAN_POLLARD, "multiexponential": _MULTIEXPONENTIAL}
    check_choice("model", model, models)
    terms = models[model]
    return fit_terms(terms, np.asarray(ages, dtype=float), observed, weights=weight, seed=seed)[0]


# Swedish women in 1974 (Rogers and Planck 1984, Table 2)
_STANDARD = heligman_pollard(q0=0.00714, q1=0.00173, gamma=0.167, qa=0.00024, xa=22, sigma=0.4, qs=1e-5, xs=9.06)


def years_lived(rates: ArrayLike) -> Array:
    """Return the life table's L, the years that a newborn can expect to live at each single age.

        L(x) = l(x) (1 - exp(-m(x))) / m(x),   l(x) = exp(-sum of m below x)

    `rates` are m, deaths per person-year, taken as constant within each age. Ages run along the last axis, and the
    last is open: there L = l / m.
    """
    hazard = np.maximum(np.asarray(rates, dtype=float), _LEAST_HAZARD)
    survivors = np.exp(hazard - np.cumsum(hazard, axis=-1))
    chance_of_dying = -np.expm1(-hazard)
    chance_of_dying[..., -1] = 1
    return np.asarray(survivors * chance_of_dying / hazard)


def life_expectancy(rates: ArrayLike) -> Array:
    """Compute life expectancy at birth, the sum of the life table's L, with the rate constant within each age.

    Parameters
    ----------
    rates
        Deaths per person-year, with single ages from 0 along the last axis. The last age is open.

    Returns
    -------
    array
        Years, for each curve.

    Examples
    --------
    >>> from zonecast.schedules import life_expectancy
    >>> round(float(life_expectancy([0.02] * 100)), 6)  # 1 / 0.02
    50.0
    """
    return np.asarray(years_lived(rates).sum(axis=-1))


def factor_for(falling_function: Callable[[Array], Array], target: Array) -> Array:
    """Find by bisection the factors at which a function is `target`, cell by cell.

    It must fall as the factor rises, as life expectancy does with a factor on death rates.
    """
    low, high = np.full(target.shape, -_WIDEST_LOG_FACTOR), np.full(target.shape, _WIDEST_LOG_FACTOR)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_small = falling_function(np.exp(middle)) > target
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return np.asarray(np.exp((low + high) / 2))


def with_life_expectancy(rates: ArrayLike, years: ArrayLike) -> Array:
    """Multiply death rates at all ages by the one factor that gives a life expectancy at birth.

    Parameters
    ----------
    rates
        Deaths per person-year, with single ages from 0 along the last axis.
    years
        The life expectancy wanted, for all curves or for each.

    Returns
    -------
    array
        The scaled rates.

    Examples
    --------
    >>> from zonecast.schedules import with_life_expectancy
    >>> with_life_expectancy([0.02, 0.02], 100).round(6).tolist()
    [0.01, 0.01]
    """
    shape = np.asarray(rates, dtype=float)
    target = np.broadcast_to(years, shape.shape[:-1])
    factor = factor_for(lambda factor: life_expectancy(shape * factor[..., None]), target)
    return np.asarray(shape * factor[..., None])


@cache
def standard_mortality(years: float = STANDARD_LIFE_EXPECTANCY) -> Array:
    """Return deaths per person-year as sexes x single ages, for a life expectancy of `years` on average."""
    both_sexes = np.tile(_STANDARD(np.arange(OLDEST)), (2, 1))
    rates = with_life_expectancy(both_sexes, [years + _HALF_SEX_GAP, years - _HALF_SEX_GAP])
    rates.flags.writeable = False
    return rates
