"""From accounts to the rates that drive a projection."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts
from zonecast.schedules.migration import STANDARD_MIGRATION

_FEW = 2.0  # people; a cohort with fewer at risk borrows the rest at the nation's shape and its zone's level
_MOST_LEVEL = 3.0  # of a zone, as a multiple of the nation's, for what it borrows
_NO_EVENTS = 1e-3  # a zone that expects fewer has no level of its own


@dataclass(frozen=True, eq=False)
class Rates:
    """All that drives a period but internal migration, as zones x sexes x cohorts.

    Rates are per person-year, and `fertility` (zones x cohorts) per woman-year. `immigrants` and
    `emigrants` are people a period. Rates and counts add, so a closure uses one and leaves the other zero.
    """

    mortality: Array
    fertility: Array
    female_share: float
    immigrants: Array
    emigrants: Array
    immigration: Array
    emigration: Array


def occurrence_exposure(events: Array, at_risk: Array, duration: Array, usual: Array | None = None) -> Array:
    """Events per person-year, m = M / (par x duration) (Rees 1989, eq. 23 and 24).

    A cohort of very few borrows from the nation, and the nation's from `usual` rates: by default those of migration.
    """
    at_risk = np.maximum(at_risk, 0)  # rounding leaves an empty cohort a little below zero
    if usual is None:
        usual = STANDARD_MIGRATION(np.arange(len(duration)) * duration[-1] + 0.5)
    national = _with_borrowed(events.sum(axis=0)[None], at_risk.sum(axis=0)[None], usual * duration, np.inf)
    return np.asarray(_with_borrowed(events, at_risk, national[0], _MOST_LEVEL) / duration)


def _with_borrowed(events: Array, at_risk: Array, shape: Array, most: float) -> Array:
    """Return events for each person at risk, making up small cohorts with people at `shape` times the zone's level."""
    borrowed, within = np.maximum(_FEW - at_risk, 0), tuple(range(1, events.ndim))
    observed, expected = (cells.sum(axis=within, keepdims=True) for cells in (events, shape * at_risk))
    level = np.where(expected > _NO_EVENTS, ratio(observed, expected), 1.0)
    return ratio(events + borrowed * shape * np.minimum(level, most), at_risk + borrowed)


def base_rates(accounts: Accounts) -> Rates:
    """Derive the rates that reproduce the accounts, with immigrants as counts and emigration as rates."""
    at_risk, duration = accounts.at_risk, accounts.ages.duration
    women = (accounts.start[:, 0] + accounts.end[:, 0]) / 2
    return Rates(
        mortality=occurrence_exposure(accounts.deaths, at_risk, duration, accounts.usual_mortality),
        fertility=occurrence_exposure(accounts.births, women, duration, accounts.usual_fertility),
        female_share=float(ratio(accounts.start[:, 0, 0].sum(), accounts.start[:, :, 0].sum(), 0.5)),
        immigrants=accounts.immigration,
        emigrants=np.zeros_like(at_risk),
        immigration=np.zeros_like(at_risk),
        emigration=occurrence_exposure(accounts.emigration, at_risk, duration),
    )


def migration_exposure(accounts: Accounts) -> Array:
    """People at risk of internal migration: the mean population for moves, survivors for transitions."""
    return accounts.at_risk if accounts.measure == "moves" else accounts.survivors


def out_rates(accounts: Accounts) -> Array:
    """Departures per person-year. For transitions, the chance of leaving (Rees 1989, eq. 19) over the years."""
    return occurrence_exposure(accounts.out_migration, migration_exposure(accounts), accounts.ages.duration)
