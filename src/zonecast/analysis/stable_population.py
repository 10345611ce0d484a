"""A model's stable growth, momentum and stationary population."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._arrays import Array, ratio
from zonecast._errors import A_MODEL, InputError, check_argument, listing
from zonecast._notebook import card
from zonecast._progress import Progress, silent
from zonecast._warnings import collected
from zonecast.accounts import base_rates
from zonecast.analysis.constant_rates import held_rates
from zonecast.analysis.renewal import final_total, limit, with_rates
from zonecast.model import Model
from zonecast.projection.groups import Split
from zonecast.schedules.ages import to_cohorts
from zonecast.study.population import labelled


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


def stable_growth(model: Model, *, progress: Progress = silent) -> StableGrowth:
    """Compute the intrinsic rate, the stable population, momentum, and the stationary population with immigration."""
    check_argument(model, Model, "stable_growth", A_MODEL)
    with collected() as unsettled:
        growth = _stable_growth(model, progress)
    return replace(growth, warnings=(*growth.warnings, *unsettled))


def _stable_growth(model: Model, progress: Progress) -> StableGrowth:
    study, (split, warnings) = model.study, held_rates(model)
    now, stepper = study.population[-1].to_numpy(), replace(model.stepper, tolerance=1e-7)
    closed = with_rates(split, immigrants=0, emigrants=0, immigration=0, emigration=0)
    births = closed.carry(stepper, to_cohorts(split.shares * now), slice(None))["births"].sum(axis=2)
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
            held = base_rates(model.stepper.advance(shares * now, part).accounts)
            part = replace(part, rates=replace(held, mortality=part.rates.mortality, fertility=part.rates.fertility))
        parts.append(part)
    return replace(split, parts=tuple(parts))
