"""The drivers of one run, period by period: the model's, then the [future] tables', then any scenario's on top."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.model.drivers import Adjustment, Drivers
from zonecast.model.future.components import Future
from zonecast.projection import Period, Stepper, periods
from zonecast.projection.groups import Split
from zonecast.spatial.allocation import Allocation

if TYPE_CHECKING:
    from zonecast.model.model import Model


class Course:
    """Gives the projection's loop each period in turn.

    The [future] tables describe the baseline. If they were met again under `adjustments` they would cancel them, so
    a baseline runs alongside, and the adjustments act on the drivers that met the tables there.
    """

    def __init__(
        self, model: "Model", stepper: Stepper, start: Array, years: Sequence[int], adjustments: Sequence[Adjustment]
    ) -> None:
        self.model, self.adjustments, self.open_group = model, adjustments, model.open_group
        self.future = Future(model.study, model.trial)
        self.arrivals: Allocation | None = None
        self.baseline: Course | None = None
        if adjustments and model.study.future:
            self.baseline = Course(model, stepper, start, years, ())
            self.baseline_periods = periods(stepper, start, years, self.baseline)

    def __call__(self, year: int, population: Array, shares: Array | None) -> tuple[Period, Split | None]:
        """Return the period that starts in `year` with a population, and the periods of any groups."""
        drivers = replace(self.model.drivers(year, population), shares=shares)
        if self.open_group is not None:
            ageing = self.open_group.factor(population, drivers.rates.mortality)
            drivers = drivers.scaled("deaths", ageing)
        self.modelled = drivers
        self.with_tables = drivers = self._with_tables(drivers, year, population)
        for adjust in self.adjustments:
            drivers = adjust(drivers, year, population)
        if self.open_group is not None:
            self.open_group = self.open_group.aged(population, ratio(drivers.rates.mortality, ageing))
        split = self.model.split(drivers, population)
        return Period(drivers.rates, drivers.out_rates, self._allocation(drivers)), split

    def _with_tables(self, modelled: Drivers, year: int, population: Array) -> Drivers:
        if self.baseline is None:
            return self.future.applied(modelled, year, population)
        next(self.baseline_periods)
        theirs, drivers = self.baseline.modelled, replace(self.baseline.with_tables, shares=modelled.shares)
        # These two follow a run's own population.
        drivers = drivers.scaled("in_migration", ratio(modelled.attractiveness, theirs.attractiveness, 1.0))
        return drivers.scaled("deaths", ratio(modelled.rates.mortality, theirs.rates.mortality, 1.0))

    def _allocation(self, drivers: Drivers) -> Allocation:
        """Reuse the last period's allocation, with its costly denominators, if nothing in it has changed."""
        pull, last = drivers.attractiveness.reshape(len(drivers.out_rates), -1), self.arrivals
        if last is None or last.kernels is not drivers.kernels or not np.array_equal(last.attractiveness, pull):
            last = self.arrivals = Allocation(drivers.kernels, pull)
        return last
