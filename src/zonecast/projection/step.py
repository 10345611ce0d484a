"""One period of the two-sex multiregional projection, with no matrix of rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts, Rates
from zonecast.accounts.accounts import COMPONENTS, StepMeasure
from zonecast.schedules.ages import Ages, to_cohorts, to_groups

Arrivals = Callable[[Array, Array], Array]
"""Turns departures (zones x some columns) into arrivals, given which columns of sexes x cohorts they are."""

TOLERANCE = 1e-10
"""Iteration ends when no zone's population at risk changes by more than this share of itself."""

_MOST_ITERATIONS = 2000
_MOST_ADMITTED = 0.9  # net, for each person at risk in a period; from 1 the step may have no solution


@dataclass(frozen=True, eq=False)
class Outcome:
    """A projected period: its accounts, the population at its end, and the emigrants for whom there was nobody."""

    accounts: Accounts
    population: Array
    capped: float


def advance(
    population: Array,
    rates: Rates,
    out_rates: Array,
    arrivals: Arrivals,
    *,
    ages: Ages,
    measure: StepMeasure = "moves",
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Project people by zone, sex and age over one step (Rees 1989, eq. 1 to 6).

    Moves solve (I + M/2) P1 = (I - M/2) P0 + immigrants (eq. 29 and 37) by iteration on the population at
    risk (eq. 31 to 33). Transitions multiply survival by migration conditional on survival (eq. 21).
    Births come from the mean female population, and then go through the same step.
    """
    shape = out_rates.shape
    start = to_cohorts(population)
    counts = {name: np.zeros(shape) for name in (*COMPONENTS, "end", "capped")}
    cohort = np.tile(np.arange(shape[2]), 2)

    def project(columns: Array) -> None:
        def take(values: Array) -> Array:
            return np.take(values.reshape(len(values), -1), columns, axis=1)

        years = ages.duration[cohort[columns]]
        forces = _Forces(
            dying=take(rates.mortality) * years,
            leaving=take(out_rates) * years,
            emigrating=take(rates.emigration) * years,
            admitted=take(rates.immigration) * years,
            immigrants=take(rates.immigrants),
            emigrants=take(rates.emigrants),
        )
        if measure == "moves":
            result = _moves(take(start), forces, lambda x, some: arrivals(x, columns[some]), tolerance)
        else:
            result = _transitions(take(start), forces, lambda x, some: arrivals(x, columns[some]))
        for name, values in result.items():
            counts[name].reshape(shape[0], -1)[:, columns] = values

    project(np.flatnonzero(cohort > 0))
    births = rates.fertility * ages.duration * (start[:, 0] + counts["end"][:, 0]) / 2
    start[:, :, 0] = np.outer(births.sum(axis=1), [rates.female_share, 1 - rates.female_share])
    project(np.flatnonzero(cohort == 0))
    end, capped = counts.pop("end"), float(counts.pop("capped").sum())
    return Outcome(Accounts(ages, measure, start, births, **counts), to_groups(end), capped)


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

    w is 1/2, except that where the loss exceeds 2 it is 1 / loss: all who were there at the start then
    leave, and no more. So no population is ever negative.
    """

    def __init__(self, start: Array, forces: _Forces, leaving: Array | float) -> None:
        exits = forces.dying + forces.emigrating
        self.start, self.forces = start, forces
        self.admitted = np.minimum(forces.admitted, exits + _MOST_ADMITTED)
        loss = exits + leaving - self.admitted
        self.late = 1 - 1 / np.maximum(loss, 2)
        self.share = 1 / (1 + self.late * loss)
        self.remaining = start * np.maximum(1 - loss / 2, 0)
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


def _moves(start: Array, forces: _Forces, arrivals: Arrivals, tolerance: float) -> dict[str, Array]:
    """Sum the series of first arrivals, arrivals of those who move again, and so on, until it adds nothing.

    This is par = (P0 + (arrivals(o par) + immigrants) / 2) / (1 + (o + d + e) / 2), iterated from below.
    Each cohort stops when it is done, and most are done long before those of student age.
    """
    step = _Linear(start, forces, forces.leaving)
    gain = step.late * step.share
    at_risk, arrived = np.zeros_like(start), np.zeros_like(start)
    live, added = np.arange(start.shape[1]), step.at_risk
    for _ in range(_MOST_ITERATIONS):
        newcomers = arrivals(forces.leaving[:, live] * added, live)
        at_risk[:, live] += added
        arrived[:, live] += newcomers
        added = gain[:, live] * newcomers
        unfinished = (added > tolerance * at_risk[:, live] + 1e-300).any(axis=0)
        if not unfinished.any():
            break
        live, added = live[unfinished], added[:, unfinished]
    return step.counts(at_risk, forces.leaving * at_risk, arrived)


def _transitions(start: Array, forces: _Forces, arrivals: Arrivals) -> dict[str, Array]:
    step = _Linear(start, forces, 0.0)
    survivors = step.remaining * step.share * (1 - ratio(step.emigrants, step.remaining + forces.immigrants))
    departures = np.minimum(forces.leaving, 1) * survivors
    return step.counts(step.at_risk, departures, arrivals(departures, np.arange(start.shape[1])))
