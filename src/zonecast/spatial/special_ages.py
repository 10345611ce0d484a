"""The ages at which a zone departs from its cluster, as a campus, a prison or a barracks does. They are our own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast.boundaries import Zones
from zonecast.schedules import Ages

SEXES_OF_RUN = {"both": (1, 1), "female": (1, 0), "male": (0, 1)}
"""To whom a run can apply, with a mark for each sex."""


@dataclass(frozen=True, eq=False)
class SpecialAges:
    """Runs of cohorts in which a zone's attractiveness is multiplied by a `factor`, and its out-rates are divided.

    Each run has a `zone` among so many `zones`, its `sexes` as a place in SEXES_OF_RUN, and a `first` and `last`
    cohort. Where runs overlap, their factors multiply.
    """

    ages: Ages
    zones: int
    zone: Array
    sexes: Array
    first: Array
    last: Array
    factor: Array

    @cached_property
    def factors(self) -> Array:
        """The factor of every cell, as zones x sexes x cohorts."""
        cohort = np.arange(len(self.ages) + 1)
        in_run = (self.first[:, None] <= cohort) & (cohort <= self.last[:, None])
        of_sex = np.array(list(SEXES_OF_RUN.values()))[self.sexes]
        logs = np.zeros((self.zones, 2, len(cohort)))
        np.add.at(logs, self.zone, np.log(self.factor)[:, None, None] * of_sex[:, :, None] * in_run[:, None, :])
        return np.exp(logs)

    @property
    def inputs(self) -> int:
        """How many numbers they take: a code for each zone, and for each run its ends, its factor and any one sex."""
        return len(np.unique(self.zone)) + 3 * len(self.zone) + int(np.count_nonzero(self.sexes))


def special_ages_table(special: SpecialAges, zones: Zones) -> pd.DataFrame:
    """List the runs, with zones, sexes and cohorts by name."""
    cohorts = np.array(special.ages.cohort_labels)
    return pd.DataFrame(
        {
            "zone": np.array(zones.codes)[special.zone],
            "name": zones.frame.name.to_numpy()[special.zone],
            "sex": np.array(list(SEXES_OF_RUN))[special.sexes],
            "first": cohorts[special.first],
            "last": cohorts[special.last],
            "factor": special.factor,
        }
    )
