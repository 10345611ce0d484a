"""What is kept of a run."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from zonecast._arrays import Array
from zonecast._errors import InputError
from zonecast.accounts.accounts import COMPONENTS
from zonecast.model.drivers import Adjustment
from zonecast.model.intervals import Intervals
from zonecast.model.model import Model
from zonecast.projection import Arrivals
from zonecast.study import Study

COLUMNS = ("start", "births", *COMPONENTS, "end")


class Described(Protocol):
    """What a projection needs to know of a scenario."""

    @property
    def name(self) -> str:
        """Its name."""

    @property
    def description(self) -> str:
        """What its author says of it."""

    def to_dict(self) -> dict[str, Any]:
        """Return it as its file holds it."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """The scenarios behind a projection, their `changes` in words and as `adjustments`, and the `baseline`."""

    parts: tuple[Described, ...]
    changes: tuple[str, ...]
    baseline: "Projection"
    adjustments: tuple[Adjustment, ...]

    @property
    def name(self) -> str:
        """The scenarios' names."""
        return " + ".join(part.name for part in self.parts)


@dataclass(frozen=True, eq=False)
class Projection:
    """A projected population.

    `population` is by year, zone, sex and age. `components` and `levels` (GMR, and attractiveness for each
    resident, where 1 is the average) are by zone and by the year in which each period starts. `groups` is the
    population by year, group, zone, sex and age, if the study has groups.
    """

    model: Model
    population: xr.DataArray
    components: xr.Dataset
    levels: xr.Dataset
    warnings: tuple[str, ...]
    _departures: tuple[list[tuple[Arrivals, Array]], ...]
    groups: xr.DataArray | None = None
    scenario: Alternative | None = None
    intervals: Intervals | None = None

    @property
    def study(self) -> Study:
        """The study that was projected."""
        return self.model.study

    @property
    def years(self) -> list[int]:
        """The years that have a population, from the base year on."""
        return list(map(int, self.population.year))

    @property
    def assumptions(self) -> list[str]:
        """Everything that was assumed for lack of data."""
        return [*self.model.assumptions, *(self.intervals.assumptions if self.intervals else ())]

    def flow_matrix(self, year: int, cohorts: Array | None = None) -> Array:
        """Return origins x destinations, in people, for the period that starts in `year`.

        `cohorts` (sexes x cohorts) is the share of each to include; by default all.
        """
        if year not in self.years[:-1]:
            raise InputError(f"No period starts in {year}. Periods start from {self.years[0]} to {self.years[-2]}.")
        return functools.reduce(np.add, self.flows_by_group(year, cohorts))

    def flows_by_group(self, year: int, cohorts: Array | None = None) -> Iterator[Array]:
        """Yield the flow matrix of each group, or the one of everyone."""
        for arrivals, departures in self._departures[self.years.index(year)]:
            yield arrivals.flows(departures if cohorts is None else departures * cohorts.ravel())

    def flows_until(self, year: int) -> Array:
        """Return origins x destinations, in people, over all the periods that have ended by `year`."""
        flows = np.zeros((len(self.study.zones),) * 2)
        for start in self.years[: self.years.index(year)]:
            flows += self.flow_matrix(start)
        return flows
