"""What each kind of change does to a period's drivers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.levels import (
    cohort_life_expectancy,
    total_fertility,
    with_cohort_life_expectancy,
    with_total_fertility,
)
from zonecast.scenarios.drivers import Drivers, relative_pull
from zonecast.scenarios.model import Model
from zonecast.scenarios.placing import Placed
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.schedules.ages import to_cohorts
from zonecast.spatial.departures import unit_profile


@dataclass(frozen=True, eq=False)
class Moment:
    """A change in one period: `weight` is the share of it in force."""

    model: Model
    placed: Placed
    year: int
    weight: float
    population: Array

    def applied(self, current: Array) -> Array:
        """Return a level after the change, which is never below zero."""
        return np.asarray(np.maximum(self.placed.change.applied(current, self.weight), 0))

    def scaled(self, values: Array, factor: Array) -> Array:
        """Multiply the cells that the change touches."""
        return np.asarray(values * (1 + self.placed.cells * (factor - 1)))

    def to_level(self, rates: Array, area: Array, standard: Array, gain: Array | None = None) -> Array:
        """Change each zone's level, the mean over sexes of rates x `area`, through the touched ages alone."""
        if gain is None and self.placed.change.times is not None:
            return self.scaled(rates, self.applied(np.ones(1)))
        level = (rates @ area).mean(axis=1)
        gain = self.applied(level) - level if gain is None else gain
        shape = (rates + 1e-9 * standard) * self.placed.cells
        return np.asarray(np.maximum(rates + shape * ratio(gain, (shape @ area).mean(axis=1))[:, None, None], 0))

    @property
    def standard(self) -> Array:
        """The standard profile of migration by cohort, for a component that has none."""
        return unit_profile(STANDARD_MIGRATION, self.model.study.ages)


def _attractiveness(drivers: Drivers, now: Moment) -> Drivers:
    pull = drivers.attractiveness
    if now.placed.change.times is not None:
        return replace(drivers, attractiveness=now.scaled(pull, now.applied(np.ones(1))))
    leaving = (to_cohorts(now.population) * drivers.out_rates).sum(axis=0) * now.placed.cohorts
    level = np.nan_to_num(relative_pull(pull, leaving, now.population))
    return replace(drivers, attractiveness=now.scaled(pull, ratio(now.applied(level), level, 1.0)[:, None, None]))


def _out_migration(drivers: Drivers, now: Moment) -> Drivers:
    return replace(drivers, out_rates=now.to_level(drivers.out_rates, now.model.study.ages.area, now.standard))


def _trend(drivers: Drivers, now: Moment) -> Drivers:
    """Add up, half-year by half-year, what the changed slope gains on the model's own."""
    ages, departures, placed = now.model.study.ages, now.model.migration.departures, now.placed
    gain = np.zeros(len(now.population))
    for time in np.arange(placed.start, now.year + ages.step / 2, 0.5):
        slope = 2 * (departures.gmr_at(time + 0.5) - departures.gmr_at(time))
        gain += (placed.change.applied(slope, placed.reached(time + 0.25)) - slope) / 2
    return replace(drivers, out_rates=now.to_level(drivers.out_rates, ages.area, now.standard, gain))


def _fertility(drivers: Drivers, now: Moment) -> Drivers:
    study, before = now.model.study, drivers.rates.fertility
    after = now.to_level(before[:, None], study.ages.duration, before.mean(axis=0))[:, 0]
    if study.settings.fertility_shape == "moving" and now.placed.change.ages is None:
        after = with_total_fertility(before, study.ages, total_fertility(after, study.ages), moving=True)
    return drivers.with_rates(fertility=after)


def _life_expectancy(drivers: Drivers, now: Moment) -> Drivers:
    ages, zones, mortality = now.model.study.ages, now.placed.zones, drivers.rates.mortality.copy()
    years = now.applied(cohort_life_expectancy(mortality[zones], ages).mean(axis=1))
    mortality[zones] = with_cohort_life_expectancy(mortality[zones], ages, years)
    return drivers.with_rates(mortality=mortality)


def _mortality(drivers: Drivers, now: Moment) -> Drivers:
    rates = drivers.rates.mortality
    return drivers.with_rates(mortality=rates + now.placed.cells * (now.applied(rates) - rates))


def _external(drivers: Drivers, now: Moment) -> Drivers:
    """Change people a year, over all the zones together. What is set or added is a count, whatever the closure."""
    change, ages, cells = now.placed.change, now.model.study.ages, now.placed.cells
    if change.times is not None:
        return drivers.scaled(change.what, now.scaled(np.ones_like(drivers.out_rates), now.applied(np.ones(1))))
    people = "immigrants" if change.what == "immigration" else "emigrants"
    rate, counts = getattr(drivers.rates, change.what), getattr(drivers.rates, people)
    years = to_cohorts(now.population, now.population[..., 0]) * ages.duration
    current = (counts + rate * years) * cells
    shape = current + 1e-9 * (years + 1e-3) * now.standard * cells
    if change.value is None:
        gain = now.applied(current.sum() / ages.step) * ages.step - current.sum()
        kept, added = 1 + ratio(min(gain, 0), current.sum()), max(gain, 0)
    else:
        kept, added = np.array(1 - now.weight), now.weight * change.value * ages.step
    counts = now.scaled(counts, kept) + added * shape / shape.sum()
    return drivers.with_rates(**{change.what: now.scaled(rate, kept), people: counts})


EFFECTS: dict[str, Callable[[Drivers, Moment], Drivers]] = {
    "attractiveness": _attractiveness,
    "out_migration": _out_migration,
    "trend": _trend,
    "fertility": _fertility,
    "life_expectancy": _life_expectancy,
    "mortality": _mortality,
    "immigration": _external,
    "emigration": _external,
}


def change_rates(model: Model, changes: list[Placed], drivers: Drivers, year: int, population: Array) -> Drivers:
    """Apply, in order, the changes that act on rates and attractiveness."""
    for placed in changes:
        if placed.change.what in EFFECTS and (weight := placed.weight(year, model.study.ages.step)):
            drivers = EFFECTS[placed.change.what](drivers, Moment(model, placed, year, weight, population))
    return drivers
