"""Population accounts: every person of every cohort, from the start of an interval to its end."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast.schedules.ages import Ages
from zonecast.study import SEXES

StepMeasure = Literal["moves", "transitions"]

COMPONENTS = ("deaths", "in_migration", "out_migration", "immigration", "emigration")


@dataclass(frozen=True, eq=False)
class Accounts:
    """Counts for one step, as zones x sexes x period-cohorts, in people.

        end = start - deaths - out_migration - emigration + in_migration + immigration

    The first cohort starts as the interval's births. `births` is zones x cohorts of the mother. Internal
    migration counts moves, or surviving migrants if `measure` is "transitions" (Rees 1984, which data).
    """

    ages: Ages
    measure: StepMeasure
    start: Array
    births: Array
    deaths: Array
    in_migration: Array
    out_migration: Array
    immigration: Array
    emigration: Array

    @property
    def residual(self) -> Array:
        """The balancing term of movement accounts, start less all exits (Rees 1984, choices, eq. 6)."""
        return np.asarray(self.start - self.deaths - self.out_migration - self.emigration)

    @property
    def end(self) -> Array:
        """The cohorts at the end of the interval (Rees 1984, choices, eq. 7)."""
        return np.asarray(self.residual + self.in_migration + self.immigration)

    @property
    def at_risk(self) -> Array:
        """People at risk of death and external migration, and of moves: par = (start + end) / 2.

        Transitions take no account of internal migrants here (Rees 1989, eq. 18). Where exits exceed twice
        that mean, par moves toward the end, as it does in the projection's step.
        """
        moves = self.measure == "moves"
        entries = self.immigration + moves * self.in_migration
        exits = self.deaths + self.emigration + moves * self.out_migration
        end = np.maximum(self.start + entries - exits, 0)
        hurried = ratio(exits * np.maximum(end, entries / 20), entries)
        return np.where(entries > 2 * end, hurried, (self.start + end) / 2)

    @property
    def survivors(self) -> Array:
        """Those present at the start who are alive and in the system at the end."""
        loss = ratio(self.deaths + self.emigration, self.at_risk)
        return np.asarray(self.start * np.maximum(1 - loss / 2, 0) / (1 + loss / 2))

    def to_frame(self, zones: list[str]) -> pd.DataFrame:
        """Tabulate the accounts by zone, sex and cohort, which is named by its age at the start."""
        index = pd.MultiIndex.from_product([zones, SEXES, self.ages.cohort_labels], names=["zone", "sex", "cohort"])
        columns = {name: getattr(self, name).ravel() for name in ("start", *COMPONENTS, "end")}
        columns["residual" if self.measure == "moves" else "stayers"] = self.residual.ravel()
        return pd.DataFrame(columns, index=index).reset_index()
