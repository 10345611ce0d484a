"""What drives one period, in the form that assumptions about the future change."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts, Rates
from zonecast.projection import Period
from zonecast.schedules.ages import to_cohorts
from zonecast.spatial.allocation import Allocation, Kernels


@dataclass(frozen=True, eq=False)
class Drivers:
    """Rates, and the parts of migration. Arrays are zones x sexes x cohorts, but for any groups' `shares`."""

    rates: Rates
    out_rates: Array
    attractiveness: Array
    kernels: Kernels
    shares: Array | None = None

    @property
    def period(self) -> Period:
        """The same in the form that the step takes."""
        arrivals = Allocation(self.kernels, self.attractiveness.reshape(len(self.out_rates), -1))
        return Period(self.rates, self.out_rates, arrivals)

    def with_rates(self, **arrays: Array) -> "Drivers":
        """Replace some of the rates."""
        return replace(self, rates=replace(self.rates, **arrays))  # type: ignore[arg-type]

    def scaled(self, component: str, factor: Array) -> "Drivers":
        """Multiply whatever drives a component of the accounts by a factor for zones x sexes x cohorts."""
        if component == "out_migration":
            return replace(self, out_rates=self.out_rates * factor)
        if component == "in_migration":
            return replace(self, attractiveness=self.attractiveness * factor)
        if component == "births":
            return self.with_rates(fertility=self.rates.fertility * factor[:, 0])
        return self.with_rates(**{name: getattr(self.rates, name) * factor for name in _DRIVERS[component]})


_DRIVERS = {
    "deaths": ("mortality",),
    "immigration": ("immigration", "immigrants"),
    "emigration": ("emigration", "emigrants"),
}

Trial = Callable[[Drivers, Array], Accounts]
"""Projects one period of a population with some drivers."""

Adjustment = Callable[[Drivers, int, Array], Drivers]
"""Changes the drivers of the period that starts in a year with a population."""


def departures_by_cohort(out_rates: Array, population: Array) -> Array:
    """Return about how many leave all zones in a year, as sexes x cohorts. The youngest stand for those to be born."""
    return np.asarray((to_cohorts(population, population[..., 0] / 2) * out_rates).sum(axis=0))


def relative_pull(attractiveness: Array, leaving: Array, population: Array) -> Array:
    """Each zone's share of all attractiveness over its share of the population; NaN for an empty zone.

    Sexes and cohorts count in proportion to `leaving`, their departures from all zones.
    """
    shares = ratio(attractiveness, attractiveness.sum(axis=0)).reshape(len(population), -1)
    people = population.sum(axis=(1, 2))
    return ratio(shares @ ratio(leaving.ravel(), leaving.sum()) * people.sum(), people, np.nan)
