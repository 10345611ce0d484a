"""Assembling the accounts of a study's base period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, listing
from zonecast._warnings import collected, warn
from zonecast.accounts import closing, vital_rates
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.balance import feasible, match_arrivals, pool_oldest
from zonecast.accounts.base_period import BasePeriod, base_period, population_at
from zonecast.accounts.external_migration import external_migration
from zonecast.accounts.internal_migration import Internal, internal_migration
from zonecast.accounts.old_age import OpenAge, around_open_age
from zonecast.accounts.scaling import Scaler
from zonecast.accounts.series import Series, longest_series
from zonecast.accounts.transitions import counted_from_the_end, exits_by_origin, migrants, step_measure
from zonecast.accounts.vital_signs.of_gaps import (
    check_direction,
    check_internal_totals,
    check_life_expectancy,
    check_national_gap,
    check_net_external,
    check_zone_gaps,
)
from zonecast.accounts.vital_signs.of_population import check_population
from zonecast.accounts.vital_signs.of_tables import check_tables
from zonecast.schedules.ages import to_cohorts
from zonecast.schedules.mortality import end_weight_with_exits
from zonecast.study import Study
from zonecast.study.config import AccountsMethod

_EXTERNAL = ("immigration", "emigration", "net_external")
_MOST_PASSES = 500
_PRECISION = 1e-9  # of all person-years


@dataclass(frozen=True, eq=False)
class Base:
    """All that the base period says: its accounts, what the tables hold of migration, and what was assumed.

    `gap` is the final count less what the tables lead to, by zone, sex and cohort; None with only one count.
    `series` holds the past of fertility, mortality, immigration and emigration, where tables have it.
    `births_from_infants` is how far the count of infants, and not the tables, set the births.
    """

    study: Study
    period: BasePeriod
    method: AccountsMethod
    accounts: Accounts
    gap: Array | None
    internal: Internal
    series: Mapping[str, Series]
    assumptions: tuple[str, ...]
    open_age: OpenAge | None = None
    births_from_infants: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def year(self) -> float:
        """The middle of the base period, from which trends run."""
        if self.period.counted:
            return float(np.mean(self.period.starts)) + self.period.step / 2
        return self.study.base_year - self.period.length / 2

    @property
    def migration_has_ages(self) -> bool:
        """Whether the tables, or the change between two counts, say anything of the ages of migrants."""
        return self.internal.has_ages or (self.method == "constrained" and self.study.counted_by_age)

    @property
    def arrivals_known(self) -> bool:
        """Whether the tables, or the change between two counts, say where migrants arrive."""
        return self.method == "constrained" or bool(self.study.of("flows", "in_migration"))

    def closure_errors(self) -> pd.DataFrame | None:
        """Tabulate by zone how far the tables were from the final count of an average step, the worst first."""
        if self.gap is None:
            return None
        gap, people = self.gap.sum(axis=(1, 2)), self.accounts.start[..., 1:].sum(axis=(1, 2))
        table = pd.DataFrame({"name": self.study.zones.frame.name, "gap": gap, "percent": 100 * ratio(gap, people)})
        return table.sort_values("percent", key=abs, ascending=False)


def build_accounts(study: Study) -> Base:
    """Estimate every component by period-cohort for one average step of the base period."""
    with collected() as warnings:
        base = _estimated(study)
    return replace(base, warnings=tuple(warnings))


def _estimated(study: Study) -> Base:
    period, assumptions = base_period(study), list[str]()
    check_population(study, period)
    check_tables(study, period)
    scaler, method = Scaler(study, period), _method(study, period)
    internal = internal_migration(scaler, assumptions, adjusted=method == "constrained")
    rates = {
        "mortality": vital_rates.mortality(scaler, assumptions),
        "fertility": vital_rates.fertility(scaler, assumptions),
    }
    rates["immigration"], rates["emigration"] = external_migration(scaler, assumptions)
    tables = {
        "mortality": study.of("deaths", "mortality"),
        "fertility": [vital_rates.by_mother(table) for table in study.of("births", "fertility")],
        **{kind: study.of(kind) for kind in ("immigration", "emigration")},
    }
    series = {name: found for name in rates if (found := longest_series(scaler, tables[name], rates[name]))}
    accounts = _recorded(scaler, internal, {name: scaler.by_cohort(grid) for name, grid in rates.items()}, assumptions)

    open_age, gap, doubt = around_open_age(scaler, rates["mortality"], accounts), None, _doubt(study, period)
    check_internal_totals(study, period, internal.excess)
    check_net_external(study, period, accounts)
    check_life_expectancy(study, period, accounts)
    if period.counted:
        counted = np.mean([population_at(study, year + period.step) for year in period.starts], axis=0)
        gap = closing.discrepancy(accounts, counted)
        check_national_gap(study, period, accounts, gap)
        check_direction(study, period, accounts, gap)
    check_zone_gaps(study, period, accounts, gap)
    if period.counted:
        if method == "constrained":
            accounts = closing.constrained(accounts, counted, doubt, len(period.starts))
            assumptions.append(
                f"The components are adjusted to meet the population counts of {period} ([model] accounts)."
            )
        elif method != "forecast":
            accounts = (closing.backcast if method == "backcast" else closing.emigration_as_residual)(accounts, counted)
        assumptions += _revisions(study, period)
    accounts = feasible(accounts)
    assumptions += vital_rates.assumed_levels(study, accounts, adjusted=method in ("constrained", "backcast"))
    assumptions += _external_assumptions(study, method)
    from_infants = doubt.births if method == "constrained" and doubt.by_age else 0.0
    return Base(study, period, method, accounts, gap, internal, series, tuple(assumptions), open_age, from_infants)


def _external_assumptions(study: Study, method: AccountsMethod) -> list[str]:
    """Say what becomes of any direction of international migration that no table gives."""
    is_closed = study.settings.closure == "none"
    inferred = method in ("constrained", "no-emigration") and not is_closed
    if not study.of(*_EXTERNAL):
        outcome = "it is inferred from the population counts" if inferred else "the system is closed to the outside"
        return [f"No international migration is given: {outcome}."]
    if is_closed:
        return ['International migration is left out of the projection ([model] closure = "none").']
    outcome = "it is inferred from the population counts" if inferred else "there is taken to be none"
    lacking = [kind for kind in ("immigration", "emigration") if not study.of(kind, "net_external")]
    return [f"No {kind} is given: {outcome}." for kind in lacking]


def _method(study: Study, period: BasePeriod) -> AccountsMethod:
    method = study.settings.accounts
    if method is None:
        # With no table of events there is nothing to adjust but assumptions.
        return "constrained" if period.counted and len(study.tables) > len(study.of("population")) else "forecast"
    if method != "forecast" and not period.counted:
        raise InputError(
            f'study.toml, [model] accounts: "{method}" needs two recent population counts at least {period.step} '
            'year(s) apart with no break between them. Add one, or choose "forecast".'
        )
    return method


def _revisions(study: Study, period: BasePeriod) -> list[str]:
    """Point out zones whose count was much revised after the base period, since their rates predate that."""
    last, totals = period.starts[-1] + period.step, study.population.sum(["sex", "age"]).to_pandas()
    change = (totals.iloc[-1] / totals.loc[last] - 1).set_axis(study.zones.frame.name)
    large = change[np.isfinite(change) & (change.abs() > 0.05 + 0.01 * (study.base_year - last))]
    named = listing(f"{name} {share:+.0%}" for name, share in large.sort_values(key=abs, ascending=False).items())
    return [f"Rates come from before the revised count of {study.base_year}, and may undo it in: {named}."] * bool(
        named
    )


def _doubt(study: Study, period: BasePeriod) -> closing.Doubt:
    """Judge each component by its tables. Births give way for the years in which zones have no table of their own."""

    def share_unrecorded(*kinds: str) -> float:
        return 1 - max((period.share_covered(table) for table in study.of(*kinds) if table.has("zone")), default=0)

    external_by_zone = any(table.has("zone") for table in study.of(*_EXTERNAL))
    # An assumed TFR deserves no weight at all beside a count of infants.
    births = 0.8 * share_unrecorded("births", "fertility") if study.of("births", "fertility") else 1.0
    return closing.Doubt(
        external=1.0,
        unrecorded=0.02 if external_by_zone else 0.25,
        deaths=0.05 if any(table.has("zone") for table in study.of("deaths", "mortality")) else 0.5,
        births=births,
        by_age=study.counted_by_age,
    )


def _recorded(scaler: Scaler, internal: Internal, rates: Mapping[str, Array], assumptions: list[str]) -> Accounts:
    """Build the accounts that the tables alone give: Rees's forecast model."""
    study, period = scaler.study, scaler.period
    girls, measure = vital_rates.female_share(scaler, assumptions), step_measure(internal, period.step, assumptions)
    fertility = rates["fertility"][:, 0]
    if study.females_only:
        fertility, girls = fertility * girls, 1.0
    if abs(internal.excess) > 0.001:
        side = "arrivals exceed departures" if internal.excess > 0 else "departures exceed arrivals"
        assumptions.append(f"Internal {side} by {abs(internal.excess):.1%}; the difference counts as external.")
    stayers = study.settings.stayers or ("iterative" if period.counted else "end-population")
    if measure == "transitions" and internal.counted is None and stayers == "end-population":
        internal = replace(internal, counted=counted_from_the_end(scaler, internal, rates["immigration"]))
    first = np.mean([population_at(study, year) for year in period.starts], axis=0)
    person_years = period.step * scaler.people @ scaler.lexis.to_cohorts

    usual = np.average(rates["mortality"], 0, person_years), np.average(fertility, 0, person_years[:, 0])

    def count(exposure: Array, mothers: Array) -> Accounts:
        births = fertility * mothers
        start = to_cohorts(first, np.outer(births.sum(axis=1), [girls, 1 - girls]))
        deaths, none = rates["mortality"] * exposure, np.zeros_like(start)
        external = rates["immigration"] * person_years, rates["emigration"] * exposure
        closed = Accounts(study.ages, measure, start, births, deaths, none, none, *external, *usual)
        if measure == "transitions" and period.counted and stayers != "deaths":
            closed = exits_by_origin(closed, *migrants(internal, closed, exposure))
        # Arrivals depend on who leaves the other zones, not on how many are at risk in their own.
        departures, (as_recorded, arrivals) = (
            migrants(internal, closed, exposure)[0],
            migrants(internal, closed, person_years),
        )
        return pool_oldest(_with_migration(closed, departures, arrivals, internal.excess, as_recorded))

    exposure, mothers = person_years, person_years[:, 0]
    accounts = count(exposure, mothers)
    if period.counted:
        return accounts
    # With one count the people at risk are not observed; they are found along with the end population.
    for _ in range(_MOST_PASSES):
        at_risk = _people_at_risk(accounts, exposure / study.ages.duration)
        women = study.ages.duration * (accounts.start + np.maximum(accounts.end, 0))[:, 0] / 2
        change = np.abs(study.ages.duration * at_risk - exposure).sum() + np.abs(women - mothers).sum()
        exposure, mothers = study.ages.duration * at_risk, women
        accounts = count(exposure, mothers)
        if change < _PRECISION * exposure.sum():
            return accounts
    warn(
        "The people at risk did not converge, so the base period's rates are approximate. Check the level of "
        "migration, or use a shorter --step."
    )
    return accounts


def _people_at_risk(accounts: Accounts, at_risk: Array) -> Array:
    """Solve the projection's step for the people at risk, at the rates of exit that some earlier `at_risk` gave.

    par = (start + w x entries) / (1 + w x loss), where w is the weight of the end (Rees 1989, eq. 31 to 33).
    """
    moves = accounts.measure == "moves"
    entries = accounts.immigration + moves * accounts.in_migration
    loss = ratio(accounts.deaths + accounts.emigration + moves * accounts.out_migration, at_risk)
    weight = end_weight_with_exits(ratio(accounts.deaths, at_risk), loss)
    return np.asarray((accounts.start + weight * entries) / (1 + weight * loss))


def _with_migration(
    accounts: Accounts, departures: Array, arrivals: Array, excess: float, as_recorded: Array
) -> Accounts:
    """Add internal migration; what arrives and departs in excess of the other has crossed the border.

    Those who came from outside are counted on the departures `as_recorded`, or they would multiply with their own.
    """
    arrivals = match_arrivals(arrivals, departures)
    outward = max(-excess, 0)
    from_outside = max(excess, 0) * arrivals * ratio(as_recorded.sum(axis=0), departures.sum(axis=0))
    return replace(
        accounts,
        in_migration=arrivals * (1 - outward),
        out_migration=departures * (1 - outward),
        immigration=accounts.immigration + from_outside,
        emigration=accounts.emigration + departures * outward,
    )
