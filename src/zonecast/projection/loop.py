"""The one projection loop, which every migration model goes through."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from zonecast._arrays import Array
from zonecast.accounts import Rates
from zonecast.accounts.accounts import StepMeasure
from zonecast.projection.step import TOLERANCE, Arrivals, Outcome, advance
from zonecast.schedules import Ages


class Migration(Arrivals, Protocol):
    """Where given departures arrive, and by which pairs of zones."""

    def flows(self, departures: Array) -> Array:
        """Return origins x destinations for the departures of all columns."""


@dataclass(frozen=True, eq=False)
class Period:
    """All that drives one step. `out_rates` are per person-year, as zones x sexes x cohorts."""

    rates: Rates
    out_rates: Array
    arrivals: Migration


Conditions = Callable[[int, Array], Period]
"""Gives the period that starts in a year with a population."""


def periods(
    population: Array,
    years: Iterable[int],
    conditions: Conditions,
    *,
    ages: Ages,
    measure: StepMeasure,
    tolerance: float = TOLERANCE,
) -> Iterator[tuple[Period, Outcome]]:
    """Project the periods that start in `years`, one at a time, so that callers keep only what they need."""
    for year in years:
        period = conditions(year, population)
        outcome = advance(
            population,
            period.rates,
            period.out_rates,
            period.arrivals,
            ages=ages,
            measure=measure,
            tolerance=tolerance,
        )
        yield period, outcome
        population = outcome.population
