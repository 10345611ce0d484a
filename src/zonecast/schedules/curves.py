"""Model age schedules as sums of a few terms (Rees 1989, eq. 39 and Table 6)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array
from zonecast._errors import InputError

Shape = Callable[..., tuple[Array, list[Array]]]
"""A term's value at given ages and parameters, with its derivative by each parameter."""


# Far below its peak a double exponential is zero to all purposes. These keep its parts from overflowing there.
_MOST_LOG_ASCENT = 6.0
_ZERO_FROM_ASCENT = 400  # just under exp(6)
_LEAST_EXPONENT = -300.0


def falling(x: Array, a: Array, alpha: Array) -> tuple[Array, list[Array]]:
    """Return a exp(-alpha x), for age x in years."""
    unit = np.exp(-alpha * x)
    return a * unit, [unit, -x * a * unit]


def rising(x: Array, a: Array, alpha: Array) -> tuple[Array, list[Array]]:
    """Return a exp(alpha x), for age x in years."""
    unit = np.exp(alpha * x)
    return a * unit, [unit, x * a * unit]


def double_exponential(x: Array, a: Array, alpha: Array, mu: Array, lam: Array) -> tuple[Array, list[Array]]:
    """Return a exp(-alpha (x - mu) - exp(-lambda (x - mu))), a single peak (Rees 1989, Table 6).

    lambda is the rate of ascent to the peak, and alpha that of descent from it, each per year of age. The peak is at
    age mu + ln(lambda / alpha) / lambda.
    """
    past = x - mu
    ascent = np.exp(np.minimum(-lam * past, _MOST_LOG_ASCENT))
    unit = np.exp(np.maximum(-alpha * past - ascent, _LEAST_EXPONENT)) * (ascent < _ZERO_FROM_ASCENT)
    value = a * unit
    return value, [unit, -past * value, (alpha - lam * ascent) * value, past * ascent * value]


def constant(x: Array, c: Array) -> tuple[Array, list[Array]]:
    """Return c at every age."""
    one = np.ones_like(c * x)
    return c * one, [one]


@dataclass(frozen=True)
class Term:
    """One term of a schedule. Each parameter has a lower bound, a usual value and an upper bound.

    If it `has_height`, it is in proportion to its first parameter.
    """

    shape: Shape
    parameters: Mapping[str, tuple[float, float, float]]
    has_height: bool = True


@dataclass(frozen=True)
class Schedule:
    """A model age curve, r(x) = f1(x) + f2(x) + ... (Rees 1989, eq. 39). Call it with ages to get rates.

    `rogers_castro`, `heligman_pollard`, `fertility_schedule` and the fits make one.

    Parameters
    ----------
    terms
        The functions that are added.
    parameters
        The value of each of their parameters, by name.
    r_squared
        The share of the variation in the rates that a fit explained, or None if it was not fitted.
    factor
        A multiple of the whole curve, for one that cannot be scaled through its parameters.

    Examples
    --------
    >>> from zonecast.schedules import STANDARD_MIGRATION
    >>> STANDARD_MIGRATION.parameters["mu2"]
    20.0
    >>> STANDARD_MIGRATION([0, 23, 60]).round(3).tolist()
    [0.023, 0.038, 0.004]
    """

    terms: tuple[Term, ...]
    parameters: Mapping[str, float]
    r_squared: float | None = None
    factor: float = 1.0

    def __call__(self, ages: ArrayLike) -> Array:
        """Evaluate the curve.

        Parameters
        ----------
        ages
            Exact ages, in years.

        Returns
        -------
        array
            The rate per person-year at each.
        """
        x = np.asarray(ages, dtype=float)
        values = [term.shape(x, *(self.parameters[name] for name in term.parameters))[0] for term in self.terms]
        return np.asarray(self.factor * sum(values))

    def __repr__(self) -> str:
        shown = self.parameters if self.factor == 1 else {**self.parameters, "factor": self.factor}
        return "Schedule(" + ", ".join(f"{name}={value:.4g}" for name, value in shown.items()) + ")"

    def scaled(self, factor: float) -> "Schedule":
        """Multiply the curve: through its terms' heights if they all have one, and otherwise through `factor`.

        Parameters
        ----------
        factor
            The multiple.

        Returns
        -------
        Schedule
            The same shape at the new level.
        """
        if not all(term.has_height for term in self.terms):
            return replace(self, factor=self.factor * factor)
        heights = [next(iter(term.parameters)) for term in self.terms]
        scaled = {name: float(self.parameters[name] * factor) for name in heights}
        return replace(self, parameters={**self.parameters, **scaled})


def schedule_from(parameters: Mapping[str, float], terms: Sequence[Term]) -> Schedule:
    """Make a schedule from those of `terms` that `parameters` name; each must be named in full."""
    used = tuple(term for term in terms if parameters.keys() & term.parameters.keys())
    wanted = [name for term in used for name in term.parameters]
    if set(wanted) != set(parameters) or not used:
        known = "; ".join(", ".join(term.parameters) for term in terms)
        raise InputError(f"the parameters must make whole terms, from: {known}")
    return Schedule(used, {name: float(parameters[name]) for name in wanted})


def parameter_slopes(schedules: Sequence[Schedule], levels: ArrayLike) -> dict[str, float]:
    """Regress each parameter of some schedules on their levels (Rogers and Planck 1984, section 5.1).

    Parameters
    ----------
    schedules
        Two or more with the same terms, such as those of several years.
    levels
        The level of each, such as its gross reproduction rate or GMR.

    Returns
    -------
    dict
        The least-squares change in each parameter for a unit of the level.

    Examples
    --------
    >>> from zonecast.schedules import fertility_schedule, parameter_slopes
    >>> years = [fertility_schedule(0.1, 0.3, mu, 0.13) for mu in (30, 32)]
    >>> round(parameter_slopes(years, [1.0, 1.5])["mu"], 6)
    4.0
    """
    values = [list(schedule.parameters.values()) for schedule in schedules]
    slopes = np.polyfit(np.asarray(levels, dtype=float), np.array(values), 1)[0]
    return dict(zip(schedules[0].parameters, slopes.tolist(), strict=True))


def at_level(schedule: Schedule, slopes: Mapping[str, float], base_level: float, level: float) -> Schedule:
    """Move a schedule's shape with its level (Rogers and Planck 1984, section 5.1).

        parameter = its value in `schedule` + slope x (level - base_level), within the parameter's bounds

    Parameters
    ----------
    schedule
        The curve at `base_level`.
    slopes
        The change in some of its parameters for a unit of the level, as `parameter_slopes` gives.
    base_level
        The level of `schedule`, such as its gross reproduction rate.
    level
        The new level.

    Returns
    -------
    Schedule
        The curve with the moved parameters. Its area is not scaled to `level`.

    Examples
    --------
    >>> from zonecast.schedules import FERTILITY_SLOPES, STANDARD_FERTILITY, at_level
    >>> round(at_level(STANDARD_FERTILITY, FERTILITY_SLOPES, 1.0, 2.0).parameters["mu"], 2)  # 32.79 + 4.21
    37.0
    """
    parameters = dict(schedule.parameters)
    for term in schedule.terms:
        for name in term.parameters.keys() & slopes.keys():
            lower, _, upper = term.parameters[name]
            base = parameters[name]
            on_the_line = base + slopes[name] * (level - base_level)
            parameters[name] = float(np.clip(on_the_line, min(lower, base), max(upper, base)))
    return Schedule(schedule.terms, parameters, factor=schedule.factor)
