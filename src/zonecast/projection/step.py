"""One period of the two-sex multiregional projection, with no matrix of rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts import Accounts, Rates
from zonecast.accounts.accounts import COMPONENTS, StepMeasure
from zonecast.schedules.ages import Ages, to_cohorts, to_groups
from zonecast.schedules.mortality import end_weight_with_exits


class Arrivals(Protocol):
    """Where given departures arrive."""

    def among(self, columns: Array, *, rough: bool = False) -> Callable[[Array], Array]:
        """Return what turns departures into arrivals, both as zones x some `columns` of sexes x cohorts.

        If `rough`, seven digits are enough.
        """

    def flows(self, departures: Array) -> Array:
        """Return origins x destinations for the departures of all columns."""


TOLERANCE = 1e-9
"""Iteration ends when no population at risk changes by more than this share of itself."""

_ROUGH = 1e-7  # the relative error of single precision
_NOBODY = 1e-6  # people; smaller cohorts need no relative precision
_MOST_ITERATIONS = 2000
_MOST_ADMITTED = 0.9  # net, for each person at risk in a period; from 1 the step may have no solution


@dataclass(frozen=True, eq=False)
class Period:
    """All that drives one step. `out_rates` are per person-year, as zones x sexes x cohorts."""

    rates: Rates
    out_rates: Array
    arrivals: Arrivals

    def infants(self, births: Array) -> Array:
        """Split births by sex, along a new last axis."""
        return np.asarray(births[..., None] * [self.rates.female_share, 1 - self.rates.female_share])


@dataclass(frozen=True, eq=False)
class Outcome:
    """A projected period: its accounts, the population at its end, and the emigrants for whom there was nobody.

    With groups, it also has their `shares` of that population and their `departures`.
    """

    accounts: Accounts
    population: Array
    capped: float
    shares: Array | None = None
    departures: Array | None = None


@dataclass(frozen=True)
class Stepper:
    """The step for some ages and one measure of migration."""

    ages: Ages
    measure: StepMeasure = "moves"
    tolerance: float = TOLERANCE

    def advance(self, population: Array, period: Period) -> Outcome:
        """Project people by zone, sex and age over one step (Rees 1989, eq. 1 to 6)."""
        # The infants are projected with the rest, as whole arrays are fastest, and again once births are known.
        start = to_cohorts(population)
        counts = self.carry(period, start, slice(None))
        births = self.births(period, start, counts["end"], slice(None))
        births[:, 0] = 0
        start[:, :, 0] = period.infants(births.sum(axis=1))
        for name, values in self.carry(period, start[..., :1], slice(1)).items():
            counts[name][..., :1] = values
        end, capped = counts.pop("end"), float(counts.pop("capped").sum())
        return Outcome(Accounts(self.ages, self.measure, start, births, **counts), to_groups(end), capped)

    def births(self, period: Period, start: Array, end: Array, cohorts: slice) -> Array:
        """Return births by zone and some `cohorts` of mothers: fertility x years x the mean female population."""
        return np.asarray(
            (period.rates.fertility[:, cohorts] * self.ages.duration[cohorts]) * (start[:, 0] + end[:, 0]) / 2
        )

    def carry(self, period: Period, start: Array, cohorts: slice) -> dict[str, Array]:
        """Take zones x sexes x some `cohorts` to the period's end; return their components, "end" and "capped".

        Moves solve (I + M/2) P1 = (I - M/2) P0 + immigrants (Rees 1989, eq. 29 and 37) by iteration on the population
        at risk (eq. 31 to 33). Transitions multiply survival by migration conditional on survival (eq. 21).
        """
        rates, years, zones = period.rates, self.ages.duration[cohorts], len(start)
        per_year = rates.mortality, period.out_rates, rates.emigration, rates.immigration
        forces = _Forces(
            *((rate[..., cohorts] * years).reshape(zones, -1) for rate in per_year),
            *(people[..., cohorts].reshape(zones, -1) for people in (rates.immigrants, rates.emigrants)),
        )
        columns = np.arange(period.out_rates[0].size).reshape(2, -1)[:, cohorts].ravel()
        if self.measure == "moves":
            step = _Linear(start.reshape(zones, -1), forces, forces.leaving)
            counts = _moves(step, period.arrivals, columns, self.tolerance)
        else:
            counts = _transitions(_Linear(start.reshape(zones, -1), forces, 0.0), period.arrivals, columns)
        return {name: values.reshape(start.shape) for name, values in counts.items()}


@dataclass(frozen=True, eq=False)
class _Forces:
    """Rates times the years at risk, and counts, as zones x columns."""

    dying: Array
    leaving: Array
    emigrating: Array
    admitted: Array
    immigrants: Array
    emigrants: Array


class _Linear:
    """The step within each zone: par = w P0 + (1 - w) P1, where P1 = P0 + entries - loss x par.

    w is 1/2, or less at very high death rates (see `end_weight`). Where the loss exceeds 2 it is at most 1 / loss:
    all who were there at the start then leave, and no more. So no population is ever negative.
    """

    def __init__(self, start: Array, forces: _Forces, leaving: Array | float) -> None:
        exits = forces.dying + forces.emigrating
        self.start, self.forces = start, forces
        self.admitted = np.minimum(forces.admitted, exits + _MOST_ADMITTED)
        loss = exits + leaving - self.admitted
        self.late = end_weight_with_exits(forces.dying, loss)
        self.share = 1 / (1 + self.late * loss)
        self.remaining = start * np.maximum(1 - (1 - self.late) * loss, 0)
        self.emigrants = np.minimum(forces.emigrants, self.remaining + forces.immigrants)
        self.at_risk = (start + self.late * (forces.immigrants - self.emigrants)) * self.share

    def counts(self, at_risk: Array, departures: Array, arrivals: Array) -> dict[str, Array]:
        forces = self.forces
        deaths, emigration = forces.dying * at_risk, forces.emigrating * at_risk + self.emigrants
        immigration = self.admitted * at_risk + forces.immigrants
        end = self.start + arrivals + immigration - deaths - departures - emigration
        values = (deaths, arrivals, departures, immigration, emigration)
        capped = forces.emigrants - self.emigrants
        return {**dict(zip(COMPONENTS, values, strict=True)), "end": np.maximum(end, 0), "capped": capped}


def _moves(step: _Linear, arrivals: Arrivals, columns: Array, tolerance: float) -> dict[str, Array]:
    """Sum the series of first arrivals, arrivals of those who move again, and so on, until it adds nothing.

    This is par = (P0 + (arrivals(o par) + immigrants) / 2) / (1 + (o + d + e) / 2), iterated from below. Most
    cohorts are done long before those of student age, and drop out. Small terms need only single precision.
    """
    leaving, gain = step.forces.leaving, step.late * step.share
    arrived = arrivals.among(columns)(leaving * step.at_risk)
    again, unit = leaving * gain, gain / (step.at_risk + gain * arrived + _NOBODY)
    live, term, left = np.arange(len(columns)), arrived, _MOST_ITERATIONS
    size = (term * unit).max(axis=0)
    while left and (unfinished := size > tolerance).any():
        # Arrivals from the next term are about `again` times this one.
        rough = bool(size.max() * min(again.max(), 1) * _ROUGH < tolerance)
        kind = np.float32 if rough else np.float64
        live = live[unfinished]
        term, again, unit = (
            np.compress(unfinished, values, axis=1).astype(kind, copy=False) for values in (term, again, unit)
        )
        spread, total = arrivals.among(columns[live], rough=rough), np.zeros_like(term)
        while left:
            term, left = spread(np.multiply(again, term)), left - 1
            total += term
            size = (term * unit).max(axis=0)
            if not rough or np.mean(size > tolerance) < 0.7:
                break
        arrived[:, live] += total
    if size.max() > tolerance:
        warn(
            f"The step did not converge in {_MOST_ITERATIONS:,} iterations, since people move so many times within "
            "it, so where they end is approximate. Check the level of migration, or use a shorter --step."
        )
    at_risk = step.at_risk + gain * arrived
    departures = leaving * at_risk
    # What the series leaves out is put back in proportion, so that internal migration sums to exactly zero.
    arrived *= ratio(departures.sum(axis=0), arrived.sum(axis=0))
    return step.counts(at_risk, departures, arrived)


def _transitions(step: _Linear, arrivals: Arrivals, columns: Array) -> dict[str, Array]:
    survivors = step.remaining * step.share * (1 - ratio(step.emigrants, step.remaining + step.forces.immigrants))
    departures = np.minimum(step.forces.leaving, 1) * survivors
    return step.counts(step.at_risk, departures, arrivals.among(columns)(departures))
