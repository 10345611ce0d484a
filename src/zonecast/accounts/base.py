"""Assembling the accounts of a study's base period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, listing
from zonecast._warnings import collected
from zonecast.accounts import closing
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.balance import feasible
from zonecast.accounts.base_period import BasePeriod, base_period
from zonecast.accounts.external_migration import external_migration
from zonecast.accounts.forecast import forecast_accounts
from zonecast.accounts.history.shocks import proposed_years
from zonecast.accounts.internal_migration import InternalMigration, internal_migration
from zonecast.accounts.old_age import OpenAge, around_open_age
from zonecast.accounts.scaling import Scaler
from zonecast.accounts.series import Series, latest_series, longest_series, series_of_the_oldest
from zonecast.accounts.vital_rates import assumed_levels, birth_rates, by_mother, death_rates
from zonecast.accounts.vital_signs.of_gaps import check_accounts
from zonecast.accounts.vital_signs.of_population import check_population
from zonecast.accounts.vital_signs.of_tables import check_tables
from zonecast.study import Study
from zonecast.study.config import AccountsMethod
from zonecast.study.standard_events import OF_DEATHS, OF_EXTERNAL, OF_MOTHERS

_LARGE_REVISION, _USUAL_GROWTH = 0.05, 0.01  # of a zone's count: at once, and for each year since the base period


@dataclass(frozen=True, eq=False)
class Base:
    """All that the base period says. Make one with `build_accounts`.

    Parameters
    ----------
    study
        The study.
    period
        The years that the accounts average.
    method
        How they were closed: one of the choices of the setting `accounts`.
    accounts
        The counts of one average step.
    gap
        The final count less what the tables lead to, as zones x sexes x cohorts; None with only one count.
    internal
        What the tables hold of migration between zones.
    series
        The past of fertility, mortality (and that at 85 and over), immigration and emigration, where tables have it.
    assumptions
        What was assumed for lack of data.
    open_age
        The death rates on each side of the open age, which a life table needs.
    births_from_infants
        How far the count of infants, and not the tables, set the births: from 0 to 1.
    warnings
        What is unlikely in the tables.
    migration_added
        By zone, the net migrants a step whom constrained accounts add to those of the tables.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.accounts import build_accounts
    >>> base = build_accounts(zc.load(zc.example()))
    >>> str(base.period), base.accounts.measure
    ('1966-1971', 'transitions')
    """

    study: Study
    period: BasePeriod
    method: AccountsMethod
    accounts: Accounts
    gap: Array | None
    internal: InternalMigration
    series: Mapping[str, Series]
    assumptions: tuple[str, ...]
    open_age: OpenAge | None = None
    births_from_infants: float = 0.0
    warnings: tuple[str, ...] = ()
    migration_added: Array | None = None

    @property
    def year(self) -> float:
        """The middle of the base period, from which trends run."""
        if self.period.counted:
            return float(np.mean(self.period.weighted_starts)) + self.period.step / 2
        return self.study.base_year - self.period.length / 2

    @property
    def migration_has_ages(self) -> bool:
        """Whether the tables, or the change between two counts, say anything of the ages of migrants."""
        return self.internal.has_ages or (self.method == "constrained" and self.study.counted_by_age)

    @property
    def arrivals_known(self) -> bool:
        """Whether the tables, or the change between two counts, say where migrants arrive."""
        return self.method == "constrained" or bool(self.study.of("flows", "in_migration"))

    @property
    def follows_the_data(self) -> bool:
        """Whether the levels of departures and arrivals are left to the data, and no setting gives them."""
        settings = self.study.settings
        return settings.gmr is None and settings.attractiveness == "calibrated" and not settings.covariates

    def closure_errors(self) -> pd.DataFrame | None:
        """Tabulate how far the tables were from the final count of an average step.

        Returns
        -------
        DataFrame or None
            Each zone's name, gap in people and gap in percent, the worst first. None with only one count.
        """
        if self.gap is None:
            return None
        gap, people = self.gap.sum(axis=(1, 2)), self.accounts.population.sum(axis=(1, 2))
        table = pd.DataFrame({"name": self.study.zones.frame.name, "gap": gap, "percent": 100 * ratio(gap, people)})
        return table.sort_values("percent", key=abs, ascending=False)


def build_accounts(study: Study) -> Base:
    """Estimate every component by period-cohort, for one average step of the base period.

    Each component is scaled to its tables, the accounts that those give are checked, and then closed on the
    population counts (Rees 1984, choices, section 4).

    Parameters
    ----------
    study
        The tables, and the settings `base_period`, `accounts` and `stayers`.

    Returns
    -------
    Base
        The accounts, with what was assumed and warned of.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.accounts import build_accounts
    >>> base = build_accounts(zc.load(zc.example()))
    >>> base.accounts.deaths.shape  # ten provinces, two sexes, and a cohort more than the age groups
    (10, 2, 19)
    """
    with collected() as warnings:
        base = _estimated(study)
    return replace(base, warnings=tuple(warnings))


def _estimated(study: Study) -> Base:
    period = base_period(study)
    assumptions = [*period.assumptions, *proposed_years(study, period.starts[0], period.history.skipped)]
    check_population(study, period)
    check_tables(study, period)

    scaler, method = Scaler(study, period), _method(study, period)
    internal = internal_migration(scaler, assumptions, adjusted=method == "constrained")
    rates = {"mortality": death_rates(scaler, assumptions), "fertility": birth_rates(scaler, assumptions)}
    rates["immigration"], rates["emigration"] = external_migration(scaler, assumptions)
    series = _series(scaler, rates)
    by_cohort = {name: scaler.by_cohort(on_grid) for name, on_grid in rates.items()}
    accounts = forecast_accounts(scaler, internal, by_cohort, assumptions)
    open_age = around_open_age(scaler, rates["mortality"], accounts)

    counted = _final_count(period) if period.counted else None
    gap = None if counted is None else closing.gap_to_count(accounts, counted)
    check_accounts(study, period, accounts, gap, internal.excess)
    births_from_infants, migration_added = 0.0, None
    if counted is not None:
        if method == "constrained":
            flexibility = closing.flexibility_of(study, period)
            closed = closing.constrained(accounts, counted, flexibility, period.intervals)
            if any(table.has("zone") for table in study.of("deaths")):
                # Registered deaths are surer than counts of the old, so the latest years are set against closed rates.
                series["mortality"] = series["mortality"].times(
                    float(ratio(closed.deaths.sum(), accounts.deaths.sum(), 1.0))
                )
            accounts, migration_added = closed, _net_migration(closed) - _net_migration(accounts)
            births_from_infants = flexibility.births
            assumptions.append(
                f"The components are adjusted to meet the population counts of {period} ([model] accounts)."
            )
        elif method == "backcast":
            accounts = closing.backcast(accounts, counted)
        elif method == "no-emigration":
            accounts = closing.emigration_as_residual(accounts, counted)
        assumptions += _revisions(study, period)
    accounts = feasible(accounts)

    assumptions += assumed_levels(study, accounts, adjusted=method in ("constrained", "backcast"))
    assumptions += _external_assumptions(study, method)
    return Base(
        study,
        period,
        method,
        accounts,
        gap,
        internal,
        series,
        tuple(assumptions),
        open_age,
        births_from_infants,
        migration_added=migration_added,
    )


def _net_migration(accounts: Accounts) -> Array:
    net = accounts.in_migration - accounts.out_migration + accounts.immigration - accounts.emigration
    return np.asarray(net.sum(axis=(1, 2)))


def _series(scaler: Scaler, rates: Mapping[str, Array]) -> dict[str, Series]:
    """Return the past of each of the rates that has a table."""
    study = scaler.study
    tables = {
        "mortality": study.of(*OF_DEATHS),
        "fertility": [by_mother(table) for table in study.of(*OF_MOTHERS)],
        "immigration": study.of("immigration"),
        "emigration": study.of("emigration"),
    }
    # Fertility follows its last few years, where the others need a long past.
    choose = {name: latest_series if name == "fertility" else longest_series for name in rates if tables[name]}
    series = {name: series_of(scaler, tables[name], rates[name]) for name, series_of in choose.items()}
    oldest = series_of_the_oldest(scaler, tables["mortality"], rates["mortality"])
    return series if oldest is None else series | {"oldest_mortality": oldest}


def _final_count(period: BasePeriod) -> Array:
    """Return the people at the end of the base period's average step, as zones x sexes x ages."""
    return np.asarray(
        np.mean([period.history.comparable.at(year + period.step) for year in period.weighted_starts], axis=0)
    )


def _external_assumptions(study: Study, method: AccountsMethod) -> list[str]:
    """Say what becomes of any direction of international migration that no table gives."""
    is_closed = study.settings.closure == "none"
    inferred = method in ("constrained", "no-emigration") and not is_closed
    if not study.of(*OF_EXTERNAL):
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
    if not any(year > period.end for year in period.history.breaks):
        return []
    totals = study.population.sum(["sex", "age"]).to_pandas()
    change = (totals.iloc[-1] / totals.loc[period.end] - 1).set_axis(study.zones.frame.name)
    usual = _LARGE_REVISION + _USUAL_GROWTH * (study.base_year - period.end)
    revised = change[np.isfinite(change) & (change.abs() > usual)].sort_values(key=abs, ascending=False)
    if revised.empty:
        return []
    zones = listing(f"{name} {share:+.0%}" for name, share in revised.items())
    return [f"Rates come from before the revised count of {study.base_year}, and may undo it in: {zones}."]
