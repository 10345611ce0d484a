"""The migration models that choose destinations by distance."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import InputError
from zonecast.accounts import Base
from zonecast.accounts.rates import migration_exposure
from zonecast.spatial.allocation import Kernels, calibrate_attractiveness
from zonecast.spatial.decay import fit_deterrence
from zonecast.spatial.departures import Departures, clustered_departures
from zonecast.spatial.destinations import BANDS, Destinations, columns_of
from zonecast.spatial.model import MigrationModel


def gravity(base: Base) -> MigrationModel:
    """Clustered profiles, with attractiveness and decay by age band (Rees 1989, section 6)."""
    return _gravity("gravity", base, clustered_departures(base), len(BANDS) if base.migration_has_ages else 1)


def gravity_minimal(base: Base) -> MigrationModel:
    """Attractiveness is population, with one beta and one national trend (Rees 1989's 683 inputs)."""
    assumptions, population = list[str](), zone_totals(base)
    deterrence, _ = fit_deterrence(base, assumptions, simple=True, attractiveness=population)
    destinations = Destinations(population[:, None], population, 1.0, deterrence)
    return MigrationModel(
        "gravity-minimal", clustered_departures(base, national_trend=True), destinations, tuple(assumptions)
    )


def zone_totals(base: Base) -> Array:
    """Each zone's population at the start of the base period's average step."""
    return np.asarray(base.accounts.start[..., 1:].sum(axis=(1, 2)))


def base_departures(base: Base, departures: Departures) -> Array:
    """Return the departures that a model gives in the base period, as zones x (sexes x cohorts)."""
    exposure = migration_exposure(base.accounts) * base.study.ages.duration
    return np.asarray((departures.rates(departures.gmr) * exposure).reshape(len(exposure), -1))


def calibrated(base: Base, departures: Departures, destinations: Destinations, columns: int) -> Destinations:
    """Set attractiveness, in so many columns, so that the base period's arrivals equal those observed."""
    ages = base.study.ages
    kernels, column = destinations.kernels(base.study.zones, ages), columns_of(ages, columns)
    members = np.eye(columns)[column]
    leaving = base_departures(base, departures) @ members
    arriving = base.accounts.in_migration.reshape(len(leaving), -1) @ members
    kernels = Kernels(kernels.matrices, kernels.of_column[members.argmax(axis=0)])
    return replace(destinations, attractiveness=calibrate_attractiveness(kernels, leaving, arriving))


def _gravity(name: str, base: Base, departures: Departures, columns: int) -> MigrationModel:
    settings, assumptions, population = base.study.settings, list[str](), zone_totals(base)
    source, gamma = settings.attractiveness, settings.gamma
    if source == "calibrated" and not settings.covariates and base.arrivals_known:
        deterrence, _ = fit_deterrence(base, assumptions)
        destinations = Destinations(population[:, None], population, gamma, deterrence)
        destinations = calibrated(base, departures, destinations, max(columns, len(deterrence.beta)))
        return MigrationModel(name, departures, destinations, tuple(assumptions))

    if settings.covariates:
        covariates = _covariates(base)
        deterrence, fit = fit_deterrence(base, assumptions, covariates=covariates)
        if fit is None:
            raise InputError(
                "study.toml, [model] covariates: their effects need flows between 3 or more zones. Add [flows]."
            )
        pull = fit.attractiveness
        effects = (f"{key} {fit.coefficients[key]:.3g} ± {fit.standard_errors[key]:.2g}" for key in covariates)
        assumptions.append(f"Attractiveness is fitted to covariates: {', '.join(effects)}.")
    else:
        if source == "calibrated":
            assumptions.append("No arrivals are given: attractiveness is population ([model] attractiveness).")
        is_population = source in ("calibrated", "population")
        pull = population if is_population else base.study.zones.column(source, "[model] attractiveness", least=0)
        gamma = 1.0 if is_population and "gamma" not in settings.model_fields_set else gamma
        deterrence, _ = fit_deterrence(base, assumptions, attractiveness=pull)
    return MigrationModel(
        name, departures, Destinations(pull[:, None], population, gamma, deterrence), tuple(assumptions)
    )


def _covariates(base: Base) -> dict[str, Array]:
    """Read covariates as logarithms, whose coefficients are elasticities, unless some value is not positive."""
    covariates = {}
    for name in base.study.settings.covariates:
        own = name != "population" or name in base.study.zones.attributes
        values = base.study.zones.column(name, "[model] covariates") if own else zone_totals(base) + 1
        covariates.update({f"log {name}": np.log(values)} if (values > 0).all() else {name: values})
    return covariates
