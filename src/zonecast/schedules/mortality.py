"""Mortality schedules and life expectancy."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, ratio
from zonecast.schedules.ages import OLDEST
from zonecast.schedules.curves import Schedule, Term, double_exponential, falling, rising, schedule_from
from zonecast.schedules.least_squares import fit_terms


def _first_year(x: Array, q0: Array) -> tuple[Array, list[Array]]:
    infant = (x < 1) * np.ones_like(q0)
    return q0 * infant, [infant]


def _childhood(x: Array, q1: Array, gamma: Array) -> tuple[Array, list[Array]]:
    age = np.maximum(x, 1)
    power = age**gamma
    value = (x >= 1) * q1**power
    return value, [value * power / q1, value * np.log(q1) * power * np.log(age)]


def _accidents(x: Array, qa: Array, xa: Array, sigma: Array) -> tuple[Array, list[Array]]:
    z = np.log(np.maximum(x, 1e-3) / xa) / sigma
    unit = np.exp(-(z**2))
    return qa * unit, [unit, 2 * qa * unit * z / (sigma * xa), 2 * qa * unit * z**2 / sigma]


def _senescence(x: Array, qs: Array, xs: Array) -> tuple[Array, list[Array]]:
    odds = qs * np.exp(x / xs)
    slope = odds / (1 + odds) ** 2
    return odds / (1 + odds), [slope / qs, -slope * x / xs**2]


_INFANT = Term(_first_year, {"q0": (0, 0.007, 0.5)})
_HELIGMAN_POLLARD = (
    _INFANT,
    Term(_childhood, {"q1": (1e-6, 0.001, 0.2), "gamma": (0.01, 0.12, 0.6)}),
    Term(_accidents, {"qa": (0, 0.0004, 0.02), "xa": (15, 22, 40), "sigma": (0.1, 0.4, 1.2)}),
    Term(_senescence, {"qs": (1e-8, 2e-5, 0.005), "xs": (6, 9.5, 20)}),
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
    """Make the death rates per person-year of Rogers and Planck 1984, Figure 2, at completed age x.

    d(x) = I(x) + qa exp(-((ln x - ln xa) / sigma)^2) + qs exp(x / xs) / (1 + qs exp(x / xs))
    I(0) = q0, and I(x) = q1 ^ (x ^ gamma) above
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
    """Fit a mortality schedule to death rates by completed age. By default relative errors count equally.

    The multiexponential model (Rees 1989, Table 6) is a1 exp(-alpha1 x) + a double exponential +
    a4 exp(alpha4 x), with q0 added at age 0.
    """
    observed = np.asarray(rates, dtype=float)
    weight = ratio(1, observed**2) if weights is None else np.asarray(weights, dtype=float)
    terms = {"heligman-pollard": _HELIGMAN_POLLARD, "multiexponential": _MULTIEXPONENTIAL}[model]
    return fit_terms(terms, np.asarray(ages, dtype=float), observed, weights=weight, seed=seed)[0]


# Swedish women in 1974 (Rogers and Planck 1984, Table 2)
_STANDARD = heligman_pollard(q0=0.00714, q1=0.00173, gamma=0.167, qa=0.00024, xa=22, sigma=0.4, qs=1e-5, xs=9.06)


def years_lived(rates: ArrayLike) -> Array:
    """Life-table years lived at each single age by a newborn, with the rate constant within each age.

    L(x) = l(x) (1 - exp(-m(x))) / m(x). Ages run along the last axis, and the last is open.
    """
    hazard = np.maximum(np.asarray(rates, dtype=float), 1e-12)
    alive = np.exp(hazard - np.cumsum(hazard, axis=-1))
    dying = -np.expm1(-hazard)
    dying[..., -1] = 1
    return np.asarray(alive * dying / hazard)


def life_expectancy(rates: ArrayLike) -> Array:
    """Years that a newborn can expect to live, from death rates by single year of age."""
    return np.asarray(years_lived(rates).sum(axis=-1))


def factor_for(expectancy: Callable[[Array], Array], target: Array) -> Array:
    """Find the multiples of the death rates at which `expectancy` gives `target`, by bisection."""
    low, high = np.full(target.shape, -7.0), np.full(target.shape, 7.0)
    for _ in range(32):
        middle = (low + high) / 2
        too_long = expectancy(np.exp(middle)) > target
        low, high = np.where(too_long, middle, low), np.where(too_long, high, middle)
    return np.asarray(np.exp((low + high) / 2))


def with_life_expectancy(rates: ArrayLike, years: ArrayLike) -> Array:
    """Scale death rates by single year of age so that life expectancy at birth is `years`."""
    shape = np.asarray(rates, dtype=float)
    target = np.broadcast_to(years, shape.shape[:-1])
    return np.asarray(shape * factor_for(lambda k: life_expectancy(shape * k[..., None]), target)[..., None])


@cache
def standard_mortality(years: float = 80.0) -> Array:
    """Female and male death rates by single age, for a life expectancy two years above and below `years`."""
    rates = with_life_expectancy(np.tile(_STANDARD(np.arange(OLDEST)), (2, 1)), [years + 2, years - 2])
    rates.flags.writeable = False
    return rates


LINEAR_UP_TO, EXPONENTIAL_FROM = 0.6, 1.2
"""Death rates times a step. Up to the first, the linear step's survivors are within 2% of exp(-T)."""


def end_weight(dying: Array) -> Array:
    """Return w, the weight of a cohort's end in its population at risk, par = (1 - w) P0 + w P1.

    `dying` is T, the death rate times the years at risk. Rees's linear step (1989, eq. 29) has w = 1/2, which leaves
    too few survivors as T grows, and none at T = 2. So w shades into 1 / (1 - exp(-T)) - 1 / T, with which
    exp(-T) survive, as under a constant force of mortality. The shading is our own.
    """
    weight = np.full(np.shape(dying), 0.5)
    if (high := dying > LINEAR_UP_TO).any():
        force = dying[high]
        shading = np.minimum((force - LINEAR_UP_TO) / (EXPONENTIAL_FROM - LINEAR_UP_TO), 1)
        weight[high] += shading * (-1 / np.expm1(-force) - 1 / force - 0.5)
    return weight


def end_weight_with_exits(dying: Array, loss: Array) -> Array:
    """Return w where `loss`, the rate of all exits times the years at risk, may exceed 2.

    It is then at least 1 - 1 / loss, at which all who were there at the start leave, and no more.
    """
    return np.asarray(np.maximum(end_weight(dying), 1 - 1 / np.maximum(loss, 2)))


def step_survival(dying: Array) -> Array:
    """Return the share of a cohort that survives a step, (1 - (1 - w) T) / (1 + w T), with T and w as above."""
    weight = end_weight(dying)
    return np.asarray(np.maximum(1 - (1 - weight) * dying, 0) / (1 + weight * dying))
