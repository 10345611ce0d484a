"""The migration models in which distance plays no part (Rogers 2015, chapter 2; Rees 1984, choices, 2.3)."""

import numpy as np

from zonecast.accounts import Base
from zonecast.accounts.rates import migration_exposure, occurrence_exposure
from zonecast.spatial.departures import own_departures
from zonecast.spatial.destinations import Destinations, by_cohort
from zonecast.spatial.gravity_models import zone_totals
from zonecast.spatial.migration_model import MigrationModel


def pool(base: Base) -> MigrationModel:
    """All departures go into one pool, of which each zone takes a fixed share by sex and age."""
    arrivals = base.accounts.in_migration.reshape(len(base.study.zones), -1)
    return MigrationModel("pool", own_departures(base), Destinations(arrivals, zone_totals(base), 0.0))


def biregional(base: Base) -> MigrationModel:
    """Each zone draws its arrivals at a fixed rate from the rest of the country, scaled to equal departures."""
    arrivals, people = base.accounts.in_migration.reshape(len(base.study.zones), -1), base.accounts.start[..., 1:]
    return MigrationModel(
        "biregional", own_departures(base), Destinations(arrivals, by_cohort(people), 1.0, of_rest=True)
    )


def net(base: Base) -> MigrationModel:
    """Each cohort gains or loses at a fixed net rate of its own size, with gains scaled to equal losses."""
    accounts = base.accounts
    gain = accounts.in_migration - accounts.out_migration
    loss = occurrence_exposure(np.maximum(-gain, 0), migration_exposure(accounts), accounts.ages.duration)
    destinations = Destinations(np.maximum(gain, 0).reshape(len(gain), -1), by_cohort(accounts.start[..., 1:]), 1.0)
    return MigrationModel("net", own_departures(base, loss), destinations)
