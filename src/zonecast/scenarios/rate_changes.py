"""What each kind of change does to a period's drivers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.levels import (
    cohort_life_expectancy,
    total_fertility,
    with_cohort_life_expectancy,
    with_total_fertility,
)
from zonecast.model import Model
from zonecast.model.drivers import Drivers, departures_by_cohort, relative_pull
from zonecast.scenarios.scope import Placed
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.schedules.ages import to_cohorts
from zonecast.spatial.departures import unit_profile

_TRACE = 1e-9  # of a standard curve, which gives a shape to a component that the baseline lacks
_ROUNDING = 1e-9
_MOST_SHARE = 0.999  # of all attractiveness; the rest keeps the other zones open
_MOST_PASSES = 200
_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class Moment:
    """A change in one period: `weight` is the share of it in force. A rehearsal refuses what cannot be done."""

    model: Model
    placed: Placed
    year: int
    weight: float
    population: Array
    is_rehearsal: bool = False

    def applied(self, current: Array) -> Array:
        """Return a level after the change, which is never below zero."""
        return self.not_negative(self.placed.change.applied(current, self.weight))

    def not_negative(self, level: Array) -> Array:
        """Cut a level at zero, with a warning if that is in a zone or at an age that the change touches."""
        touched = self.placed.cells > 0 if np.ndim(level) == 3 else self.placed.zones if np.ndim(level) else True
        if np.any((level < -_ROUNDING) & touched):
            what = self.placed.change.what.replace("_", " ")
            warn(f"{self.placed.where}: {what} would fall below zero, and is cut at zero.")
        return np.asarray(np.maximum(level, 0))

    def scaled(self, values: Array, factor: Array) -> Array:
        """Multiply the cells that the change touches."""
        return np.asarray(values * (1 + self.placed.cells * (factor - 1)))

    def to_level(self, rates: Array, area: Array, standard: Array, gain: Array | None = None) -> Array:
        """Change each zone's level, the mean over sexes of rates x `area`, through the touched ages alone."""
        if gain is None and self.placed.change.times is not None:
            return self.scaled(rates, self.applied(np.ones(1)))
        level = (rates @ area).mean(axis=1)
        gain = self.applied(level) - level if gain is None else gain
        shape = (rates + _TRACE * standard) * self.placed.cells
        return self.not_negative(rates + shape * ratio(gain, (shape @ area).mean(axis=1))[:, None, None])

    @property
    def standard(self) -> Array:
        """The standard profile of migration by cohort, for a component that has none."""
        return unit_profile(STANDARD_MIGRATION, self.model.study.ages)


def _attractiveness(drivers: Drivers, now: Moment) -> Drivers:
    pull = drivers.attractiveness
    if now.placed.change.times is not None:
        return replace(drivers, attractiveness=now.scaled(pull, now.applied(np.ones(1))))
    leaving = departures_by_cohort(drivers.out_rates, now.population) * now.placed.cohorts
    people = now.population.sum(axis=(1, 2))
    shares, chosen = people / people.sum(), now.placed.zones & (people > 0)
    wanted = now.applied(np.nan_to_num(relative_pull(pull, leaving, now.population))) * shares * chosen
    total = wanted.sum()
    # Shares of all attractiveness add up to 1: exactly so if every zone is chosen, and to less if some are not.
    possible = 1.0 if chosen.sum() == np.count_nonzero(people) else min(total, _MOST_SHARE)
    if abs(total - possible) > NOTICEABLE:
        reason = f"{now.placed.where}: attractiveness is relative, and its mean over all residents is always 1"
        if now.is_rehearsal:
            raise InputError(
                f"{reason}. These zones have {shares[chosen].sum():.0%} of the people, so theirs can average "
                f"{'only 1' if possible == 1 else f'at most {1 / shares[chosen].sum():.3g}'}. "
                "Choose less, or fewer zones."
            )
        warn(f"{reason}, so from {now.year} these zones cannot reach the level given.", topic=now.placed.where)
    wanted, factor = wanted * ratio(possible, total), np.ones(len(people))
    pull = pull + _TRACE * pull.mean(axis=0) * now.placed.cells  # so that a zone with none can gain some
    for _ in range(_MOST_PASSES):
        found = np.nan_to_num(relative_pull(now.scaled(pull, factor[:, None, None]), leaving, now.population)) * shares
        if np.abs(found - wanted)[chosen].max(initial=0) < _PRECISION:
            break
        # A zone's gain also raises the sum that it is a share of, so the odds are scaled and not the shares.
        others = ratio(1 - found[chosen].sum(), 1 - possible, 1.0)
        factor = np.where(chosen, factor * ratio(wanted, found, 1.0) * others, 1)
    if np.abs(found - wanted)[chosen].sum() > NOTICEABLE * possible:
        warn(f"{now.placed.where}: attractiveness did not converge on the level given.", topic=now.placed.where)
    return replace(drivers, attractiveness=now.scaled(pull, factor[:, None, None]))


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
    after = now.to_level(before[:, None], study.ages.duration / study.share_of_births, before.mean(axis=0))[:, 0]
    if study.settings.fertility_shape == "moving" and now.placed.change.ages is None:
        after = with_total_fertility(before, study.ages, total_fertility(after, study.ages), moving=True)
    return drivers.with_rates(fertility=after)


def _life_expectancy(drivers: Drivers, now: Moment) -> Drivers:
    ages, zones, mortality = now.model.study.ages, now.placed.zones, drivers.rates.mortality.copy()
    years = now.applied(cohort_life_expectancy(mortality, ages).mean(axis=1))[zones]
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
    if change.value is None:
        kept, wanted = 1.0, float(now.applied(current.sum() / ages.step)) * ages.step - current.sum()
        if wanted < 0:
            kept, wanted = 1 + wanted / current.sum(), 0.0
        added = wanted * _new_migrants(now, current, years)
    else:
        kept, wanted = 1 - now.weight, now.weight * change.value * ages.step
        as_before = min(wanted, now.weight * current.sum())
        added = as_before * ratio(current, current.sum()) + (wanted - as_before) * _new_migrants(now, current, years)
    counts = now.scaled(counts, np.array(kept)) + added
    return drivers.with_rates(**{change.what: now.scaled(rate, np.array(kept)), people: counts})


def _new_migrants(now: Moment, current: Array, person_years: Array) -> Array:
    """Share added migrants among zones, sexes and cohorts.

    They are like the `current` ones in whatever a table of them gives, and otherwise follow the population and the
    standard curve: migration that was only inferred holds every error of the counts.
    """
    study = now.model.study
    tables = [table for table in (*study.tables, *study.future) if table.kind == now.placed.change.what]
    if all(table not in study.future for table in tables):  # the current ones may hold a [future.population]'s scaling
        current = getattr(now.model.base.accounts, now.placed.change.what) * now.placed.cells
    shape = (person_years + _TRACE) * now.standard * now.placed.cells
    if any(table.has("age") for table in tables):
        shape = current + _TRACE * shape
    elif any(table.has("zone") for table in tables):
        by_zone = current.sum(axis=(1, 2), keepdims=True)
        shape = shape * (ratio(by_zone, shape.sum(axis=(1, 2), keepdims=True)) + _TRACE)
    return ratio(shape, shape.sum())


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
