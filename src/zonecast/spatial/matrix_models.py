"""The migration models that keep the observed origin-destination pattern."""

import numpy as np

from zonecast._arrays import BYTES_A_FIGURE, Array, ratio
from zonecast._limits import memory
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts import Base, Flows
from zonecast.spatial.allocation import Allocation
from zonecast.spatial.attractiveness import base_departures, with_calibrated_attractiveness
from zonecast.spatial.decay import fit_deterrence
from zonecast.spatial.departures import Departures, clustered_departures, own_departures
from zonecast.spatial.destinations import Destinations
from zonecast.spatial.migration_model import MigrationModel, required_flows, zone_totals
from zonecast.spatial.withheld import fill_withheld

_COPIES = 6  # of origins x destinations x sexes x cohorts, while `full` is calibrated
_LEAST_FLOW = 1e-6  # of a mean flow, in every pair, so that a zone with no recorded flows can still be left
_BORROWED = 1e-4  # of the pattern of all ages, which infants and other cohorts with no flows of their own then follow
_LEAST_MIGRANTS = 1e-4  # for a zone that has none
_MOST_PASSES = 500  # of biproportional fitting, which is slow where zones fall into nearly separate sets
_PRECISION = 1e-9  # of all migrants
_THREE_FACE_PASSES = 3  # each fits the pairs and then the ages; later ones move few migrants
_LARGEST_CORRECTION = 10  # of a pair in one such pass


def full(base: Base) -> MigrationModel:
    """Rates by origin, destination, sex and age: the multiregional model itself (Rees 1989, eq. 23)."""
    flows, assumptions = required_flows(base, "full"), list[str]()
    departures, pairs = own_departures(base), _observed_pairs(base, flows, assumptions)
    columns = base.accounts.start[0].size
    if flows.has_ages and BYTES_A_FIGURE * _COPIES * pairs.size * columns <= memory():
        destinations = _with_pattern(base, departures, _pairs_by_cohort(flows, pairs, columns))
    else:
        reason = "would not fit in memory by age" if flows.has_ages else "have no ages"
        assumptions.append(
            f"The full model is itself an estimate: the flows {reason}, so it rests on the three-face fit."
        )
        destinations = _from_three_faces(base, departures, pairs)
    return MigrationModel("full", departures, destinations, tuple(assumptions))


def pair_levels(base: Base) -> MigrationModel:
    """A GMR for each pair of zones, with sex ratios and clustered profiles (Rees 1989, eq. 44)."""
    assumptions, departures, accounts = list[str](), clustered_departures(base), base.accounts
    pairs = _observed_pairs(base, required_flows(base, "pair-levels"), assumptions)
    pairs = _fitted_to_totals(pairs, accounts.out_migration.sum(axis=(1, 2)), accounts.in_migration.sum(axis=(1, 2)))
    destinations = Destinations(np.ones((len(pairs), 1)), np.ones(len(pairs)), gamma=0.0, pairs=pairs)
    return MigrationModel("pair-levels", departures, destinations, tuple(assumptions))


def _with_pattern(base: Base, departures: Departures, pairs: Array) -> Destinations:
    """Use observed flows as F, with a W for each sex and cohort that brings them to the accounts' arrivals."""
    population = zone_totals(base)
    destinations = Destinations(population[:, None], population, gamma=0.0, pairs=pairs)
    return with_calibrated_attractiveness(base, departures, destinations, base.accounts.start[0].size)


def _pairs_by_cohort(flows: Flows, pairs: Array, columns: int) -> Array:
    """Return sexes x cohorts x origins x destinations. Flows that were filled in get the ages of all migrants."""
    by_cohort = flows.by_cohort() + _BORROWED * pairs / columns
    if flows.listed is not None:
        shares = ratio(by_cohort.sum(axis=(2, 3), keepdims=True), by_cohort.sum())
        by_cohort = by_cohort + (pairs - flows.matrix()) * shares
    return np.asarray(by_cohort)


def _from_three_faces(base: Base, departures: Departures, pairs: Array) -> Destinations:
    """Estimate M_ija = k_ij a_ia b_ja, as `accounts.three_face` does, but keep it in its factors.

    k is the kernel, b is attractiveness, and a comes with the production constraint.
    """
    leaving = base_departures(base, departures)
    target = _fitted_to_totals(pairs, leaving.sum(axis=1), base.accounts.in_migration.sum(axis=(1, 2)))
    kernel = target
    destinations = _with_pattern(base, departures, kernel)
    for _ in range(_THREE_FACE_PASSES):
        allocation = Allocation(destinations.kernels(base.study.zones, base.study.ages), destinations.attractiveness)
        correction = ratio(target, allocation.flows(leaving))
        kernel = kernel * np.clip(correction, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)
        destinations = _with_pattern(base, departures, kernel)
    return destinations


def _observed_pairs(base: Base, flows: Flows, assumptions: list[str]) -> Array:
    """Return observed flows of all ages, as origins x destinations, with withheld pairs estimated."""
    pairs = flows.matrix()
    if flows.listed is not None and flows.totals is not None:
        _, fit = fit_deterrence(base, [])
        if fit is not None:
            published = pairs.sum()
            pairs = fill_withheld(pairs, flows.listed, flows.totals, fit.fitted)
            assumptions.append(
                f"Withheld pairs, {1 - published / pairs.sum():.0%} of migrants, are filled in by the gravity model."
            )
    pairs += _LEAST_FLOW * (pairs.mean() or 1.0)
    np.fill_diagonal(pairs, 0)
    return pairs


def _fitted_to_totals(pairs: Array, departures: Array, arrivals: Array) -> Array:
    """Scale the rows and columns of origins x destinations in turn, until they add up to the zones' totals.

    This is the biproportional fitting of Rees 1984 (choices), eq. 18 and 19.
    """
    row_totals, column_totals = departures + _LEAST_MIGRANTS, arrivals + _LEAST_MIGRANTS
    by_destination = np.ones(len(pairs))
    for _ in range(_MOST_PASSES):
        by_origin = ratio(row_totals, pairs @ by_destination)  # Rees 1984, choices, eq. 18
        by_destination = ratio(column_totals, by_origin @ pairs)  # eq. 19
        misplaced = np.abs(by_origin * (pairs @ by_destination) - row_totals).sum() / row_totals.sum()
        if misplaced < _PRECISION:
            break
    if len(pairs) > 2 and not misplaced <= NOTICEABLE:
        warn(
            f"The flows could not be fitted to the zones' departures and arrivals: they miss by {misplaced:.1%}. "
            "Check that they are of the same zones and direction, or use the gravity model."
        )
    return np.asarray(by_origin[:, None] * pairs * by_destination)
