"""Fitting distance decay to a study's flows, as finely as they allow."""

from dataclasses import replace
from typing import Any

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast.accounts import Base
from zonecast.spatial.destinations import BANDS, Deterrence, band_of_cohort
from zonecast.spatial.gravity import GravityFit, fit_gravity
from zonecast.spatial.likelihood import NotIdentifiedError

ASSUMED_BETA = 1.5
_FEWEST_MIGRANTS = 500  # for a band to have its own beta


def fit_flows(base: Base, cohorts: Array | None = None, **options: Any) -> GravityFit:
    """Fit the gravity model to the base period's flows, of everyone or of some cohorts."""
    flows, settings = base.internal.flows, base.study.settings
    assert flows is not None
    totals = flows.totals if cohorts is None else None
    options = {
        "decay": settings.decay,
        "beta": settings.beta,
        "listed": flows.listed,
        "totals": totals,
        **options,
    }
    return fit_gravity(flows.matrix(cohorts), base.study.zones.distance, **options)


def fit_deterrence(
    base: Base, assumptions: list[str], *, simple: bool = False, **options: Any
) -> tuple[Deterrence, GravityFit | None]:
    """Fit beta and the adjacency factor, by band where flows have ages; also return the fit to all ages.

    `options` say how W is found, and by default it is calibrated. `simple` means one beta and no adjacency.
    """
    settings, zones, flows = base.study.settings, base.study.zones, base.internal.flows
    options = options or {"constraint": "doubly"}
    attempts = [options]
    if settings.adjacency and not simple and flows is not None and zones.adjacency.any():
        attempts.insert(0, {**options, "adjacency": zones.adjacency})
    if "constraint" in options:  # three zones cannot tell beta from free attractiveness
        attempts.append({"attractiveness": base.study.totals})
    for attempt in attempts if flows is not None and len(zones) > 2 else []:
        try:
            fits = [fit_flows(base, **attempt)]
        except NotIdentifiedError as error:
            if attempt is attempts[-1] and "covariates" in options:
                raise InputError(f"study.toml, [model] covariates: {error}") from error
            continue
        overall = fits[0]
        if flows is not None and flows.has_ages and not simple and flows.totals is None:
            band = band_of_cohort(base.study.ages, len(BANDS))
            fits = [_fit_band(base, band == index, attempt) or overall for index in range(len(BANDS))]
        beta, adjacency = _credible(fits, overall, "beta"), np.exp(_credible(fits, overall, "adjacency"))
        errors = np.array([fit.standard_errors.get("beta", 0.0) for fit in fits])
        return Deterrence(settings.decay, beta, adjacency, errors), overall
    return _assumed(base, assumptions), None


def _credible(fits: list[GravityFit], overall: GravityFit, name: str) -> Array:
    """Shrink each band's coefficient toward that of all ages, as far as the bands differ by no more than chance."""
    mean = overall.coefficients.get(name, 0.0)
    apart = np.array([fit.coefficients.get(name, 0.0) for fit in fits]) - mean
    noise = np.array([fit.standard_errors.get(name, 0.0) for fit in fits]) ** 2
    between = max(float(np.mean(apart**2 - noise)), 0.0)
    return np.asarray(mean + apart * ratio(between, between + noise))


def _fit_band(base: Base, cohorts: Array, options: dict[str, Any]) -> GravityFit | None:
    assert base.internal.flows is not None
    if base.internal.flows.matrix(cohorts).sum() < _FEWEST_MIGRANTS:
        return None
    try:
        # Only the coefficients are wanted, and five more N x N arrays would be a burden.
        return replace(fit_flows(base, cohorts, **options), fitted=np.empty(0))
    except NotIdentifiedError:
        return None


def _assumed(base: Base, assumptions: list[str]) -> Deterrence:
    settings = base.study.settings
    if settings.beta is not None:
        return Deterrence(settings.decay, np.array([settings.beta]), np.ones(1))
    if settings.decay == "exponential" and len(base.study.zones) > 2:
        raise InputError("study.toml, [model]: exponential decay needs flows to fit, or a beta. Give one, per km.")
    reason = "No flows are given" if base.internal.flows is None else "The flows cannot identify distance decay"
    if len(base.study.zones) > 2:
        assumptions.append(f"{reason}: beta is taken as {ASSUMED_BETA} ([model] beta).")
    return Deterrence("power", np.array([ASSUMED_BETA]), np.ones(1))
