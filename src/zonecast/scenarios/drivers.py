"""What drives one period, in the form that assumptions about the future change."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Rates
from zonecast.spatial.allocation import Kernels


@dataclass(frozen=True, eq=False)
class Drivers:
    """Rates, and the parts of migration. Arrays are zones x sexes x cohorts, but for any groups' `shares`."""

    rates: Rates
    out_rates: Array
    attractiveness: Array
    kernels: Kernels
    shares: Array | None = None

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

Adjustment = Callable[[Drivers, int, Array], Drivers]
"""Changes the drivers of the period that starts in a year with a population."""


def relative_pull(attractiveness: Array, leaving: Array, population: Array) -> Array:
    """Each zone's share of all attractiveness over its share of the population; NaN for an empty zone.

    Sexes and cohorts count in proportion to `leaving`, their departures from all zones.
    """
    shares = ratio(attractiveness, attractiveness.sum(axis=0)).reshape(len(population), -1)
    people = population.sum(axis=(1, 2))
    return ratio(shares @ ratio(leaving.ravel(), leaving.sum()) * people.sum(), people, np.nan)
