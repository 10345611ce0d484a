"""Assembling the accounts of a study's base period."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array
from zonecast.accounts import vital
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.balance import feasible, match_arrivals
from zonecast.accounts.exposure import BasePeriod, base_period, population_at
from zonecast.accounts.external import external_migration
from zonecast.accounts.internal import Internal, internal_migration
from zonecast.accounts.measures import migrants, step_measure
from zonecast.accounts.scaling import Scaler
from zonecast.schedules.ages import to_cohorts
from zonecast.study import Study


@dataclass(frozen=True, eq=False)
class Base:
    """All that the base period says: its accounts, what the tables hold of migration, and what was assumed."""

    study: Study
    period: BasePeriod
    accounts: Accounts
    internal: Internal
    assumptions: tuple[str, ...]

    @property
    def year(self) -> float:
        """The middle of the base period, from which trends run."""
        if self.period.counted:
            return float(np.mean(self.period.starts)) + self.period.step / 2
        return self.study.base_year - self.period.length / 2

    @property
    def migration_has_ages(self) -> bool:
        """Whether the data say anything of the ages of migrants."""
        return self.internal.has_ages

    @property
    def arrivals_known(self) -> bool:
        """Whether the data say anything of where migrants arrive."""
        return bool(self.study.of("flows", "in_migration"))


def build_accounts(study: Study) -> Base:
    """Estimate every component by period-cohort for one average step of the base period."""
    period, assumptions = base_period(study), list[str]()
    scaler = Scaler(study, period)
    internal = internal_migration(scaler, assumptions)
    mortality = scaler.by_cohort(vital.mortality(scaler, assumptions))
    fertility = scaler.by_cohort(vital.fertility(scaler, assumptions))[:, 0]
    girls = vital.female_share(scaler, assumptions)
    immigration, emigration = map(scaler.by_cohort, external_migration(scaler, assumptions))
    measure = step_measure(internal, period.step, assumptions)
    if not study.of("immigration", "emigration", "net_external"):
        assumptions.append("No international migration is given: the system is closed to the outside.")
    if abs(internal.excess) > 0.001:
        side = "arrivals exceed departures" if internal.excess > 0 else "departures exceed arrivals"
        assumptions.append(f"Internal {side} by {abs(internal.excess):.1%}; the difference counts as external.")

    first = np.mean([population_at(study, year) for year in period.starts], axis=0)
    person_years = period.step * scaler.people @ scaler.lexis.to_cohorts

    def count(exposure: Array) -> Accounts:
        births = fertility * exposure[:, 0]
        start = to_cohorts(first, np.outer(births.sum(axis=1), [girls, 1 - girls]))
        none = np.zeros_like(start)
        closed = Accounts(
            study.ages,
            measure,
            start,
            births,
            mortality * exposure,
            none,
            none,
            immigration * person_years,
            emigration * exposure,
        )
        # Arrivals depend on who leaves the other zones, not on how many are at risk in their own.
        departures, arrivals = migrants(internal, closed, exposure)[0], migrants(internal, closed, person_years)[1]
        return _with_migration(closed, departures, arrivals, internal.excess)

    accounts = count(person_years)
    # With one count the people at risk are not observed; they are found along with the end population.
    exposure = person_years
    for _ in range(0 if period.counted else 40):
        at_risk = study.ages.duration * np.where(
            fertility[:, None] > 1e-9, (accounts.start + accounts.end) / 2, accounts.at_risk
        )
        if np.allclose(at_risk, exposure, rtol=1e-7):
            break
        exposure = (exposure + 2 * np.maximum(at_risk, 0)) / 3
        accounts = feasible(count(exposure))
    return Base(study, period, feasible(accounts), internal, tuple(assumptions))


def _with_migration(accounts: Accounts, departures: Array, arrivals: Array, excess: float) -> Accounts:
    """Add internal migration; what arrives and departs in excess of the other has crossed the border."""
    arrivals = match_arrivals(arrivals, departures)
    outward = max(-excess, 0)
    return replace(
        accounts,
        in_migration=arrivals * (1 - outward),
        out_migration=departures * (1 - outward),
        immigration=accounts.immigration + arrivals * max(excess, 0),
        emigration=accounts.emigration + departures * outward,
    )
