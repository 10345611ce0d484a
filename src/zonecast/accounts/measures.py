"""Moves and transitions, and the way from each to the counts of one step."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts, StepMeasure
from zonecast.accounts.internal import Internal


def step_measure(internal: Internal, step: int, assumptions: list[str]) -> StepMeasure:
    """Project transitions as transitions where their interval is the step, and everything else as moves."""
    level = internal.level
    if level is None or level.spec.measure == "moves":
        return "moves"
    if not level.has("age") or level.ages[0].first > 0:
        assumptions.append("Migrants born within the interval are not counted, and are estimated from older children.")
    if level.spec.interval == step:
        return "transitions"
    assumptions.append(
        f"The {level.spec.interval}-year transitions are turned into moves for a {step}-year step, assuming that "
        "the chance of moving is steady, is the same for those who have just moved, and that nobody returns."
    )
    return "moves"


def moves_per_person(chance: Array) -> Array:
    """Moves per person at risk that give a `chance` of being elsewhere at the end: m = p / (1 - p / 2).

    This inverts p = 1 - (1 - m / 2) / (1 + m / 2), Rees 1989, eq. 29, for a zone to which nobody returns.
    """
    return np.asarray(chance / (1 - chance / 2))


def migrants(internal: Internal, accounts: Accounts, exposure: Array) -> tuple[Array, Array]:
    """Count departures and arrivals in one step, given the other components and the person-years lived."""
    departures, arrivals, level = internal.departures, internal.arrivals, internal.level
    if level is None or level.spec.measure == "moves":
        return departures * exposure, arrivals * exposure
    counted = np.full_like(departures, np.nan) if internal.counted is None else internal.counted
    if accounts.measure == "transitions":
        # A census misses people; its stayers say how many, as they make up the survivors with the migrants.
        years = np.where(np.isnan(counted), exposure, ratio(accounts.survivors * accounts.ages.duration, counted))
        return departures * years, arrivals * years
    interval = level.spec.interval
    loss = ratio(accounts.deaths + accounts.emigration + accounts.immigration, exposure)
    # Survivors by origin, for each person of the mid-interval population
    survivors = np.exp(-interval * np.clip(loss + arrivals - departures, -1, 2 / interval) / 2)
    base = np.where(np.isnan(counted), survivors, counted)
    chance = np.minimum(departures * interval / base, 1)
    moves = moves_per_person(chance) / interval
    # Moves beyond the transitions cancel: each adds one arrival and one departure (Rees 1984, which data, 2.3).
    net = (arrivals - departures) * survivors / base
    return moves * exposure, np.maximum(moves + net, 0) * exposure
