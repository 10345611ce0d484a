"""A calibrated migration model, and how many numbers it takes."""

import math
from dataclasses import dataclass

from zonecast.spatial.departures import Departures
from zonecast.spatial.destinations import Destinations


@dataclass(frozen=True, eq=False)
class MigrationModel:
    """The two things that a projection asks: who leaves, and where they arrive."""

    name: str
    departures: Departures
    destinations: Destinations
    assumptions: tuple[str, ...] = ()


def rees_input_counts(
    zones: int, ages: int, sexes: int, periods: int, clusters: int, parameters: int, altered: float
) -> dict[str, int]:
    """Count the inputs of a whole projection under each model of Rees 1989, section 6.

    `parameters` is the mean number in a cluster's schedule, and `altered` the share of attractiveness
    values that the planner sets in each period.
    """
    pairs, profiles, ratios = zones**2 - zones, clusters * parameters * sexes, zones * sexes
    return {
        "full": pairs * ages * sexes * periods,
        "pair-levels-by-sex": pairs * sexes * periods + profiles,
        "pair-levels": pairs * periods + ratios + profiles,
        "gravity": 3 * zones + zones * periods + zones**2 + 1 + ratios + profiles,
        "gravity-minimal": math.ceil(zones + 3 + altered * zones * periods + 2 * zones + ratios + profiles),
    }
