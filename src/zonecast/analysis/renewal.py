"""Where constant rates lead in the end (Rogers 2015, sections 2.3 and 6.2.3), with no matrix of rates.

Each search is for the births of every zone alone: the other ages follow from them, cohort by cohort.
"""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._acceleration import fixed_point
from zonecast._arrays import Array
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts import Rates
from zonecast.projection.groups import Split, advance_groups
from zonecast.projection.step import Stepper

_GENERATION = 29.0  # years; only a first guess, which sets how fast the search goes
_PRECISION = 1e-6
_FLOOR = 1e-6  # of a zone's present births, so that the logarithm of none is finite


@dataclass(frozen=True, eq=False)
class Limit:
    """A population by group, zone, sex and age whose shape no longer changes.

    It grows at `rate` a year, and its births are `reproduction` times those that began it.
    """

    population: Array
    rate: float
    reproduction: float
    converged: bool


def with_rates(split: Split, **factors: Array | float) -> Split:
    """Multiply some of every group's rates."""

    def scaled(rates: Rates) -> Rates:
        return replace(rates, **{name: factor * getattr(rates, name) for name, factor in factors.items()})

    return replace(split, parts=tuple(replace(part, rates=scaled(part.rates)) for part in split.parts))


def _descendants(stepper: Stepper, split: Split, births: Array, rate: float, *, whole: bool) -> tuple[Array, Array]:
    """Follow births (by mother's group and zone) through life in a population that grows at `rate`.

    Return their own births and the population; unless `whole`, stop when nobody bears children any more.
    """
    ages, growth = stepper.ages, np.exp(rate * stepper.ages.step)
    fertile = np.flatnonzero(np.any([part.rates.fertility > 1e-9 for part in split.parts], axis=(0, 1)))
    people, born = np.zeros(split.shares.shape), np.zeros(births.shape)
    cohort = split.infants(births)[..., None]
    for k in range(len(ages) if whole else min(fertile.max(initial=0) + 1, len(ages))):
        counts = split.carry(stepper, cohort, slice(k, k + 1))
        born += counts["births"][..., 0] * (k > 0)
        people[..., k : k + 1] = cohort = counts["end"] / growth
    for _ in range(500 if whole else 0):  # the open age group keeps its own survivors too
        before = people[..., -1:].copy()
        people[..., -1:] = cohort + split.carry(stepper, before, slice(-1, None))["end"] / growth
        if np.abs(people[..., -1:] - before).sum() <= _PRECISION * before.sum():
            break
    return born, people


def limit(stepper: Stepper, split: Split, births: Array, kind: str) -> Limit:
    """Search from the present `births` for the population of a `kind`.

    "stable": B = R(r) B, where R(r) is the net reproduction matrix discounted at the intrinsic rate r.
    "stationary": R0 B = R(0) B, the shape at replacement fertility; R0 is the net reproduction rate.
    "fed": B = R(0) B + the births to immigrants, which is finite if R0 is below 1.
    """
    scale = births + 1e-3 * births.mean()

    def unpack(x: Array) -> tuple[Array, float]:
        return np.maximum(np.exp(x[:-1, 0]) - _FLOOR, 0).reshape(scale.shape) * scale, x[-1, 0] / _GENERATION

    def update(x: Array) -> Array:
        now, rate = unpack(x)
        born = _descendants(stepper, split, now, rate, whole=False)[0]
        growth = np.log(born.sum() / now.sum()) * (kind == "stable")
        born *= 1 if kind == "fed" else scale.sum() / born.sum()
        return np.append(np.log(born / scale + _FLOOR), x[-1] + growth)[:, None]

    found, rate = unpack(fixed_point(update, np.zeros((scale.size + 1, 1)), tolerance=_PRECISION, most=150))
    born, people = _descendants(stepper, split, found, rate, whole=True)
    reproduction = born.sum() / found.sum()
    gap = np.abs(born / (reproduction if kind == "stationary" else 1) - found).sum()
    return Limit(people, float(rate), float(reproduction), bool(gap < 1e-3 * found.sum()))


def final_total(stepper: Stepper, split: Split, population: Array) -> float:
    """Project a population at replacement fertility until its total settles, for at most 900 years."""
    means: list[float] = []
    while len(means) < 30 and not (len(means) > 3 and np.ptp(means[-3:]) < 3e-4 * means[-1]):
        totals = []
        for _ in range(round(_GENERATION / stepper.ages.step)):  # a generation's mean has no waves
            outcome = advance_groups(stepper, population, split)
            assert outcome.shares is not None
            population, split = outcome.population, replace(split, shares=outcome.shares)
            totals.append(population.sum())
        means.append(float(np.mean(totals)))
    if np.ptp(means[-3:]) > NOTICEABLE * means[-1]:
        warn("The total had not settled after 900 years at replacement fertility, so momentum is approximate.")
    return means[-1]
