"""Moves and transitions, and the way from each to the counts of one step. Arrays are zones x sexes x cohorts."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast.accounts.accounts import Accounts, StepMeasure, to_final_cohorts
from zonecast.accounts.internal_migration import InternalMigration
from zonecast.accounts.scaling import Scaler

# Limits on the correction from a cohort's people at mid-interval to its survivors, for cells with a handful of people
_FASTEST_NET_DEPARTURES = 1  # a year, for each person
_MOST_LOG_SHORTFALL = 1  # so that survivors are at least a third of those people
_REBOOKING_PASSES = 5  # each cuts the error by about the death hazard


def step_measure(internal: InternalMigration, step: int, assumptions: list[str]) -> StepMeasure:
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


def migrants(internal: InternalMigration, accounts: Accounts, person_years: Array) -> tuple[Array, Array]:
    """Count departures and arrivals in one step, given the other components and the person-years lived."""
    departures, arrivals, level = internal.departures, internal.arrivals, internal.level
    if level is None or level.spec.measure == "moves":
        return departures * person_years, arrivals * person_years
    coverage = np.full_like(departures, np.nan) if internal.coverage is None else internal.coverage
    if accounts.measure == "transitions":
        # A census misses people, so its migrants are taken as shares of its own survivors (Rees 1989, eq. 19 and 21).
        years = np.where(np.isnan(coverage), person_years, ratio(accounts.survivors * accounts.ages.duration, coverage))
        return departures * years, arrivals * years

    # Transitions over another interval T than the step become moves. Their base is the survivors of those who started
    # in the zone. For each person there at mid-interval, exp(-growth x T / 2) started, and exp(-exits x T) of those
    # survive. Exits are deaths and emigration; growth is immigration and net arrivals, less exits. So
    #     survivors = exp(-(exits + immigration + net arrivals) x T / 2)
    interval = level.spec.interval
    exits_and_immigration = ratio(accounts.deaths + accounts.emigration + accounts.immigration, person_years)
    rates = exits_and_immigration + arrivals - departures
    survivors = np.exp(-interval * np.clip(rates, -_FASTEST_NET_DEPARTURES, 2 * _MOST_LOG_SHORTFALL / interval) / 2)
    at_risk = np.where(np.isnan(coverage), survivors, coverage)
    chance = np.minimum(departures * interval / at_risk, 1)
    moves = moves_per_person(chance) / interval
    # Moves beyond the transitions cancel: each adds one arrival and one departure (Rees 1984, which data, 2.3).
    net = (arrivals - departures) * survivors / at_risk
    return moves * person_years, np.maximum(moves + net, 0) * person_years


def exits_by_origin(accounts: Accounts, departures: Array, arrivals: Array) -> Accounts:
    """Book deaths and emigrants to the zones where they started, which improves on Rees 1989, eq. 18.

        migrants who die = surviving migrants x (d / 2) / (1 - d / 2)

    d is the destination's hazard, over people at risk who include the migrants (Rees 1984, which data, eq. 1 to 5).
    Without pairs of zones at hand, they are shared among origins as departures are. The paper leaves the weights of
    eq. 3 open. Here every migrant, alive or dead at the end, counts a half at the destination and not at the origin.
    """
    exits = accounts.deaths + accounts.emigration
    of_arrivals, of_departures = np.zeros_like(exits), np.zeros_like(exits)  # the exits of migrants
    for _ in range(_REBOOKING_PASSES):
        at_risk = accounts.at_risk + (arrivals - departures + of_arrivals - of_departures) / 2  # eq. 3
        hazard = np.clip(ratio(exits, at_risk), 0, 1)  # eq. 2
        of_arrivals = np.minimum(arrivals * hazard / (2 - hazard), exits)  # eq. 1
        of_departures = departures * ratio(of_arrivals.sum(axis=0), departures.sum(axis=0))

    def by_origin(counts: Array) -> Array:
        started_elsewhere = of_arrivals * ratio(counts, exits)
        ended_elsewhere = of_departures * ratio(started_elsewhere.sum(axis=0), of_departures.sum(axis=0))
        return np.asarray(counts - started_elsewhere + ended_elsewhere)

    return replace(accounts, deaths=by_origin(accounts.deaths), emigration=by_origin(accounts.emigration))


def coverage_from_final_count(scaler: Scaler, internal: InternalMigration, immigration: Array) -> Array:
    """Return survivors by origin for each person at risk, from the population at the census.

    Stayers are that population less those who came (Rees 1989, eq. 16), and survivors are stayers plus those who
    left. `immigration` is per person-year.
    """
    level, ages, counts = internal.level, scaler.study.ages, scaler.period.history.at_risk
    assert level is not None
    _, exposure = scaler.observed(level)
    at_risk = exposure @ scaler.lexis.to_cohorts / ages.duration
    years = scaler.period.weighted(scaler.period.years_of(level), ages.step)
    end = np.mean([counts.at(year + ages.step) for year in years], axis=0)
    net_arrivals = (internal.arrivals - internal.departures + immigration) * ages.duration
    survivors = ratio(to_final_cohorts(end, at_risk), at_risk, 1.0) - net_arrivals
    return np.asarray(np.maximum(survivors, internal.departures * ages.duration + NOBODY))
