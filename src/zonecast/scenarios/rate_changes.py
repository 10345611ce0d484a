"""What each kind of change does to a period's rates and attractiveness.

Rees (1989, section 6) proposes scenarios of levels and of attractiveness, and gives no rules. These are our own: each
change is made in a unit that users know, and keeps the shape by age that it finds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import NOBODY, TRACE, Array, ratio
from zonecast._errors import InputError
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.levels import (
    cohort_life_expectancy,
    total_fertility,
    with_cohort_life_expectancy,
    with_total_fertility,
)
from zonecast.model import Model
from zonecast.model.drivers import COUNT_OF, Drivers, departures_by_cohort, relative_attractiveness
from zonecast.scenarios.scope import ScopedChange
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.schedules.ages import cohort_sizes
from zonecast.spatial.departures import unit_profile

_ROUNDING = 1e-9  # a level less far below zero was meant to be zero
_MOST_SHARE = 0.999  # of all attractiveness; the rest keeps the other zones open
_MOST_PASSES = 200  # one is exact where all cohorts share one attractiveness, and a few suffice otherwise
_PRECISION = 1e-9  # of a zone's share of all attractiveness
_HALF_YEAR = 0.5  # the steps in which a changed trend is added up, since a period's middle may fall on one


@dataclass(frozen=True, eq=False)
class ChangeInForce:
    """A change in the period that starts in `year` with a `population`. `weight` is the share of it in force.

    If it is `strict`, what cannot be done is refused; otherwise it is warned of.
    """

    model: Model
    scoped: ScopedChange
    year: int
    weight: float
    population: Array
    strict: bool = False

    @property
    def factor(self) -> Array:
        """What a change by `times` multiplies a level by."""
        return self.applied(np.ones(1))

    def applied(self, current: Array) -> Array:
        """Return a level after the change, which is never below zero."""
        return self.not_negative(self.scoped.change.applied(current, self.weight))

    def not_negative(self, level: Array) -> Array:
        """Cut a level at zero, with a warning if that is in a zone or at an age that the change touches.

        The level is one number, or by zone, or by zone, sex and cohort.
        """
        is_negative = level < -_ROUNDING
        if np.ndim(level) > 0:
            is_negative = is_negative & (self.scoped.zones if np.ndim(level) == 1 else self.scoped.cells > 0)
        if np.any(is_negative):
            what = self.scoped.change.what.replace("_", " ")
            warn(f"{self.scoped.where}: {what} would fall below zero, and is cut at zero.")
        return np.asarray(np.maximum(level, 0))

    def scaled(self, values: Array, factor: Array | float) -> Array:
        """Multiply those of zones x sexes x cohorts that the change touches."""
        return np.asarray(values * (1 + self.scoped.cells * (factor - 1)))

    def with_level_changed(self, rates: Array, years: Array, standard: Array) -> Array:
        """Change each zone's level, such as its GMR or TFR: the mean over sexes of the sum of rates x `years`."""
        if self.scoped.change.times is not None:
            return self.scaled(rates, self.factor)
        level = (rates @ years).mean(axis=1)
        return self.with_gain(rates, years, standard, self.applied(level) - level)

    def with_gain(self, rates: Array, years: Array, standard: Array, gain: Array) -> Array:
        """Add a `gain` to each zone's level through the touched ages alone, in their shape or else the `standard`."""
        shape = (rates + TRACE * standard) * self.scoped.cells
        return self.not_negative(rates + shape * ratio(gain, (shape @ years).mean(axis=1))[:, None, None])

    @property
    def standard_profile(self) -> Array:
        """The standard profile of migration by cohort, for a component that has none."""
        return unit_profile(STANDARD_MIGRATION, self.model.study.ages)


def _attractiveness(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Multiply W; or find the factors on it that give the zones a `relative_attractiveness`."""
    attractiveness = drivers.attractiveness
    if now.scoped.change.times is not None:
        return replace(drivers, attractiveness=now.scaled(attractiveness, now.factor))
    departures = departures_by_cohort(drivers.out_rates, now.population) * now.scoped.cohorts
    people = now.population.sum(axis=(1, 2))
    share_of_people, chosen = people / people.sum(), now.scoped.zones & (people > 0)

    def relative(attractiveness: Array) -> Array:
        return np.asarray(np.nan_to_num(relative_attractiveness(attractiveness, departures, now.population)))

    wanted = now.applied(relative(attractiveness)) * share_of_people * chosen  # as shares of all attractiveness
    possible = _possible_share(now, float(wanted.sum()), share_of_people, chosen)
    wanted = wanted * ratio(possible, wanted.sum())
    attractiveness = attractiveness + TRACE * attractiveness.mean(axis=0) * now.scoped.cells  # a zone may have none
    factor = np.ones(len(people))
    for _ in range(_MOST_PASSES):
        found = relative(now.scaled(attractiveness, factor[:, None, None])) * share_of_people
        if np.abs(found - wanted)[chosen].max(initial=0) < _PRECISION:
            break
        # A zone's gain also raises the sum that it is a share of, so the odds are scaled and not the shares.
        others = ratio(1 - found[chosen].sum(), 1 - possible, 1.0)
        factor = np.where(chosen, factor * ratio(wanted, found, 1.0) * others, 1)
    if np.abs(found - wanted)[chosen].sum() > NOTICEABLE * possible:
        warn(f"{now.scoped.where}: attractiveness did not converge on the level given.", topic=now.scoped.where)
    return replace(drivers, attractiveness=now.scaled(attractiveness, factor[:, None, None]))


def _possible_share(now: ChangeInForce, wanted: float, share_of_people: Array, chosen: Array) -> float:
    """Return the nearest share of all attractiveness that the `chosen` zones can have, and report any shortfall.

    It is exactly 1 if every zone is chosen, and less if some are not.
    """
    possible = 1.0 if chosen.sum() == np.count_nonzero(share_of_people) else min(wanted, _MOST_SHARE)
    if abs(wanted - possible) <= NOTICEABLE:
        return possible
    reason = f"{now.scoped.where}: attractiveness is relative, and its mean over all residents is always 1"
    if now.strict:
        residents = share_of_people[chosen].sum()
        raise InputError(
            f"{reason}. These zones have {residents:.0%} of the people, so theirs can average "
            f"{'only 1' if possible == 1 else f'at most {1 / residents:.3g}'}. Choose less, or fewer zones."
        )
    warn(f"{reason}, so from {now.year} these zones cannot reach the level given.", topic=now.scoped.where)
    return possible


def _out_migration(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change the GMR, in departures a lifetime."""
    rates = now.with_level_changed(drivers.out_rates, now.model.study.ages.area, now.standard_profile)
    return replace(drivers, out_rates=rates)


def _trend(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change the slope of the GMR, b of Rees 1989, eq. 49, by adding up what the new slope gains on the model's."""
    ages, gmr_at, scoped = now.model.study.ages, now.model.migration.departures.gmr_at, now.scoped
    gain, blend = np.zeros(len(now.population)), 1.0 if now.model.blend is None else now.model.blend.factor
    for time in np.arange(scoped.start, now.year + ages.step / 2, _HALF_YEAR):
        slope = (gmr_at(time + _HALF_YEAR) - gmr_at(time)) / _HALF_YEAR / blend
        new_slope = scoped.change.applied(slope, scoped.reached(time + _HALF_YEAR / 2))
        gain += (new_slope - slope) * _HALF_YEAR
    return replace(drivers, out_rates=now.with_gain(drivers.out_rates, ages.area, now.standard_profile, gain))


def _fertility(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change the TFR, in children a woman."""
    study, before = now.model.study, drivers.rates.fertility
    years = study.ages.duration / study.share_of_births
    after = now.with_level_changed(before[:, None], years, standard=before.mean(axis=0))[:, 0]
    if study.settings.fertility_shape == "moving" and now.scoped.change.ages is None:
        tfr = total_fertility(after, study.ages)
        after = with_total_fertility(before, study.ages, tfr, moving=True, daughters_only=study.females_only)
    return drivers.with_rates(fertility=after)


def _life_expectancy(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change life expectancy at birth, in years, by one factor on a zone's death rates at all ages."""
    ages, zones, mortality = now.model.study.ages, now.scoped.zones, drivers.rates.mortality.copy()
    years = now.applied(cohort_life_expectancy(mortality, ages).mean(axis=1))[zones]
    mortality[zones] = with_cohort_life_expectancy(mortality[zones], ages, years)
    return drivers.with_rates(mortality=mortality)


def _mortality(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change each death rate, in deaths per person-year."""
    rates = drivers.rates.mortality
    return drivers.with_rates(mortality=rates + now.scoped.cells * (now.applied(rates) - rates))


def _external(drivers: Drivers, now: ChangeInForce) -> Drivers:
    """Change people a year, over all the zones together. What is set or added is a count, whatever the closure."""
    change, step = now.scoped.change, now.model.study.ages.step
    if change.times is not None:
        return drivers.scaled(change.what, now.scaled(np.ones_like(drivers.out_rates), now.factor))
    rate, counts = getattr(drivers.rates, change.what), getattr(drivers.rates, COUNT_OF[change.what])
    person_years = cohort_sizes(now.population) * now.model.study.ages.duration
    current = (counts + rate * person_years) * now.scoped.cells  # people a step
    total, new_shares = current.sum(), _shares_of_new_migrants(now, current, person_years)
    if change.value is None:
        gain = float(now.applied(total / step)) * step - total
        share_kept = 1 + gain / total if gain < 0 else 1.0
        added = max(gain, 0) * new_shares
    else:
        # The part in force replaces as large a part of the present migrants, and is like them as far as they go.
        share_kept, wanted = 1 - now.weight, now.weight * change.value * step
        like_present = min(wanted, now.weight * total)
        added = like_present * ratio(current, total) + (wanted - like_present) * new_shares
    changed = {change.what: now.scaled(rate, share_kept), COUNT_OF[change.what]: now.scaled(counts, share_kept) + added}
    return drivers.with_rates(**changed)


def _shares_of_new_migrants(now: ChangeInForce, current: Array, person_years: Array) -> Array:
    """Share added migrants among zones, sexes and cohorts.

    They are like the `current` ones in whatever a table of them gives, and otherwise follow the population and the
    standard curve: migration that was only inferred holds every error of the counts.
    """
    study, direction = now.model.study, now.scoped.change.what
    tables = [table for table in (*study.tables, *study.future) if table.kind == direction]
    if all(table not in study.future for table in tables):  # the current ones may hold a [future.population]'s scaling
        current = getattr(now.model.base.accounts, direction) * now.scoped.cells
    shape = (person_years + NOBODY) * now.standard_profile * now.scoped.cells
    if any(table.has("age") for table in tables):
        shape = current + TRACE * shape
    elif any(table.has("zone") for table in tables):
        by_zone = current.sum(axis=(1, 2), keepdims=True)
        shape = shape * (ratio(by_zone, shape.sum(axis=(1, 2), keepdims=True)) + TRACE)
    return ratio(shape, shape.sum())


EFFECTS: dict[str, Callable[[Drivers, ChangeInForce], Drivers]] = {
    "attractiveness": _attractiveness,
    "out_migration": _out_migration,
    "trend": _trend,
    "fertility": _fertility,
    "life_expectancy": _life_expectancy,
    "mortality": _mortality,
    "immigration": _external,
    "emigration": _external,
}


def change_rates(model: Model, changes: list[ScopedChange], drivers: Drivers, year: int, population: Array) -> Drivers:
    """Apply, in order, the changes that act on rates and attractiveness."""
    for scoped in changes:
        if scoped.change.what in EFFECTS and (weight := scoped.weight(year, model.study.ages.step)):
            drivers = EFFECTS[scoped.change.what](drivers, ChangeInForce(model, scoped, year, weight, population))
    return drivers
