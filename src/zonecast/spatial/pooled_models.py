"""The migration models in which distance plays no part (Rogers 2015, chapter 2; Rees 1984, choices, section 2.3).

Each is the gravity model with F = 1, so that departures are shared among zones in proportion to W. A zone draws
from the pool that it adds to, so flows between pairs are only inferred afterwards, from departures and arrivals.
"""

import numpy as np

from zonecast.accounts import Base
from zonecast.accounts.rates import migration_exposure, occurrence_exposure
from zonecast.schedules.ages import cohort_sizes
from zonecast.spatial.departures import own_departures
from zonecast.spatial.destinations import Destinations
from zonecast.spatial.migration_model import MigrationModel, zone_totals


def pool(base: Base) -> MigrationModel:
    """All departures go into one pool, of which each zone takes a fixed share by sex and age: W = arrivals."""
    arrivals = base.accounts.in_migration.reshape(len(base.study.zones), -1)
    return MigrationModel("pool", own_departures(base), Destinations(arrivals, zone_totals(base), gamma=0.0))


def biregional(base: Base) -> MigrationModel:
    """Each zone draws its arrivals at a fixed rate from the rest of the country, scaled to equal departures.

    W = arrivals x (the cohort in all other zones) / (the same in the base period)
    """
    arrivals = base.accounts.in_migration.reshape(len(base.study.zones), -1)
    destinations = Destinations(arrivals, cohort_sizes(base.accounts.population), gamma=1.0, of_rest=True)
    return MigrationModel("biregional", own_departures(base), destinations)


def net(base: Base) -> MigrationModel:
    """Each cohort gains or loses at a fixed net rate of its own size, with gains scaled to equal losses.

    Out-rates are the net losses, and W = net gains x (the cohort) / (the same in the base period).
    """
    accounts = base.accounts
    net_gain = accounts.in_migration - accounts.out_migration
    gains, losses = np.maximum(net_gain, 0), np.maximum(-net_gain, 0)
    loss_rates = occurrence_exposure(losses, migration_exposure(accounts), accounts.ages.duration)
    destinations = Destinations(gains.reshape(len(gains), -1), cohort_sizes(accounts.population), gamma=1.0)
    return MigrationModel("net", own_departures(base, loss_rates), destinations)
