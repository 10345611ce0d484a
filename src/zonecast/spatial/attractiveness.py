"""Calibrating attractiveness to the arrivals of the base period."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base
from zonecast.accounts.rates import migration_exposure
from zonecast.schedules import cluster_profiles
from zonecast.spatial.allocation import Allocation, Kernels, calibrate_attractiveness
from zonecast.spatial.departures import Departures
from zonecast.spatial.destinations import BANDS, ArrivalProfiles, Destinations, columns_of


def base_departures(base: Base, departures: Departures) -> Array:
    """Return the departures that a model gives in the base period, as zones x (sexes x cohorts)."""
    exposure = migration_exposure(base.accounts) * base.study.ages.duration
    return np.asarray((departures.rates(departures.gmr) * exposure).reshape(len(exposure), -1))


def calibrated(base: Base, departures: Departures, destinations: Destinations, columns: int) -> Destinations:
    """Set attractiveness, in so many columns, so that the base period's arrivals equal those observed."""
    kernels, column = destinations.kernels(base.study.zones, base.study.ages), columns_of(base.study.ages, columns)
    members, leaving = np.eye(columns)[column], base_departures(base, departures)
    arriving = base.accounts.in_migration.reshape(len(leaving), -1)
    pooled = Kernels(kernels.matrices, kernels.of_column[members.argmax(axis=0)])
    pull = calibrate_attractiveness(pooled, leaving @ members, arriving @ members)
    if columns != len(BANDS) or not base.study.settings.arrival_profiles or not arriving.any():
        return replace(destinations, attractiveness=pull)

    # From here the sexes are together: half the columns, and the same bands.
    cohorts = len(column) // 2
    leaving, arriving = (side[:, :cohorts] + side[:, cohorts:] for side in (leaving, arriving))
    kernels, members = Kernels(kernels.matrices, kernels.of_column[:cohorts]), members[:cohorts]
    modelled = Allocation(kernels, pull @ members.T).among(np.arange(cohorts))(leaving)
    steps = len(base.period.starts)
    profiles = _profiles(steps * arriving, steps * modelled, base.study.settings.clusters)
    pull = calibrate_attractiveness(kernels, leaving, arriving, members, profiles.factors[profiles.cluster])
    return replace(destinations, attractiveness=pull, profiles=profiles)


def _profiles(observed: Array, modelled: Array, clusters: int | None) -> ArrivalProfiles:
    """Cluster zones by the ages at which they draw more or fewer than their bands say."""
    cluster = cluster_profiles(observed, modelled + 1e-9, clusters)
    members = np.eye(cluster.max() + 1)[cluster].T
    return ArrivalProfiles(cluster, ratio(members @ observed + 1, members @ modelled + 1))
