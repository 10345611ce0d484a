"""Moves and transitions, and the way from each to the counts of one step."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts, StepMeasure
from zonecast.accounts.base_period import population_at
from zonecast.accounts.internal_migration import Internal
from zonecast.accounts.scaling import Scaler
from zonecast.schedules.ages import to_cohorts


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


def exits_by_origin(accounts: Accounts, departures: Array, arrivals: Array) -> Accounts:
    """Book deaths and emigrants to the zones where they started, as transition accounts do.

    Some who die in a zone came from another: K_died = K_survived (d / 2) / (1 - d / 2), with d from
    people at risk who include the migrants (Rees 1984, which data, eq. 1 to 5).
    """
    exits = accounts.deaths + accounts.emigration
    came, left = np.zeros_like(exits), np.zeros_like(exits)
    for _ in range(5):
        rate = np.clip(ratio(exits, accounts.at_risk + (arrivals - departures + came - left) / 2), 0, 1)
        came = np.minimum(arrivals * rate / (2 - rate), exits)
        left = departures * ratio(came.sum(axis=0), departures.sum(axis=0))

    def moved(counts: Array) -> Array:
        theirs = came * ratio(counts, exits)
        return np.asarray(counts - theirs + left * ratio(theirs.sum(axis=0), left.sum(axis=0)))

    return replace(accounts, deaths=moved(accounts.deaths), emigration=moved(accounts.emigration))


def counted_from_the_end(scaler: Scaler, internal: Internal, immigration: Array) -> Array:
    """Survivors by origin for each person at risk, from the population at the census.

    Stayers are that population less those who came (Rees 1989, eq. 16). `immigration` is per person-year.
    """
    level, ages = internal.level, scaler.study.ages
    assert level is not None
    people = scaler.observed(level)[1] @ scaler.lexis.to_cohorts / ages.duration
    end = np.mean([population_at(scaler.study, year + ages.step) for year in scaler.period.years_of(level)], axis=0)
    # Group c at the end is cohort c; the open group is shared between the last two cohorts.
    cohorts = to_cohorts(end)[..., [*range(1, len(ages) + 1), len(ages)]]
    cohorts[..., -2:] *= ratio(people[..., -2:], people[..., -2:].sum(axis=-1, keepdims=True))
    counted = ratio(cohorts, people, 1.0) - (internal.arrivals - internal.departures + immigration) * ages.duration
    return np.asarray(np.maximum(counted, internal.departures * ages.duration + 1e-9))
