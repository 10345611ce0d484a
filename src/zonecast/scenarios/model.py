"""A study with its accounts and a migration model: all that a projection needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast._csv import write_csv
from zonecast._files import staged
from zonecast._progress import Progress, silent
from zonecast.accounts import Accounts, Base, Rates, base_rates, build_accounts, movement_accounts, out_rates
from zonecast.accounts.levels import total_fertility, with_cohort_life_expectancy, with_total_fertility
from zonecast.accounts.series import mortality_improvement
from zonecast.projection import Outcome, Period, advance, periods
from zonecast.projection.closure import closed_rates
from zonecast.projection.step import TOLERANCE
from zonecast.scenarios.drivers import Adjustment, Drivers
from zonecast.scenarios.future import Future
from zonecast.spatial import MODELS, MigrationModel, calibrate_migration
from zonecast.spatial.allocation import Allocation, Kernels
from zonecast.spatial.registry import check_model_name
from zonecast.spatial.saved import FILES, load_migration, save_migration
from zonecast.study import Study

_IMPROVING_YEARS = 75  # after which mortality holds, so that a very long run still has deaths


@dataclass(frozen=True, eq=False)
class Model:
    """A calibrated model. Make one with `zonecast.calibrate`."""

    base: Base
    migration: MigrationModel

    def __repr__(self) -> str:
        return f"Model({self.migration.name} for {self.study!r})"

    @property
    def study(self) -> Study:
        """The study that it was calibrated on."""
        return self.base.study

    @property
    def assumptions(self) -> list[str]:
        """Everything that was assumed for lack of data."""
        settings, own = self.study.settings, []
        if self.mortality_improvement:
            own.append(f"Mortality falls by {self.mortality_improvement:.2%} a year ([model] mortality_improvement).")
        if settings.closure == "world":
            own.append(
                f"Immigration grows with the world, by {settings.world_growth:.1%} a year ([model] world_growth)."
            )
        own += [f"Future {table.kind.replace('_', ' ')} is from {table.spec.file}." for table in self.study.future]
        return list(dict.fromkeys([*self.study.assumptions, *self.base.assumptions, *self.migration.assumptions, *own]))

    @cached_property
    def mortality_improvement(self) -> float:
        """The yearly fall in death rates: as set, or else the trend of the study's tables."""
        given = self.study.settings.mortality_improvement
        return mortality_improvement(self.base.series.get("mortality")) if given is None else given

    @cached_property
    def rates(self) -> Rates:
        """Births, deaths and external migration of the base period, at any national levels that are set."""
        settings, ages, accounts = self.study.settings, self.study.ages, self.base.accounts
        rates = closed_rates(accounts, settings.closure)
        if settings.tfr is not None:
            national = total_fertility(np.average(rates.fertility, axis=0, weights=accounts.at_risk[:, 0] + 1e-9), ages)
            tfr = total_fertility(rates.fertility, ages) * ratio(settings.tfr, national)
            moving = settings.fertility_shape == "moving"
            rates = replace(rates, fertility=with_total_fertility(rates.fertility, ages, tfr, moving=moving))
        if settings.life_expectancy is not None:
            national = np.average(rates.mortality, axis=0, weights=accounts.at_risk + 1e-9)[None]
            scaled = with_cohort_life_expectancy(national, ages, np.array([settings.life_expectancy]))
            rates = replace(rates, mortality=rates.mortality * ratio(scaled.sum(), national.sum()))
        return rates

    @cached_property
    def kernels(self) -> Kernels:
        """Deterrence between zones."""
        return self.migration.destinations.kernels(self.study.zones, self.study.ages)

    def drivers(self, year: int, population: Array) -> Drivers:
        """Return the baseline's drivers for the period that starts in `year` with `population`."""
        ages, departures, rates = self.study.ages, self.migration.departures, self.rates
        elapsed = year + ages.step / 2 - self.base.year
        if self.mortality_improvement:
            rates = replace(
                rates, mortality=rates.mortality * np.exp(-self.mortality_improvement * min(elapsed, _IMPROVING_YEARS))
            )
        if self.study.settings.closure == "world":
            rates = replace(rates, immigrants=rates.immigrants * (1 + self.study.settings.world_growth) ** elapsed)
        leaving = departures.rates(departures.gmr_at(year + ages.step / 2))
        return Drivers(rates, leaving, self.migration.destinations.pull(ages, population), self.kernels)

    def trial(self, drivers: Drivers, population: Array) -> Accounts:
        """Project one period with given drivers."""
        arrivals = Allocation(drivers.kernels, drivers.attractiveness.reshape(len(population), -1))
        ages, measure = self.study.ages, self.base.accounts.measure
        return advance(population, drivers.rates, drivers.out_rates, arrivals, ages=ages, measure=measure).accounts

    def periods(
        self,
        years: Sequence[int],
        adjustments: Sequence[Adjustment] = (),
        *,
        population: Array | None = None,
        tolerance: float = TOLERANCE,
    ) -> Iterator[tuple[Period, Outcome]]:
        """Project the periods that start in `years`, from the base year's population unless one is given."""
        last: Allocation | None = None
        future = Future(self.study, self.trial)

        def conditions(year: int, people: Array) -> Period:
            nonlocal last
            drivers = self.drivers(year, people)
            for adjust in (future.components, *adjustments, future.national):
                drivers = adjust(drivers, year, people)
            pull = drivers.attractiveness.reshape(len(people), -1)
            if last is None or last.kernels is not drivers.kernels or not np.array_equal(last.attractiveness, pull):
                last = Allocation(drivers.kernels, pull)
            return Period(drivers.rates, drivers.out_rates, last)

        start = self.study.population[-1].to_numpy() if population is None else population
        return periods(
            start,
            years,
            conditions,
            ages=self.study.ages,
            measure=self.base.accounts.measure,
            tolerance=tolerance,
        )

    def accounts(self) -> pd.DataFrame:
        """Tabulate the base period's accounts, and their rates per person-year, by zone, sex and cohort."""
        accounts = self.base.accounts
        rates = base_rates(accounts)
        columns = {"death_rate": rates.mortality, "out_rate": out_rates(accounts), "emigration_rate": rates.emigration}
        return accounts.to_frame(self.study.zones.codes).assign(
            **{name: rate.ravel() for name, rate in columns.items()}
        )

    def accounts_matrix(self) -> pd.DataFrame:
        """Lay out the base period's accounts of all ages, from each zone to each zone, with this model's flows.

        The diagonal holds the residual of movement accounts, or the stayers of transition accounts.
        """
        accounts, zones = self.base.accounts, len(self.study.zones)
        pull = self.migration.destinations.pull(self.study.ages, accounts.start[..., 1:]).reshape(zones, -1)
        flows = Allocation(self.kernels, pull).flows(accounts.out_migration.reshape(zones, -1))
        start, *rest = (
            getattr(accounts, name).sum(axis=(1, 2)) for name in ("start", "deaths", "emigration", "immigration")
        )
        return movement_accounts(start, flows, *rest).to_frame(self.study.zones.codes)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write model.toml and its tables, which `calibrate(study, folder)` reads back, and accounts.csv."""
        with staged(Path(folder), stale=FILES) as scratch:
            save_migration(self.migration, self.base, scratch)
            write_csv(self.accounts(), scratch / "accounts.csv")


def calibrate(
    study: Study, model: str | PathLike[str] = "gravity", *, progress: Progress = silent, **settings: Any
) -> Model:
    """Build a study's accounts and fit a migration model: one named in MODELS, or one saved in a folder.

    `settings` replace those under [model] in study.toml.
    """
    saved = not (isinstance(model, str) and model in MODELS)
    if saved and not Path(model).exists():
        check_model_name(str(model))
    progress("Calibrating", 0, 2)
    base = build_accounts(study.with_settings(**settings) if settings else study)
    progress("Calibrating", 1, 2)
    migration = load_migration(Path(model), base) if saved else calibrate_migration(base, str(model))
    progress("Calibrating", 2, 2)
    return Model(base, migration)
