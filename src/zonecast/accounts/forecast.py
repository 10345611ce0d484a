"""The accounts that the tables alone give: the forecast model of Rees 1984 (choices), section 4.1.

The start and the components are taken as known, and the end follows from them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.balance import match_arrivals, pool_oldest
from zonecast.accounts.internal_migration import InternalMigration
from zonecast.accounts.scaling import Scaler
from zonecast.accounts.transitions import coverage_from_final_count, exits_by_origin, migrants, step_measure
from zonecast.accounts.vital_rates import female_share
from zonecast.schedules.ages import FEMALE, to_cohorts
from zonecast.schedules.survival import end_weight_with_exits

_MOST_PASSES = 500  # real studies need about fifteen
_PRECISION = 1e-9  # of all person-years
_STATED_EXCESS = 0.001  # of arrivals over departures; less is rounding


def forecast_accounts(
    scaler: Scaler, internal: InternalMigration, rates: Mapping[str, Array], assumptions: list[str]
) -> Accounts:
    """Count one step's events, as rates x person-years.

    `rates` of mortality, fertility, immigration and emigration are per person-year, as zones x sexes x cohorts.
    Between two counts the person-years are known. With one, they are found along with the end population.
    """
    study, period = scaler.study, scaler.period
    girls, measure = female_share(scaler, assumptions), step_measure(internal, period.step, assumptions)
    fertility = rates["fertility"][:, FEMALE]
    if study.females_only:
        fertility, girls = fertility * girls, 1.0
    if abs(internal.excess) > _STATED_EXCESS:
        side = "arrivals exceed departures" if internal.excess > 0 else "departures exceed arrivals"
        assumptions.append(f"Internal {side} by {abs(internal.excess):.1%}; the difference counts as external.")
    stayers = study.settings.stayers or ("iterative" if period.counted else "end-population")
    if measure == "transitions" and internal.coverage is None and stayers == "end-population":
        internal = replace(internal, coverage=coverage_from_final_count(scaler, internal, rates["immigration"]))
    population = np.mean([period.history.comparable.at(year) for year in period.weighted_starts], axis=0)
    counted_years = period.step * scaler.people @ scaler.lexis.to_cohorts  # person-years, by the population counts
    usual_mortality = np.average(rates["mortality"], axis=0, weights=counted_years)
    usual_fertility = np.average(fertility, axis=0, weights=counted_years[:, FEMALE])

    def count(person_years: Array, woman_years: Array) -> Accounts:
        births = fertility * woman_years  # Rees 1984, which data, eq. 18
        start = to_cohorts(population, np.outer(births.sum(axis=1), [girls, 1 - girls]))
        accounts = Accounts(
            study.ages,
            measure,
            start,
            births,
            deaths=rates["mortality"] * person_years,
            in_migration=np.zeros_like(start),
            out_migration=np.zeros_like(start),
            immigration=rates["immigration"] * counted_years,
            emigration=rates["emigration"] * person_years,
            usual_mortality=usual_mortality,
            usual_fertility=usual_fertility,
        )
        # With stayers = "deaths", a zone's deaths stand for those of the people who started there: Rees 1989, eq. 18.
        if measure == "transitions" and period.counted and stayers != "deaths":
            accounts = exits_by_origin(accounts, *migrants(internal, accounts, person_years))
        departures, _ = migrants(internal, accounts, person_years)
        # Arrivals depend on who leaves the other zones, not on how many are at risk in their own.
        recorded_departures, arrivals = migrants(internal, accounts, counted_years)
        return pool_oldest(_with_migration(accounts, departures, arrivals, internal.excess, recorded_departures))

    if period.counted:
        return count(counted_years, counted_years[:, FEMALE])
    return _with_people_at_risk_solved(count, counted_years, study.ages.duration)


def _with_people_at_risk_solved(
    count: Callable[[Array, Array], Accounts], person_years: Array, duration: Array
) -> Accounts:
    """Find accounts whose own people at risk give their events, by an iteration like Rees 1989, eq. 31 to 33.

    `count` makes accounts from the person-years of everyone and of women. Where eq. 33 starts from each cohort's
    initial size, the first `person_years` are those of a population that stays as counted. Where eq. 32 tests each
    zone, the test here is of the sum over all cells.
    """
    woman_years = person_years[:, FEMALE]
    accounts = count(person_years, woman_years)  # in place of Rees 1989, eq. 33
    for _ in range(_MOST_PASSES):
        new_person_years = duration * _people_at_risk(accounts, person_years / duration)  # Rees 1989, eq. 31
        new_woman_years = duration * (accounts.start + np.maximum(accounts.end, 0))[:, FEMALE] / 2
        change = np.abs(new_person_years - person_years).sum() + np.abs(new_woman_years - woman_years).sum()
        person_years, woman_years = new_person_years, new_woman_years
        accounts = count(person_years, woman_years)
        if change < _PRECISION * person_years.sum():  # Rees 1989, eq. 32
            return accounts
    warn(
        "The people at risk did not converge, so the base period's rates are approximate. Check the level of "
        "migration, or use a shorter --step."
    )
    return accounts


def _people_at_risk(accounts: Accounts, earlier_at_risk: Array) -> Array:
    """Solve par = (1 - w) start + w end, where end = start + entries - hazard x par.

        par = (start + w x entries) / (1 + w x hazard)

    w is 1/2 but at very high hazards. The hazard of exit is the one that the accounts were counted with.
    """
    entries, exits = accounts.entries_and_exits
    exit_hazard = ratio(exits, earlier_at_risk)
    weight = end_weight_with_exits(ratio(accounts.deaths, earlier_at_risk), exit_hazard)
    return np.asarray((accounts.start + weight * entries) / (1 + weight * exit_hazard))


def _with_migration(
    accounts: Accounts, departures: Array, arrivals: Array, excess: float, recorded_departures: Array
) -> Accounts:
    """Add internal migration. Whichever of arrivals and departures exceeds the other has crossed the border.

    `excess` is arrivals / departures - 1 in the tables. Those who came from outside are counted on the
    `recorded_departures`, or they would multiply with their own.
    """
    arrivals = match_arrivals(arrivals, departures)
    share_abroad = max(-excess, 0)
    from_outside = max(excess, 0) * arrivals * ratio(recorded_departures.sum(axis=0), departures.sum(axis=0))
    return replace(
        accounts,
        in_migration=arrivals * (1 - share_abroad),
        out_migration=departures * (1 - share_abroad),
        immigration=accounts.immigration + from_outside,
        emigration=accounts.emigration + departures * share_abroad,
    )
