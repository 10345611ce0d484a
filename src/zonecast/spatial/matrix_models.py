"""The migration models that keep the observed origin-destination pattern."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._limits import memory
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts import Base, Flows
from zonecast.spatial.allocation import Allocation
from zonecast.spatial.attractiveness import base_departures, calibrated
from zonecast.spatial.decay import fit_deterrence
from zonecast.spatial.departures import clustered_departures, own_departures
from zonecast.spatial.destinations import Destinations
from zonecast.spatial.gravity import fill_withheld
from zonecast.spatial.gravity_models import required_flows, zone_totals
from zonecast.spatial.migration_model import MigrationModel

_COPIES = 6  # of origins x destinations x sexes x cohorts, while `full` is calibrated

_TRACE = 1e-6  # of a mean flow, in every pair, so that a zone with no recorded flows can still be left
_NOBODY = 1e-4  # migrants, for a zone that has none
_MOST_PASSES = 500
_PRECISION = 1e-9  # of all migrants


def full(base: Base) -> MigrationModel:
    """Rates by origin, destination, sex and age.

    Flows without ages are estimated from three faces, pairs x departures by age x arrivals by age
    (Willekens, Por and Raquillet 1981). That product is kept in its factors, never as the whole array.
    """
    flows, assumptions = required_flows(base, "full"), list[str]()
    departures, population = own_departures(base), zone_totals(base)
    zones, columns = len(population), base.accounts.start[0].size
    pairs = _pairs(base, flows, assumptions)
    if flows.has_ages and 8 * _COPIES * zones**2 * columns <= memory():
        # Infants and other cohorts with no flows of their own follow the pattern of all ages.
        by_cohort = flows.by_cohort() + 1e-4 * pairs / columns
        if flows.listed is not None:
            by_cohort = by_cohort + (pairs - flows.matrix()) * ratio(
                by_cohort.sum(axis=(2, 3), keepdims=True), by_cohort.sum()
            )
        destinations = Destinations(population[:, None], population, 0.0, pairs=by_cohort)
        return MigrationModel(
            "full", departures, calibrated(base, departures, destinations, columns), tuple(assumptions)
        )

    reason = "would not fit in memory by age" if flows.has_ages else "have no ages"
    assumptions.append(f"The full model is itself an estimate: the flows {reason}, so it rests on the three-face fit.")
    leaving = base_departures(base, departures)
    target = _fitted_to_totals(pairs, leaving.sum(axis=1), base.accounts.in_migration.sum(axis=(1, 2)))
    destinations = calibrated(
        base, departures, Destinations(population[:, None], population, 0.0, pairs=target), columns
    )
    for _ in range(3):
        assert destinations.pairs is not None
        allocation = Allocation(destinations.kernels(base.study.zones, base.study.ages), destinations.attractiveness)
        pairs = destinations.pairs * np.clip(ratio(target, allocation.flows(leaving)), 0.1, 10)
        destinations = calibrated(
            base, departures, Destinations(population[:, None], population, 0.0, pairs=pairs), columns
        )
    return MigrationModel("full", departures, destinations, tuple(assumptions))


def pair_levels(base: Base) -> MigrationModel:
    """A GMR for each pair of zones, with sex ratios and clustered profiles (Rees 1989, eq. 44)."""
    assumptions, departures = list[str](), clustered_departures(base)
    pairs = _pairs(base, required_flows(base, "pair-levels"), assumptions)
    totals = (side.sum(axis=(1, 2)) for side in (base.accounts.out_migration, base.accounts.in_migration))
    destinations = Destinations(
        np.ones((len(pairs), 1)), np.ones(len(pairs)), 0.0, pairs=_fitted_to_totals(pairs, *totals)
    )
    return MigrationModel("pair-levels", departures, destinations, tuple(assumptions))


def _pairs(base: Base, flows: Flows, assumptions: list[str]) -> Array:
    """Return observed flows of all ages, with withheld pairs estimated."""
    pairs = flows.matrix()
    if flows.listed is not None and flows.totals is not None and (fit := fit_deterrence(base, [])[1]):
        listed, pairs = pairs.sum(), fill_withheld(pairs, flows.listed, flows.totals, fit.fitted)
        assumptions.append(
            f"Withheld pairs, {1 - listed / pairs.sum():.0%} of migrants, are filled in by the gravity model."
        )
    pairs += _TRACE * (pairs.mean() or 1.0)
    np.fill_diagonal(pairs, 0)
    return pairs


def _fitted_to_totals(pairs: Array, leaving: Array, arriving: Array) -> Array:
    pull = np.ones(len(pairs))
    for _ in range(_MOST_PASSES):
        push = ratio(leaving + _NOBODY, pairs @ pull)
        pull = ratio(arriving + _NOBODY, push @ pairs)
        misplaced = np.abs(push * (pairs @ pull) - leaving - _NOBODY).sum() / (leaving + _NOBODY).sum()
        if misplaced < _PRECISION:
            break
    if len(pairs) > 2 and not misplaced <= NOTICEABLE:
        warn(
            f"The flows could not be fitted to the zones' departures and arrivals: they miss by {misplaced:.1%}. "
            "Check that they are of the same zones and direction, or use the gravity model."
        )
    return np.asarray(push[:, None] * pairs * pull)
