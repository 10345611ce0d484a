"""The one projection loop, which every migration model goes through."""

from collections.abc import Callable, Iterable, Iterator

from zonecast._arrays import Array
from zonecast.projection.groups import Split, advance_groups
from zonecast.projection.step import Outcome, Period, Stepper

Conditions = Callable[[int, Array, Array | None], tuple[Period, Split | None]]
"""Given a year, its population and any groups' shares of that: everyone's period, and any groups' own."""


def periods(
    stepper: Stepper, population: Array, years: Iterable[int], conditions: Conditions
) -> Iterator[tuple[Period, Split | None, Outcome]]:
    """Project the periods that start in `years`, one at a time, so that callers keep only what they need."""
    shares = None
    for year in years:
        period, split = conditions(year, population, shares)
        outcome = stepper.advance(population, period) if split is None else advance_groups(stepper, population, split)
        yield period, split, outcome
        population, shares = outcome.population, outcome.shares
