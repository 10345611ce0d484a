"""From accounts to the rates that drive a projection."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts
from zonecast.schedules.ages import FEMALE
from zonecast.schedules.migration import STANDARD_MIGRATION

_FEWEST_AT_RISK = 2.0  # people; a cohort with fewer at risk borrows the rest at the nation's shape and its zone's level
_MOST_LEVEL = 3.0  # of a zone, as a multiple of the nation's, for what it borrows
_NO_EVENTS = 1e-3  # a zone that expects fewer has no level of its own


@dataclass(frozen=True, eq=False)
class Rates:
    """All that drives a period but internal migration. Arrays are zones x sexes x cohorts.

    The rates and the counts of external migration add up, so a closure uses one and leaves the other zero.

    Parameters
    ----------
    mortality
        Deaths per person-year.
    fertility
        Births per woman-year, as zones x cohorts.
    female_share
        Girls among births.
    immigrants, emigrants
        People a period.
    immigration, emigration
        Moves per person-year in the zone.

    Examples
    --------
    >>> import zonecast as zc
    >>> rates = zc.calibrate(zc.load(zc.example())).rates
    >>> round(rates.female_share, 2)
    0.49
    """

    mortality: Array
    fertility: Array
    female_share: float
    immigrants: Array
    emigrants: Array
    immigration: Array
    emigration: Array


def occurrence_exposure(events: Array, at_risk: Array, duration: Array, usual: Array | None = None) -> Array:
    """Return events per person-year, m = M / (par x duration) (Rees 1989, eq. 23 and 24), with zones first.

    A cohort of very few borrows from the nation, and the nation's from `usual` rates: by default those of migration.
    The borrowing is our own: a cohort that was empty needs a rate for those who later grow into it.
    """
    at_risk = np.maximum(at_risk, 0)  # rounding leaves an empty cohort a little below zero
    if usual is None:
        step = duration[-1]
        usual = STANDARD_MIGRATION(np.arange(len(duration)) * step + 0.5)
    national = _hazards(events.sum(axis=0)[None], at_risk.sum(axis=0)[None], usual * duration, np.inf)[0]
    return np.asarray(_hazards(events, at_risk, national, _MOST_LEVEL) / duration)


def _hazards(events: Array, at_risk: Array, shape: Array, most_level: float) -> Array:
    """Return events / par, making up small cohorts with people whose hazard is `shape` times the zone's level."""
    within_zone = tuple(range(1, events.ndim))
    observed = events.sum(axis=within_zone, keepdims=True)
    expected = (shape * at_risk).sum(axis=within_zone, keepdims=True)
    level = np.minimum(np.where(expected > _NO_EVENTS, ratio(observed, expected), 1.0), most_level)
    borrowed = np.maximum(_FEWEST_AT_RISK - at_risk, 0)
    return ratio(events + borrowed * shape * level, at_risk + borrowed)


def base_rates(accounts: Accounts) -> Rates:
    """Derive the rates that reproduce some accounts, as events / (people at risk x years) (Rees 1989, eq. 24).

    Parameters
    ----------
    accounts
        The counts of one step.

    Returns
    -------
    Rates
        With immigrants as counts and emigration as rates.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.accounts import build_accounts
    >>> base = build_accounts(zc.load(zc.example()))
    >>> from zonecast.accounts import base_rates
    >>> accounts = base.accounts
    >>> deaths = base_rates(accounts).mortality * accounts.at_risk * accounts.ages.duration
    >>> round(deaths.sum() - accounts.deaths.sum())
    0
    """
    at_risk, duration = accounts.at_risk, accounts.ages.duration
    women = (accounts.start[:, FEMALE] + accounts.end[:, FEMALE]) / 2
    infants = accounts.start[:, :, 0]
    return Rates(
        mortality=occurrence_exposure(accounts.deaths, at_risk, duration, accounts.usual_mortality),
        fertility=occurrence_exposure(accounts.births, women, duration, accounts.usual_fertility),
        female_share=float(ratio(infants[:, FEMALE].sum(), infants.sum(), 0.5)),
        immigrants=accounts.immigration,
        emigrants=np.zeros_like(at_risk),
        immigration=np.zeros_like(at_risk),
        emigration=occurrence_exposure(accounts.emigration, at_risk, duration),
    )


def migration_exposure(accounts: Accounts) -> Array:
    """Return the people at risk of internal migration: the mean population for moves, survivors for transitions."""
    return accounts.at_risk if accounts.measure == "moves" else accounts.survivors


def out_rates(accounts: Accounts) -> Array:
    """Derive the rates of departure for all other zones together.

    For moves these are Rees 1989, eq. 23. For transitions they are the chance of leaving, given survival (eq. 19),
    divided by the years of the step.

    Parameters
    ----------
    accounts
        The counts of one step.

    Returns
    -------
    array
        Departures per person-year, as zones x sexes x cohorts.

    Examples
    --------
    >>> import zonecast as zc
    >>> from zonecast.accounts import build_accounts
    >>> base = build_accounts(zc.load(zc.example()))
    >>> from zonecast.accounts import out_rates
    >>> base.study.ages.cohort_labels[out_rates(base.accounts).mean(axis=(0, 1)).argmax()]
    '20-24'
    """
    return occurrence_exposure(accounts.out_migration, migration_exposure(accounts), accounts.ages.duration)
