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
from zonecast.analysis.constant_rates import constant_rates, scaled_rates
from zonecast.analysis.renewal import LongRun, final_total, long_run
from zonecast.model import Model
from zonecast.projection.groups import GroupPeriods
from zonecast.schedules.ages import ALL_COHORTS, to_cohorts
from zonecast.study import Study
from zonecast.study.population import labelled

_SEARCH_TOLERANCE = 1e-7  # of the step: a tenth of the precision to which births are sought
_MOMENTUM_TOLERANCE = 1e-5  # of the step; momentum is given to three digits
_OLDER = 65  # the age from which the share of older people is given
_RULING_SHARE, _RULING_GROWTH = 0.05, 20  # a zone with this share in the end, and so many times today's, is an artefact


@dataclass(frozen=True, eq=False)
class StableGrowth:
    """Where the first period's rates lead, with no international migration. Make one with `zonecast.stable_growth`.

    Parameters
    ----------
    rate
        The intrinsic rate of growth, a year.
    net_reproduction
        The size of each generation over the last.
    momentum
        The final population over the present one, if fertility were at replacement from now on.
    population
        The stable shares, by zone, sex and age.
    stationary
        The final population under constant immigration, in people; or None if there is none.
    zones
        These by zone.
    warnings
        What did not settle, or had to be assumed.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> round(float(zc.stable_growth(model).population.sum()), 6)
    1.0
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
    """Find where a model's first rates lead if they hold for ever (Rogers 2015, sections 2.3 and 6.2.3).

    Parameters
    ----------
    model
        From `zonecast.calibrate`.
    progress
        Called with what is being done, the parts finished and the parts in all.

    Returns
    -------
    StableGrowth
        The intrinsic rate, the stable population, momentum, and the stationary population with immigration.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> growth = zc.stable_growth(model)
    >>> (growth.rate > 0) == (growth.net_reproduction > 1)
    True
    """
    check_argument(model, Model, "stable_growth", A_MODEL)
    with collected() as unsettled:
        growth = _stable_growth(model, progress)
    return replace(growth, warnings=(*growth.warnings, *unsettled))


def _stable_growth(model: Model, progress: Progress) -> StableGrowth:
    study, people_now = model.study, model.study.population[-1].to_numpy()
    rates, warnings = constant_rates(model)
    stepper = replace(model.stepper, tolerance=_SEARCH_TOLERANCE)
    closed = scaled_rates(rates, immigrants=0, emigrants=0, immigration=0, emigration=0)
    births = closed.carry(stepper, to_cohorts(rates.shares * people_now), ALL_COHORTS)["births"].sum(axis=2)
    if not births.sum() > 0:
        raise InputError("Nobody is born at these rates, so there is no stable population. Check the fertility.")
    progress("Settling", 0, 4)
    stable = long_run(stepper, closed, births, "stable")
    progress("Settling", 1, 4)
    stationary = long_run(stepper, closed, births, "stationary")
    progress("Settling", 2, 4)
    at_replacement = scaled_rates(closed, fertility=1 / stationary.reproduction)
    momentum = (
        final_total(replace(stepper, tolerance=_MOMENTUM_TOLERANCE), at_replacement, people_now) / people_now.sum()
    )
    progress("Settling", 3, 4)
    opened, with_immigration = _with_constant_immigration(model, rates), None
    if not any(part.rates.immigrants.any() for part in opened.parts):
        warnings.append("There is no immigration, and so no stationary population under it.")
    elif (
        stationary.reproduction < 1
        or long_run(stepper, scaled_rates(opened, immigrants=0), births, "stationary").reproduction < 1
    ):
        with_immigration = long_run(stepper, opened, births, "with immigration")
    else:
        warnings.append("Births replace deaths and emigration, so with immigration the population grows without end.")
    if not all(found.converged for found in (stable, stationary, with_immigration) if found):
        warnings.append("Some zones exchange so few people that the long-run shares had not quite settled.")
    progress("Settling", 4, 4)

    zones = _by_zone(study, stable, stationary, with_immigration, momentum)
    is_ruling = (zones.stable_share > _RULING_SHARE) & (zones.stable_share > _RULING_GROWTH * zones.share)
    if is_ruling.any():
        warnings.append(
            f"The long run is ruled by {listing(zones.name[is_ruling])}, small today. Join small zones with --merge to "
            "see past that."
        )

    def of_everyone(by_group: Array) -> xr.DataArray:
        return labelled(by_group.sum(axis=0)[None], [0], study.zones, study.ages).isel(year=0, drop=True)

    stable_people = of_everyone(stable.population)
    return StableGrowth(
        rate=stable.rate,
        net_reproduction=stationary.reproduction,
        momentum=momentum,
        population=stable_people / stable_people.to_numpy().sum(),
        stationary=of_everyone(with_immigration.population) if with_immigration else None,
        zones=zones,
        warnings=tuple(warnings),
    )


def _by_zone(
    study: Study, stable: LongRun, stationary: LongRun, with_immigration: LongRun | None, momentum: float
) -> pd.DataFrame:
    """Tabulate the long run by zone. A zone's momentum is the nation's x its stationary share / its present one."""

    def shares(people: Array) -> Array:
        return np.asarray(people.sum(axis=(1, 2)) / people.sum())

    people, present_share = stable.population.sum(axis=0), shares(study.population[-1].to_numpy())
    older_people = people[..., study.ages.first >= _OLDER].sum(axis=(1, 2))
    spatial_momentum = ratio(shares(stationary.population.sum(axis=0)), present_share, np.nan)
    columns = {
        "name": study.zones.frame.name,
        "share": present_share,
        "stable_share": shares(people),
        "stable_percent_65": 100 * ratio(older_people, people.sum(axis=(1, 2)), np.nan),
        "intrinsic_rate": stable.rate,
        "age_momentum": momentum,
        "spatial_momentum": spatial_momentum,
        "momentum": momentum * spatial_momentum,
        "stationary_population": with_immigration.population.sum(axis=(0, 2, 3)) if with_immigration else np.nan,
    }
    return pd.DataFrame(columns)


def _with_constant_immigration(model: Model, groups: GroupPeriods) -> GroupPeriods:
    """Hold the first period's immigrants as counts and its emigration as rates, whatever the closure."""
    now, parts = model.study.population[-1].to_numpy(), []
    for shares, part in zip(groups.shares, groups.parts, strict=True):
        if part.rates.immigration.any() or part.rates.emigrants.any():
            reproducing = base_rates(model.stepper.advance(shares * now, part).accounts)
            part = replace(
                part, rates=replace(reproducing, mortality=part.rates.mortality, fertility=part.rates.fertility)
            )
        parts.append(part)
    return replace(groups, parts=tuple(parts))
