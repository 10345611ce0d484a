"""Population accounts: every person of every cohort, from the start of an interval to its end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast.schedules.ages import Ages
from zonecast.schedules.mortality import LINEAR_UP_TO, end_weight
from zonecast.study import SEXES

StepMeasure = Literal["moves", "transitions"]

COMPONENTS = ("deaths", "in_migration", "out_migration", "immigration", "emigration")

_MOST_TURNOVER = 20  # exits for each person at risk in a step, in a cell that ends empty
_MOST_DYING = 12.0  # deaths for each person at risk in a step; a cohort that dies out would have no limit
_HALVINGS = 40  # which leave an error of 1e-11


@dataclass(frozen=True, eq=False)
class Accounts:
    """Counts for one step, as zones x sexes x period-cohorts, in people.

        end = start - deaths - out_migration - emigration + in_migration + immigration

    The first cohort starts as the interval's births. `births` is zones x cohorts of the mother. Internal
    migration counts moves, or surviving migrants if `measure` is "transitions" (Rees 1984, which data).
    The usual rates are the nation's by the tables, for cohorts that have too few people to give their own.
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
    usual_mortality: Array | None = None
    usual_fertility: Array | None = None

    @property
    def residual(self) -> Array:
        """The balancing term of movement accounts, start less all exits (Rees 1984, choices, eq. 6)."""
        return np.asarray(self.start - self.deaths - self.out_migration - self.emigration)

    @property
    def end(self) -> Array:
        """The cohorts at the end of the interval (Rees 1984, choices, eq. 7)."""
        return np.asarray(self.residual + self.in_migration + self.immigration)

    @cached_property
    def at_risk(self) -> Array:
        """People at risk of death and external migration, and of moves: par = (start + end) / 2.

        Transitions take no account of internal migrants here (Rees 1989, eq. 18). Where deaths are very many, or
        exits exceed twice that mean, par moves toward the end, as it does in the projection's step.
        """
        moves = self.measure == "moves"
        entries = self.immigration + moves * self.in_migration
        exits = self.deaths + self.emigration + moves * self.out_migration
        end = np.maximum(self.start + entries - exits, 0)
        at_risk = (self.start + end) / 2
        if (dying := self.deaths > LINEAR_UP_TO * at_risk).any():
            at_risk[dying] = _at_risk_of_dying(self.start[dying], end[dying], self.deaths[dying])
        all_leave = ratio(exits * np.maximum(end, entries / _MOST_TURNOVER), entries)
        nearer_the_end = np.where(end < self.start, np.minimum(at_risk, all_leave), np.maximum(at_risk, all_leave))
        return np.asarray(np.where(entries > 2 * end, nearer_the_end, at_risk))

    @property
    def survivors(self) -> Array:
        """Those present at the start who are alive and in the system at the end."""
        dying, loss = ratio(self.deaths, self.at_risk), ratio(self.deaths + self.emigration, self.at_risk)
        weight = end_weight(dying)
        return np.asarray(self.start * np.maximum(1 - (1 - weight) * loss, 0) / (1 + weight * loss))

    def to_frame(self, zones: list[str]) -> pd.DataFrame:
        """Tabulate the accounts by zone, sex and cohort, which is named by its age at the start."""
        index = pd.MultiIndex.from_product([zones, SEXES, self.ages.cohort_labels], names=["zone", "sex", "cohort"])
        columns = {name: getattr(self, name).ravel() for name in ("start", *COMPONENTS, "end")}
        columns["residual" if self.measure == "moves" else "stayers"] = self.residual.ravel()
        return pd.DataFrame(columns, index=index).reset_index()


def _at_risk_of_dying(start: Array, end: Array, deaths: Array) -> Array:
    """Solve par = (1 - w) start + w end by bisection, where w is the `end_weight` of T = deaths / par."""
    low, high = np.full_like(start, LINEAR_UP_TO), np.full_like(start, _MOST_DYING)
    for _ in range(_HALVINGS):
        dying = (low + high) / 2
        at_risk = start + end_weight(dying) * (end - start)
        too_few = dying * at_risk < deaths
        low, high = np.where(too_few, dying, low), np.where(too_few, high, dying)
    return np.asarray(at_risk)
