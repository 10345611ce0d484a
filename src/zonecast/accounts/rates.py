"""From accounts to the rates that drive a projection."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts

_FEW = 2.0  # people; a cohort with fewer at risk borrows the rest at the nation's shape and its zone's level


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


def occurrence_exposure(events: Array, at_risk: Array, duration: Array) -> Array:
    """Events per person-year, m = M / (par x duration) (Rees 1989, eq. 23 and 24)."""
    borrowed = np.maximum(_FEW - at_risk, 0)
    national = ratio(events.sum(axis=0), at_risk.sum(axis=0))
    within = tuple(range(1, events.ndim))
    level = ratio(events.sum(axis=within, keepdims=True), (national * at_risk).sum(axis=within, keepdims=True), 1.0)
    return ratio(events + borrowed * national * np.minimum(level, 3), (at_risk + borrowed) * duration)


def base_rates(accounts: Accounts) -> Rates:
    """Derive the rates that reproduce the accounts, with immigrants as counts and emigration as rates."""
    at_risk, duration = accounts.at_risk, accounts.ages.duration
    women = (accounts.start[:, 0] + accounts.end[:, 0]) / 2
    return Rates(
        mortality=occurrence_exposure(accounts.deaths, at_risk, duration),
        fertility=occurrence_exposure(accounts.births, women, duration),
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
