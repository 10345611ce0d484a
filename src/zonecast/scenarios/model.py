"""A study with its accounts and a migration model: all that a projection needs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from zonecast._arrays import Array
from zonecast._csv import write_csv
from zonecast._files import staged
from zonecast._progress import Progress, silent
from zonecast.accounts import Base, Rates, base_rates, build_accounts
from zonecast.projection import Outcome, Period, periods
from zonecast.projection.step import TOLERANCE
from zonecast.spatial import MODELS, MigrationModel, calibrate_migration
from zonecast.spatial.allocation import Allocation, Kernels
from zonecast.spatial.registry import check_model_name
from zonecast.spatial.saved import FILES, load_migration, save_migration
from zonecast.study import Study


@dataclass(frozen=True, eq=False)
class Drivers:
    """What a scenario may change in one period. Arrays are zones x sexes x cohorts."""

    rates: Rates
    out_rates: Array
    attractiveness: Array
    kernels: Kernels


Adjustment = Callable[[Drivers, int, Array], Drivers]
"""Changes the drivers of the period that starts in a year with a population."""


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
        return list(dict.fromkeys([*self.study.assumptions, *self.base.assumptions, *self.migration.assumptions]))

    @cached_property
    def rates(self) -> Rates:
        """Births, deaths and external migration of the base period."""
        return base_rates(self.base.accounts)

    @cached_property
    def kernels(self) -> Kernels:
        """Deterrence between zones."""
        return self.migration.destinations.kernels(self.study.zones, self.study.ages)

    def drivers(self, year: int, population: Array) -> Drivers:
        """Return the baseline's drivers for the period that starts in `year` with `population`."""
        ages, departures = self.study.ages, self.migration.departures
        out_rates = departures.rates(departures.gmr_at(year + ages.step / 2))
        return Drivers(self.rates, out_rates, self.migration.destinations.pull(ages, population), self.kernels)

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

        def conditions(year: int, people: Array) -> Period:
            nonlocal last
            drivers = self.drivers(year, people)
            for adjust in adjustments:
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

    def save(self, folder: str | PathLike[str]) -> None:
        """Write model.toml and its tables, which `calibrate(study, folder)` reads back, and accounts.csv."""
        with staged(Path(folder), stale=FILES) as scratch:
            save_migration(self.migration, self.base, scratch)
            write_csv(self.base.accounts.to_frame(self.study.zones.codes), scratch / "accounts.csv")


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
