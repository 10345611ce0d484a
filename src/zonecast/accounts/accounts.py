"""Population accounts: every person of every cohort, from the start of an interval to its end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast.schedules import Ages
from zonecast.schedules.survival import LINEAR_UP_TO, end_weight
from zonecast.study import SEXES

StepMeasure = Literal["moves", "transitions"]

COMPONENTS = ("deaths", "in_migration", "out_migration", "immigration", "emigration")

OLDEST_COHORTS = slice(-2, None)
"""The two cohorts that end in the open age group."""

_MOST_TURNOVER = 20  # exits for each person at risk in a step, in a cell that ends empty
_MOST_DEATH_HAZARD = 12.0  # deaths for each person at risk in a step; a cohort that dies out would have no limit
_HALVINGS = 40  # of the range of that hazard, which leave an error of 1e-11


@dataclass(frozen=True, eq=False)
class Accounts:
    """Counts for one step, in people, as zones x sexes x period-cohorts (Rees 1984, choices, section 3).

        end = start - deaths - out_migration - emigration + in_migration + immigration

    Parameters
    ----------
    ages
        The age groups, and so the cohorts.
    measure
        Whether internal migration counts "moves", or "transitions" of surviving migrants (Rees 1984, which data).
    start
        Each cohort at the start. The first is the interval's births.
    births
        Births, as zones x the mothers' cohorts.
    deaths
        Deaths.
    in_migration, out_migration
        Arrivals from the other zones, and departures for them.
    immigration, emigration
        Arrivals from outside all the zones, and departures for there.
    usual_mortality, usual_fertility
        The nation's rates per person-year by the tables, for cohorts that have too few people to give their own.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.accounts import build_accounts
    >>> base = build_accounts(zc.load(zc.example()))
    >>> accounts = base.accounts
    >>> round(accounts.in_migration.sum() - accounts.out_migration.sum())
    0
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
    def population(self) -> Array:
        """The people alive at the start, as zones x sexes x ages: every cohort but the one still to be born."""
        return self.start[..., 1:]

    @property
    def residual(self) -> Array:
        """The balancing term of movement accounts, start less all exits (Rees 1984, choices, eq. 6)."""
        return np.asarray(self.start - self.deaths - self.out_migration - self.emigration)

    @property
    def end(self) -> Array:
        """The cohorts at the end of the interval (Rees 1984, choices, eq. 7, with arrivals added)."""
        return np.asarray(self.residual + self.in_migration + self.immigration)

    @property
    def entries_and_exits(self) -> tuple[Array, Array]:
        """Those who join and those who leave the people at risk of death.

        In transition accounts, migrants between zones do neither: they count as at risk where they started, which is
        the approximation of Rees 1989, eq. 18.
        """
        if self.measure == "transitions":
            return self.immigration, self.deaths + self.emigration
        return self.immigration + self.in_migration, self.deaths + self.emigration + self.out_migration

    @cached_property
    def at_risk(self) -> Array:
        """People at risk of death and external migration, and of moves: par = (start + end) / 2 (Rees 1989, eq. 22).

        Where deaths are very many, or exits exceed twice that mean, par moves toward the end, as it does in the
        projection's step (see `schedules/survival.py`). So rates made from it reproduce these accounts.
        """
        entries, exits = self.entries_and_exits
        end = np.maximum(self.start + entries - exits, 0)
        at_risk = (self.start + end) / 2  # Rees 1989, eq. 22
        many_die = self.deaths > LINEAR_UP_TO * at_risk
        if many_die.any():
            at_risk[many_die] = _at_risk_of_dying(self.start[many_die], end[many_die], self.deaths[many_die])
        # Where most entrants have left again, so have all who started. In the step the end is then entries / hazard,
        # so par = exits / hazard = exits x end / entries. Say 10 start, 100 enter, 105 leave and 5 are left: the hazard
        # is 20, and par is 5.25, not 7.5. That is taken only where it is nearer to the end than the mean is.
        all_leave = entries > 2 * end
        if_all_leave = ratio(exits * np.maximum(end, entries / _MOST_TURNOVER), entries)
        nearer_end = np.where(end < self.start, np.minimum(at_risk, if_all_leave), np.maximum(at_risk, if_all_leave))
        return np.asarray(np.where(all_leave, nearer_end, at_risk))

    @property
    def survivors(self) -> Array:
        """Those present at the start who are alive and in some zone at the end: Rees 1989, eq. 29, for one zone."""
        exit_hazard = ratio(self.deaths + self.emigration, self.at_risk)
        weight = end_weight(ratio(self.deaths, self.at_risk))
        return np.asarray(self.start * np.maximum(1 - (1 - weight) * exit_hazard, 0) / (1 + weight * exit_hazard))

    def to_frame(self, zones: list[str]) -> pd.DataFrame:
        """Tabulate the accounts.

        Parameters
        ----------
        zones
            The zones' codes, in order.

        Returns
        -------
        DataFrame
            A row for each zone, sex and cohort, which is named by its age at the start.
        """
        index = pd.MultiIndex.from_product([zones, SEXES, self.ages.cohort_labels], names=["zone", "sex", "cohort"])
        columns = {name: getattr(self, name).ravel() for name in ("start", *COMPONENTS, "end")}
        columns["residual" if self.measure == "moves" else "stayers"] = self.residual.ravel()
        return pd.DataFrame(columns, index=index).reset_index()


def _at_risk_of_dying(start: Array, end: Array, deaths: Array) -> Array:
    """Solve par = (1 - w) start + w end by bisection, where w is the `end_weight` of the hazard deaths / par."""
    low, high = np.full_like(start, LINEAR_UP_TO), np.full_like(start, _MOST_DEATH_HAZARD)
    for _ in range(_HALVINGS):
        hazard = (low + high) / 2
        at_risk = start + end_weight(hazard) * (end - start)
        too_low = hazard * at_risk < deaths
        low, high = np.where(too_low, hazard, low), np.where(too_low, high, hazard)
    return np.asarray(at_risk)


def oldest_shares(cohorts: Array) -> Array:
    """Return the share that each of the last two `cohorts` has of both; a half where both are empty."""
    oldest = cohorts[..., OLDEST_COHORTS]
    return ratio(oldest, oldest.sum(axis=-1, keepdims=True), 0.5)


def to_final_cohorts(population: Array, sizes: Array) -> Array:
    """Restate age groups as the cohorts that end in them. The last two share the open group by their `sizes`."""
    cohorts = np.concatenate([population, population[..., -1:]], axis=-1)
    cohorts[..., OLDEST_COHORTS] *= oldest_shares(sizes)
    return cohorts
