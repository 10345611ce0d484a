"""The one projection loop, which every migration model goes through."""

from collections.abc import Callable, Iterable, Iterator

from zonecast._arrays import Array
from zonecast.projection.groups import GroupPeriods, advance_groups
from zonecast.projection.step import Outcome, Period, Stepper

Conditions = Callable[[int, Array, Array | None], tuple[Period, GroupPeriods | None]]
"""Given a year, its population and any groups' shares of that: everyone's period, and any groups' own."""


def periods(
    stepper: Stepper, population: Array, years: Iterable[int], conditions: Conditions
) -> Iterator[tuple[Period, GroupPeriods | None, Outcome]]:
    """Project period after period. They are yielded one at a time, so that callers keep only what they need.

    Parameters
    ----------
    stepper
        The step.
    population
        People at the start, as zones x sexes x ages.
    years
        The year in which each period starts.
    conditions
        Called with a year, its population and any groups' shares of that. It returns the `Period` of everyone, and
        the groups' own periods or None.

    Yields
    ------
    period : Period
        The rates that were used.
    groups : GroupPeriods or None
        Those of any groups.
    outcome : Outcome
        The accounts, and the people at the end.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> people = model.study.population[-1].to_numpy()
    >>> period = model.drivers(1971, people).period
    >>> from zonecast.projection import periods
    >>> steps = periods(model.stepper, people, [1971, 1976], lambda year, population, shares: (period, None))
    >>> [outcome.population.shape for _, _, outcome in steps]
    [(10, 2, 18), (10, 2, 18)]
    """
    shares = None
    for year in years:
        period, split = conditions(year, population, shares)
        outcome = stepper.advance(population, period) if split is None else advance_groups(stepper, population, split)
        yield period, split, outcome
        population, shares = outcome.population, outcome.shares
