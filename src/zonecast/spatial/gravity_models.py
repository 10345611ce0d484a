"""The migration models that choose destinations by distance."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast.accounts import Base, Flows
from zonecast.spatial.attractiveness import calibrated
from zonecast.spatial.decay import fit_deterrence
from zonecast.spatial.departures import Departures, clustered_departures, own_departures
from zonecast.spatial.destinations import BANDS, Destinations, Links, by_cohort
from zonecast.spatial.migration_model import MigrationModel


def gravity(base: Base) -> MigrationModel:
    """Clustered profiles, with attractiveness and decay by age band (Rees 1989, section 6)."""
    return _gravity("gravity", base, clustered_departures(base), len(BANDS) if base.migration_has_ages else 1)


def gravity_by_age(base: Base) -> MigrationModel:
    """Gravity, with each zone's own out-rates and attractiveness for every sex and cohort."""
    return _gravity("gravity-by-age", base, own_departures(base), base.accounts.start[0].size)


def gravity_links(base: Base) -> MigrationModel:
    """Gravity, with a correction for the few pairs of each origin that it fits worst."""
    observed, assumptions = required_flows(base, "gravity-links").matrix(), list[str]()
    deterrence, fit = fit_deterrence(base, assumptions)
    population, departures = zone_totals(base), clustered_departures(base)
    links = None
    if fit is not None:
        assert base.internal.flows is not None
        listed = base.internal.flows.listed
        links = _worst_pairs(observed, fit.fitted if listed is None else fit.fitted * listed, base.study.settings.links)
    destinations = Destinations(population[:, None], population, base.study.settings.gamma, deterrence, links=links)
    destinations = calibrated(base, departures, destinations, len(BANDS) if base.migration_has_ages else 1)
    return MigrationModel("gravity-links", departures, destinations, tuple(assumptions))


def _worst_pairs(observed: Array, fitted: Array, count: int) -> Links:
    """Choose each origin's largest misses, with the factors that put them right as the rest are rescaled."""
    count = min(count, (len(observed) - 1) // 2)
    origin = np.arange(len(observed))[:, None]
    destination = np.argpartition(-np.abs(observed - fitted), count, axis=1)[:, :count]
    seen, modelled = observed[origin, destination], fitted[origin, destination]
    others = ratio(observed.sum(axis=1) - seen.sum(axis=1), fitted.sum(axis=1) - modelled.sum(axis=1), 1.0)
    factor = (seen + 0.5) / (modelled * others[:, None] + 0.5)
    real = origin != destination
    return Links(np.broadcast_to(origin, destination.shape)[real], destination[real], factor[real])


def required_flows(base: Base, model: str) -> Flows:
    """Return the base period's flows, for a model that cannot do without."""
    if base.internal.flows is None:
        raise InputError(
            f"The {model} model needs flows from before the base year {base.study.base_year}, and the study has "
            "none. Add a [flows] table, or use the gravity model."
        )
    return base.internal.flows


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


def _gravity(name: str, base: Base, departures: Departures, columns: int) -> MigrationModel:
    settings, assumptions, population = base.study.settings, list[str](), zone_totals(base)
    source, gamma = settings.attractiveness, settings.gamma
    if source == "calibrated" and not settings.covariates and base.arrivals_known:
        deterrence, _ = fit_deterrence(base, assumptions)
        followed = by_cohort(base.accounts.start[..., 1:]) if columns > len(BANDS) else population
        destinations = Destinations(population[:, None], followed, gamma, deterrence)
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
