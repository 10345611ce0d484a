"""A study with its accounts and a migration model: all that a projection needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast._csv import write_csv
from zonecast._errors import A_STUDY, check_argument
from zonecast._files import staged
from zonecast._notebook import card
from zonecast._ownership import MODEL_FILES
from zonecast._progress import Progress, silent
from zonecast._warnings import distinct
from zonecast.accounts import Accounts, Base, Rates, base_rates, build_accounts, movement_accounts, out_rates
from zonecast.accounts.vital_signs.summary import vital_signs
from zonecast.model.drivers import Adjustment, Drivers
from zonecast.model.groups import Grouping, calibrate_groups
from zonecast.model.open_group import OpenGroup, find_open_group
from zonecast.model.periods import Course
from zonecast.model.saved import keep_unsealed_model, load_migration, save_migration
from zonecast.model.settings_checks import ignored_settings, unlikely_settings
from zonecast.model.trends import Trends
from zonecast.projection import Outcome, Period, Stepper, periods
from zonecast.projection.groups import Split, advance_groups
from zonecast.projection.step import TOLERANCE
from zonecast.spatial.allocation import Allocation, Kernels
from zonecast.spatial.migration_model import MigrationModel
from zonecast.spatial.registry import MODELS, calibrate_migration, check_model_name
from zonecast.study import Study


@dataclass(frozen=True, eq=False)
class Model:
    """A calibrated model. Make one with `zonecast.calibrate`."""

    base: Base
    migration: MigrationModel

    def __repr__(self) -> str:
        return f"Model({self.migration.name} for {self.study!r})"

    def _repr_html_(self) -> str:
        leaving, text = (
            self.migration.departures,
            " ".join([f"{self.migration.inputs:,} inputs.", *self.warnings, *self.assumptions]),
        )
        zones = self.study.zones.frame[["name"]].assign(gmr=leaving.gmr, cluster=leaving.cluster + 1)
        return card(f"{self.study.name}: {self.migration.name} model", text, zones)

    @property
    def study(self) -> Study:
        """The study that it was calibrated on."""
        return self.base.study

    @property
    def assumptions(self) -> list[str]:
        """Everything that was assumed for lack of data."""
        parts = self.study, self.base, self.migration, self.trends, self.grouping
        said = [assumption for part in parts if part is not None for assumption in part.assumptions]
        if self.open_group is not None:
            group = self.study.ages.groups[-1]
            said.append(f"The ages within {group} are estimated, and its death rate follows them as cohorts grow old.")
        said += [
            f"Future {table.kind.replace('_', ' ')} is from {table.spec.file}, in place of the model's own from "
            f"{max(table.years[0], self.study.base_year)}."
            for table in self.study.future
        ]
        return list(dict.fromkeys(said))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is missing or unlikely in the study, and what could not be done as asked."""
        parts = self.study, self.base, self.migration, self.grouping
        found = (part.warnings for part in parts if part is not None)
        ignored = ignored_settings(self.base, self.migration, self.trends)
        return distinct(*found, ignored, unlikely_settings(self.base, self.migration))

    @cached_property
    def open_group(self) -> OpenGroup | None:
        """The ages hidden in the open group, if it starts young."""
        return find_open_group(self.base)

    def vital_signs(self) -> pd.DataFrame:
        """Tabulate the vital signs of the base period for all zones together, and then for each."""
        return vital_signs(self.base, self.rates)

    @cached_property
    def trends(self) -> Trends:
        """Births, deaths and external migration through time."""
        return Trends(self.base)

    @property
    def rates(self) -> Rates:
        """Births, deaths and external migration of the base period."""
        return self.trends.rates

    @cached_property
    def kernels(self) -> Kernels:
        """Deterrence between zones."""
        return self.migration.destinations.kernels(self.study.zones, self.study.ages)

    @cached_property
    def grouping(self) -> Grouping | None:
        """How any groups within zones differ from the whole."""
        if self.study.groups is None:
            return None
        return calibrate_groups(self.base, self.study.groups, self.base_flows(self.base.accounts.out_migration))

    @property
    def stepper(self) -> Stepper:
        """The step that suits the accounts."""
        return Stepper(self.study.ages, self.base.accounts.measure)

    def drivers(self, year: int, population: Array) -> Drivers:
        """Return the baseline's drivers for the period that starts in `year` with `population`."""
        ages, departures, time = self.study.ages, self.migration.departures, year + self.study.ages.step / 2
        leaving, pull = departures.rates(departures.gmr_at(time)), self.migration.destinations.pull(ages, population)
        if (outflow := self.trends.outflow_at(time)) is not None:
            leaving, pull = leaving * outflow, pull / outflow
        return Drivers(self.trends.rates_at(time), leaving, pull, self.kernels)

    def trial(self, drivers: Drivers, population: Array, tolerance: float = TOLERANCE) -> Accounts:
        """Project one period with given drivers."""
        stepper, split = replace(self.stepper, tolerance=tolerance), self.split(drivers, population)
        if split is not None:
            return advance_groups(stepper, population, split).accounts
        return stepper.advance(population, drivers.period).accounts

    def split(self, drivers: Drivers, population: Array) -> Split | None:
        """Give each of any groups its own period."""
        if self.grouping is None:
            return None
        if drivers.rates.immigration.any():  # as a rate on each group, immigrants would join it by its size
            immigrants = self.stepper.advance(population, drivers.period).accounts.immigration
            drivers = drivers.with_rates(immigrants=immigrants, immigration=np.zeros_like(immigrants))
        return self.grouping.split(drivers)

    def steps(
        self,
        years: Sequence[int],
        adjustments: Sequence[Adjustment] = (),
        *,
        population: Array | None = None,
        tolerance: float = TOLERANCE,
    ) -> Iterator[tuple[Period, Split | None, Outcome]]:
        """Project the periods that start in `years`, from the base year's population unless one is given."""
        start = self.study.population[-1].to_numpy() if population is None else population
        stepper = replace(self.stepper, tolerance=tolerance)
        return periods(stepper, start, years, Course(self, stepper, start, years, adjustments))

    def base_flows(self, departures: Array) -> Array:
        """Return this model's origins x destinations for some departures, at the base period's attractiveness."""
        accounts, zones = self.base.accounts, len(self.study.zones)
        pull = self.migration.destinations.pull(self.study.ages, accounts.start[..., 1:]).reshape(zones, -1)
        return Allocation(self.kernels, pull).flows(departures.reshape(zones, -1))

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
        names = "start", "deaths", "emigration", "immigration"
        start, *rest = (getattr(self.base.accounts, name).sum(axis=(1, 2)) for name in names)
        flows = self.base_flows(self.base.accounts.out_migration)
        return movement_accounts(start, flows, *rest).to_frame(self.study.zones.codes)

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write model.toml and its tables, which `calibrate(study, folder)` reads back, and accounts.csv.

        A model there that has been edited by hand is replaced only with `force`.
        """
        with staged(Path(folder), MODEL_FILES, force=force) as scratch:
            keep_unsealed_model(Path(folder), scratch)
            save_migration(self.migration, self.base, scratch)
            write_csv(self.accounts(), scratch / "accounts.csv")


def calibrate(
    study: Study, model: str | PathLike[str] = "gravity", *, progress: Progress = silent, **settings: Any
) -> Model:
    """Build a study's accounts and fit a migration model: one named in MODELS, or one saved in a folder.

    `settings` replace those under [model] in study.toml.
    """
    check_argument(study, Study, "calibrate", A_STUDY)
    saved = not (isinstance(model, str) and model in MODELS)
    if saved and not Path(model).exists():
        check_model_name(str(model))
    progress("Calibrating", 0, 2)
    base = build_accounts(study.with_settings(**settings) if settings else study)
    progress("Calibrating", 1, 2)
    migration = load_migration(Path(model), base) if saved else calibrate_migration(base, str(model))
    progress("Calibrating", 2, 2)
    return Model(base, migration)
