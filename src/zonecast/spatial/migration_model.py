"""A calibrated migration model, and how many numbers it takes."""

import math
from dataclasses import dataclass

import numpy as np

from zonecast.spatial.departures import Departures
from zonecast.spatial.destinations import Destinations


@dataclass(frozen=True, eq=False)
class MigrationModel:
    """The two things that a projection asks: who leaves, and where they arrive."""

    name: str
    departures: Departures
    destinations: Destinations
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_saved: bool = False

    @property
    def inputs(self) -> int:
        """The migration numbers that one period needs, counted from the model's own arrays."""
        leaving, going, zones = self.departures, self.destinations, len(self.departures.gmr)
        if going.pairs is not None and going.pairs.ndim > 2:  # each cell is a rate, which holds all the rest
            return going.pairs.size // zones * (zones - 1)
        if self.name == "net":  # a cohort has a rate of loss or of gain, never both
            return leaving.profiles.size
        count = leaving.inputs
        if not np.array_equal(going.attractiveness[:, 0], going.population):
            count += going.attractiveness.size
        if going.pairs is not None:
            count += zones * (zones - 1)
        if going.deterrence is not None:
            count += 2 * zones + len(going.deterrence.beta) + int(np.sum(going.deterrence.adjacency != 1))
        if going.profiles is not None:
            count += going.profiles.factors.size + zones * (len(going.profiles.factors) > 1)
        return int(count + (0 if going.links is None else 2 * len(going.links.factor)))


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
