"""Which zones a map should frame."""

import numpy as np

from zonecast._arrays import Array
from zonecast.boundaries import Zones
from zonecast.boundaries.centres import mean_centre


def mainland(zones: Zones, people: Array) -> Array:
    """Mark every zone but a few far-flung ones with few people, which would make the rest tiny."""
    longitude, latitude = zones.frame.longitude.to_numpy(), zones.frame.latitude.to_numpy()
    east, north = mean_centre(longitude, latitude)
    away = np.hypot(
        ((longitude - east + 180) % 360 - 180) * np.cos(np.radians((latitude + north) / 2)), latitude - north
    )
    order = np.argsort(-away)
    few = min(int(0.03 * len(zones)), int(np.searchsorted(np.cumsum(people[order]), 0.02 * people.sum())))
    gaps = np.flatnonzero(away[order[:few]] > 1.15 * away[order[1 : few + 1]])
    return np.asarray(away <= away[order[gaps[-1] + 1 if gaps.size else 0]])
