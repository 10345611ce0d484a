"""Model age schedules as sums of a few terms (Rees 1989, eq. 39 and Table 6)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array

Shape = Callable[..., tuple[Array, list[Array]]]
"""A term's value at given ages and parameters, with its derivative by each parameter."""


def falling(x: Array, a: Array, alpha: Array) -> tuple[Array, list[Array]]:
    """Return a exp(-alpha x), for age x in years."""
    unit = np.exp(-alpha * x)
    return a * unit, [unit, -x * a * unit]


def rising(x: Array, a: Array, alpha: Array) -> tuple[Array, list[Array]]:
    """Return a exp(alpha x), for age x in years."""
    unit = np.exp(alpha * x)
    return a * unit, [unit, x * a * unit]


def double_exponential(x: Array, a: Array, alpha: Array, mu: Array, lam: Array) -> tuple[Array, list[Array]]:
    """Return a exp(-alpha (x - mu) - exp(-lambda (x - mu))): a peak near age mu (Rees 1989, Table 6)."""
    past = x - mu
    ascent = np.exp(np.minimum(-lam * past, 6.0))  # beyond this the term is zero to all purposes
    unit = np.exp(np.maximum(-alpha * past - ascent, -300.0)) * (ascent < 400)
    value = a * unit
    return value, [unit, -past * value, (alpha - lam * ascent) * value, past * ascent * value]


def constant(x: Array, c: Array) -> tuple[Array, list[Array]]:
    """Return c at every age."""
    one = np.ones_like(c * x)
    return c * one, [one]


@dataclass(frozen=True)
class Term:
    """One term of a schedule. Each parameter has a lower bound, a usual value and an upper bound."""

    shape: Shape
    parameters: Mapping[str, tuple[float, float, float]]


@dataclass(frozen=True)
class Schedule:
    """A model age curve. Call it with ages in years to get rates per person-year."""

    terms: tuple[Term, ...]
    parameters: Mapping[str, float]
    r_squared: float | None = None

    def __call__(self, ages: ArrayLike) -> Array:
        """Return the rates at exact ages."""
        x = np.asarray(ages, dtype=float)
        values = [term.shape(x, *(self.parameters[name] for name in term.parameters))[0] for term in self.terms]
        return np.asarray(sum(values))

    def __repr__(self) -> str:
        return "Schedule(" + ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items()) + ")"

    def scaled(self, factor: float) -> "Schedule":
        """Multiply the curve by `factor`, through the height that is each term's first parameter."""
        heights = [next(iter(term.parameters)) for term in self.terms]
        scaled = {name: float(self.parameters[name] * factor) for name in heights}
        return Schedule(self.terms, {**self.parameters, **scaled}, self.r_squared)


def schedule_from(parameters: Mapping[str, float], terms: Sequence[Term]) -> Schedule:
    """Make a schedule from those of `terms` that `parameters` name; each must be named in full."""
    used = tuple(term for term in terms if parameters.keys() & term.parameters.keys())
    wanted = [name for term in used for name in term.parameters]
    if set(wanted) != set(parameters) or not used:
        known = "; ".join(", ".join(term.parameters) for term in terms)
        raise ValueError(f"the parameters must make whole terms, from: {known}")
    return Schedule(used, {name: float(parameters[name]) for name in wanted})


def parameter_slopes(schedules: Sequence[Schedule], levels: ArrayLike) -> dict[str, float]:
    """Regress each parameter of some schedules on their levels, such as the GRR or the GMR."""
    values = [list(schedule.parameters.values()) for schedule in schedules]
    slopes = np.polyfit(np.asarray(levels, dtype=float), np.array(values), 1)[0]
    return dict(zip(schedules[0].parameters, slopes.tolist(), strict=True))


def at_level(schedule: Schedule, slopes: Mapping[str, float], base_level: float, level: float) -> Schedule:
    """Move a schedule's shape with its level: parameter = intercept + slope x level, within its bounds.

    The intercepts are those at which `base_level` returns `schedule` (Rogers and Planck 1984, section 5.1).
    """
    moved = dict(schedule.parameters)
    for term in schedule.terms:
        for name in term.parameters.keys() & slopes.keys():
            lower, _, upper = term.parameters[name]
            base = moved[name]
            moved[name] = float(np.clip(base + slopes[name] * (level - base_level), min(lower, base), max(upper, base)))
    return Schedule(schedule.terms, moved)
