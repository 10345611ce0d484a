"""Where constant rates lead in the end (Rogers 2015, sections 2.3 and 6.2.3), by the renewal equation.

Rogers multiplies by the whole growth matrix until the shares settle. Our search is for the births of every zone alone:
the other ages follow from them, cohort by cohort, so no matrix of rates is formed.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from zonecast._arrays import Array
from zonecast._solvers import fixed_point
from zonecast._warnings import NOTICEABLE, warn
from zonecast.projection import Stepper
from zonecast.projection.groups import GroupPeriods, advance_groups

_GENERATION = 29.0  # years; only a first guess, which sets how fast the search goes
_PRECISION = 1e-6  # of each zone's births, and of the open group
_MOST_UPDATES = 150  # of the births; zones that exchange few people converge slowly, and are then reported
_SETTLED = 1e-3  # of all births: the most by which a generation may differ from the last in a converged result
_FLOOR = 1e-6  # of a zone's present births, so that the logarithm of none is finite
_LEAST_BIRTHS = 1e-3  # of the mean zone's, so that a zone with none today can come to have some
_NO_FERTILITY = 1e-9  # births a woman-year
_MOST_OPEN_STEPS = 500  # in the open age group, whose survivors dwindle long before

_MOST_GENERATIONS = 30  # about 900 years
_STEADY_GENERATIONS, _STEADY = 3, 3e-4  # a total has settled when it changes by less than this share in so many


@dataclass(frozen=True, eq=False)
class LongRun:
    """A population, as groups x zones x sexes x ages, whose shape no longer changes.

    It grows at `rate` a year, and its births are `reproduction` times those that began it.
    """

    population: Array
    rate: float
    reproduction: float
    converged: bool


def long_run(
    stepper: Stepper, groups: GroupPeriods, births: Array, kind: Literal["stable", "stationary", "with immigration"]
) -> LongRun:
    """Search for the population of a `kind`, from the present `births` B, as mothers' groups x zones.

    "stable": B = R(r) B, where R(r) is the net reproduction matrix discounted at the intrinsic rate r.
    "stationary": R0 B = R(0) B, the shape at replacement fertility; R0 is the net reproduction rate.
    "with immigration": B = R(0) B + the births to immigrants, which is finite if R0 is below 1.
    """
    scale = births + _LEAST_BIRTHS * births.mean()

    def unpack(x: Array) -> tuple[Array, float]:
        """Read B and r from one column: the logs of births over their scale, and then the growth in a generation."""
        return np.maximum(np.exp(x[:-1, 0]) - _FLOOR, 0).reshape(scale.shape) * scale, x[-1, 0] / _GENERATION

    def update(x: Array) -> Array:
        parents, rate = unpack(x)
        children, _ = _next_generation(stepper, groups, parents, rate, whole_lives=False)
        growth_left = np.log(children.sum() / parents.sum()) if kind == "stable" else 0.0
        if kind != "with immigration":  # only the shape matters
            children *= scale.sum() / children.sum()
        return np.append(np.log(children / scale + _FLOOR), x[-1] + growth_left)[:, None]

    parents, rate = unpack(fixed_point(update, np.zeros((scale.size + 1, 1)), tolerance=_PRECISION, most=_MOST_UPDATES))
    children, people = _next_generation(stepper, groups, parents, rate, whole_lives=True)
    reproduction = children.sum() / parents.sum()
    difference = np.abs(children / (reproduction if kind == "stationary" else 1) - parents).sum()
    return LongRun(people, float(rate), float(reproduction), bool(difference < _SETTLED * parents.sum()))


def _next_generation(
    stepper: Stepper, groups: GroupPeriods, births: Array, rate: float, *, whole_lives: bool
) -> tuple[Array, Array]:
    """Follow `births` through life in a population that grows at `rate` a year.

    Return their own births, R(rate) B, and the population. Unless `whole_lives`, stop at the end of childbearing.
    """
    ages, growth = stepper.ages, np.exp(rate * stepper.ages.step)
    is_fertile = np.any([part.rates.fertility > _NO_FERTILITY for part in groups.parts], axis=(0, 1))
    last_fertile = np.flatnonzero(is_fertile).max(initial=0)
    people, children = np.zeros(groups.shares.shape), np.zeros(births.shape)
    cohort = groups.infants(births)[..., None]
    for k in range(len(ages) if whole_lives else min(last_fertile + 1, len(ages))):
        counts = groups.carry(stepper, cohort, slice(k, k + 1))
        if k > 0:
            children += counts["births"][..., 0]
        cohort = counts["end"] / growth  # each older cohort was born when births were fewer
        people[..., k : k + 1] = cohort
    if whole_lives:  # the open age group keeps its own survivors too
        for _ in range(_MOST_OPEN_STEPS):
            before = people[..., -1:].copy()
            people[..., -1:] = cohort + groups.carry(stepper, before, slice(-1, None))["end"] / growth
            if np.abs(people[..., -1:] - before).sum() <= _PRECISION * before.sum():
                break
    return children, people


def final_total(stepper: Stepper, groups: GroupPeriods, population: Array) -> float:
    """Project a population at replacement fertility until its total settles, and return that, in people."""
    means: list[float] = []
    for generation in range(_MOST_GENERATIONS):
        totals = []
        for _ in range(round(_GENERATION / stepper.ages.step)):  # a generation's mean has no waves
            outcome = advance_groups(stepper, population, groups)
            assert outcome.shares is not None
            population, groups = outcome.population, replace(groups, shares=outcome.shares)
            totals.append(population.sum())
        means.append(float(np.mean(totals)))
        change = np.ptp(means[-_STEADY_GENERATIONS:])
        if generation >= _STEADY_GENERATIONS and change < _STEADY * means[-1]:
            break
    if change > NOTICEABLE * means[-1]:
        warn("The total had not settled after 900 years at replacement fertility, so momentum is approximate.")
    return means[-1]
