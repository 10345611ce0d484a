"""Why a population changes: its life table, its stable growth and the sources of its growth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, listing, nearest
from zonecast._limits import require_memory
from zonecast._notebook import card
from zonecast._progress import Progress, silent
from zonecast.accounts import base_rates
from zonecast.projection.groups import Split, advance_groups
from zonecast.projection.life_table import multiregional_life_table
from zonecast.projection.stable import final_total, limit, with_rates
from zonecast.scenarios.drivers import Adjustment
from zonecast.scenarios.model import Model
from zonecast.scenarios.run import period_starts
from zonecast.schedules import parse_age
from zonecast.study.population import labelled

POOLED_ABOVE = 1000  # zones
_TINY = 1e-4  # of all people
SOURCES = ("ageing_in_place", "internal_migration", "international_migration")


@dataclass(frozen=True, eq=False)
class LifeTable:
    """What someone of exactly `age` in each zone can expect, at the first period's rates and with no emigration.

    `years` is born_in x lived_in; above age 0, born_in is where they live at that age. `zones` has life_expectancy,
    years_at_home, retention (the percentage of life in that zone), net_migraproduction (moves between zones), and
    the years in each of any groups.
    """

    age: int
    years: pd.DataFrame
    zones: pd.DataFrame
    assumptions: tuple[str, ...]

    def _repr_html_(self) -> str:
        return card(f"Life table from age {self.age}", " ".join(self.assumptions), self.zones)


@dataclass(frozen=True, eq=False)
class StableGrowth:
    """Where the first period's rates lead, with no international migration.

    `rate` is the intrinsic rate a year. `population` holds the stable shares by zone, sex and age. `momentum` is
    the final population over the present one if fertility were at replacement from now on. `stationary` is the
    final population under constant immigration, or None if there is none. `zones` has these by zone.
    """

    rate: float
    net_reproduction: float
    momentum: float
    population: xr.DataArray
    stationary: xr.DataArray | None
    zones: pd.DataFrame
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str:
        return card(f"Stable growth of {self.rate:+.2%} a year", " ".join(self.warnings), self.zones)


@dataclass(frozen=True, eq=False)
class Findings:
    """The three analyses of one model."""

    model: Model
    life_table: LifeTable
    stable: StableGrowth
    sources: pd.DataFrame


def _first_period(model: Model) -> tuple[Split, list[str]]:
    """Return the rates to be held for ever, and any remark on them.

    A tiny zone with no recorded departures would in the long run trap everyone, so it takes the nation's rates.
    """
    period, split, outcome = next(model.steps([model.study.base_year]))
    split, people = split or Split.whole(period, model.study.ages), outcome.accounts.start.sum(axis=(1, 2))
    gmr = period.out_rates.sum(axis=(1, 2))
    if not (traps := (gmr < 1e-3 * np.median(gmr)) & (people < _TINY * people.sum())).any():
        return split, []
    parts = tuple(
        replace(part, out_rates=np.where(traps[:, None, None], np.average(part.out_rates, 0, people), part.out_rates))
        for part in split.parts
    )
    names = listing(model.study.zones.frame.name[traps])
    return replace(split, parts=parts), [f"Nobody is recorded as leaving {names}; here they leave at national rates."]


def life_table(model: Model, *, age: int = 0, group: str | None = None) -> LifeTable:
    """Compute the multiregional life table from birth, or from an `age`; for everyone, or those then in a `group`."""
    study, (split, remarks) = model.study, _first_period(model)
    names, codes = study.groups.names if study.groups else (), study.zones.codes
    if age not in study.ages.first:
        raise InputError(f"No age group starts at {age}. Choose from {listing(study.ages.first, 20)}.")
    if group is not None and group not in names:
        raise InputError(
            f"There is no group {group!r}{nearest(group, names)}. The groups are {listing(names) or 'none'}."
        )
    require_memory(8 * 8 * len(split.parts) * len(codes) ** 2, "The life table", "Join some zones with --merge.")
    first, pooled = age // study.ages.step, len(codes) > POOLED_ABOVE
    starters = split.shares[..., first] * (study.population[-1, ..., first].to_numpy() + 1e-9)
    if age == 0:
        starters = split.infants(split.shares[..., 0].mean(axis=2))
    if group is not None:
        starters = starters.sum(axis=0) * (np.array(names) == group)[:, None, None]
    starters = starters / starters.sum(axis=(0, 2), keepdims=True)
    lives = multiregional_life_table(split, study.ages, model.stepper.measure, starters, first, pooled=pooled)
    years = lives.years.sum(axis=1)
    columns = {
        "name": study.zones.frame.name,
        "life_expectancy": years.sum(axis=1),
        "years_at_home": np.diag(years),
        "retention": 100 * np.diag(years) / years.sum(axis=1),
        "net_migraproduction": lives.moves,
        **{f"years_in_{name}": lives.years[:, g].sum(axis=1) for g, name in enumerate(names)},
    }
    said = f"With over {POOLED_ABOVE:,} zones, the life table takes both sexes and five years of age at a time."
    matrix = pd.DataFrame(years, pd.Index(codes, name="born_in"), pd.Index(codes, name="lived_in"))
    return LifeTable(age, matrix, pd.DataFrame(columns), (*remarks, *[said] * pooled))


def stable_growth(model: Model, *, progress: Progress = silent) -> StableGrowth:
    """Compute the intrinsic rate, the stable population, momentum, and the stationary population with immigration."""
    study, (split, warnings) = model.study, _first_period(model)
    now, stepper = study.population[-1].to_numpy(), replace(model.stepper, tolerance=1e-7)
    closed = with_rates(split, immigrants=0, emigrants=0, immigration=0, emigration=0)
    births = closed.carry(stepper, np.insert(split.shares * now, 0, 0, axis=3), slice(None))["births"].sum(axis=2)
    if not births.sum() > 0:
        raise InputError("Nobody is born at these rates, so there is no stable population. Check the fertility.")
    progress("Settling", 0, 4)
    stable = limit(stepper, closed, births, "stable")
    progress("Settling", 1, 4)
    level = limit(stepper, closed, births, "stationary")
    progress("Settling", 2, 4)
    replacing = with_rates(closed, fertility=1 / level.reproduction)
    momentum = final_total(replace(stepper, tolerance=1e-5), replacing, now) / now.sum()
    progress("Settling", 3, 4)
    fed, opened = None, _with_constant_immigration(model, split)
    if not any(part.rates.immigrants.any() for part in opened.parts):
        warnings.append("There is no immigration, and so no stationary population under it.")
    elif (
        level.reproduction < 1
        or limit(stepper, with_rates(opened, immigrants=0), births, "stationary").reproduction < 1
    ):
        fed = limit(stepper, opened, births, "fed")
    else:
        warnings.append("Births replace deaths and emigration, so with immigration the population grows without end.")
    if not all(found.converged for found in (stable, level, fed) if found):
        warnings.append("Some zones exchange so few people that the long-run shares had not quite settled.")
    progress("Settling", 4, 4)

    def by_zone(people: Array) -> Array:
        return np.asarray(people.sum(axis=(1, 2)) / people.sum())

    def array(people: Array) -> xr.DataArray:
        return labelled(people[None], [0], study.zones, study.ages).isel(year=0, drop=True)

    people, older = stable.population.sum(axis=0), study.ages.first >= 65
    spatial = ratio(by_zone(level.population.sum(axis=0)), by_zone(now), np.nan)
    columns = {
        "name": study.zones.frame.name,
        "share": by_zone(now),
        "stable_share": by_zone(people),
        "stable_percent_65": 100 * ratio(people[..., older].sum(axis=(1, 2)), people.sum(axis=(1, 2)), np.nan),
        "intrinsic_rate": stable.rate,
        "age_momentum": momentum,
        "spatial_momentum": spatial,
        "momentum": momentum * spatial,
        "stationary_population": fed.population.sum(axis=(0, 2, 3)) if fed else np.nan,
    }
    if (crowded := (by_zone(people) > 0.05) & (by_zone(people) > 20 * by_zone(now))).any():
        names = listing(study.zones.frame.name[crowded])
        warnings.append(
            f"The long run is ruled by {names}, small today. Join small zones with --merge to see past that."
        )
    shares, stationary = array(people / people.sum()), array(fed.population.sum(axis=0)) if fed else None
    return StableGrowth(
        stable.rate, level.reproduction, momentum, shares, stationary, pd.DataFrame(columns), tuple(warnings)
    )


def _with_constant_immigration(model: Model, split: Split) -> Split:
    """Hold the first period's immigrants as counts and its emigration as rates, whatever the closure."""
    now, parts = model.study.population[-1].to_numpy(), []
    for shares, part in zip(split.shares, split.parts, strict=True):
        if part.rates.immigration.any() or part.rates.emigrants.any():
            alone = Split.whole(part, model.study.ages)
            held = base_rates(advance_groups(model.stepper, shares * now, alone).accounts)
            part = replace(part, rates=replace(held, mortality=part.rates.mortality, fertility=part.rates.fertility))
        parts.append(part)
    return replace(split, parts=tuple(parts))


def sources_of_growth(
    model: Model, *, ages: str = "65+", to: int | None = None, adjustments: Sequence[Adjustment] = ()
) -> pd.DataFrame:
    """Split each zone's change in a range of `ages`, up to the year `to`, by its source (Rogers 2015, section 3.2).

    Ageing in place is those who reach the ages, less those who die in or outgrow them. Migrants count in the
    period of their move. Rates are percent a year: each source's share of the change, times ln(end / start) / years.
    """
    study, group = model.study, parse_age(str(ages))
    edges = {*study.ages.first.tolist(), study.ages.groups[-1].end}
    if group is None or not edges >= set(group):
        raise InputError(
            f'The ages {ages!r} are not a range of the age groups. Write one such as "65+" or "15-64", with groups '
            f"of {study.ages.step} year(s) up to {study.ages.groups[-1]}."
        )
    inside, starts = study.ages.cohorts_in(group), period_starts(study, to, [])

    def total(values: Array) -> Array:
        return np.asarray(values.sum(axis=1) @ inside[: values.shape[2]])

    start = end = total(study.population[-1].to_numpy())
    counts = np.zeros((len(SOURCES), len(start)))
    for *_, outcome in model.steps(starts, adjustments):
        accounts = outcome.accounts
        counts[0] += total(accounts.start - accounts.deaths) - end
        counts[1] += total(accounts.in_migration - accounts.out_migration)
        counts[2] += total(accounts.immigration - accounts.emigration)
        end = total(outcome.population)
    years = len(starts) * starts.step
    growth = np.log(np.where(start * end > 0, ratio(end, start), np.nan))
    mean = np.where(np.abs(growth) < 1e-9, start, ratio(end - start, growth))  # the logarithmic mean
    columns = {"change": end - start, **dict(zip(SOURCES, counts, strict=True))}
    rates = {f"{name}_rate": 100 * ratio(people, years * mean, np.nan) for name, people in columns.items()}
    labels = {"name": study.zones.frame.name, "ages": str(group), "from": starts[0], "to": starts[0] + years}
    return pd.DataFrame({**labels, "start": start, "end": end, **columns, **rates})
