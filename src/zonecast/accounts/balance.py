"""Making counts from different tables agree with each other. Arrays are people, as zones x sexes x cohorts."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.accounts import COMPONENTS, OLDEST_COHORTS, Accounts, oldest_shares

_MOST_PASSES = 300  # real studies need under ten
_PRECISION = 1e-9  # of all arrivals
_LEAST_SHARE = 1e-12  # of a total, in every cell, so that one with no arrivals can be scaled up


def match_arrivals(arrivals: Array, departures: Array) -> Array:
    """Fit arrivals to the departures of each sex and cohort, keeping each zone's share of all arrivals.

    This is the biproportional fitting of Rees 1984 (choices), eq. 18 and 19, with zones as its rows.
    """
    by_cohort = departures.sum(axis=0)
    by_zone = arrivals.sum(axis=(1, 2), keepdims=True) * ratio(by_cohort.sum(), arrivals.sum())
    arrivals = arrivals + _LEAST_SHARE * by_zone
    for _ in range(_MOST_PASSES):
        arrivals = arrivals * ratio(by_zone, arrivals.sum(axis=(1, 2), keepdims=True))  # Rees 1984, choices, eq. 18
        arrivals = arrivals * ratio(by_cohort, arrivals.sum(axis=0))  # eq. 19
        misplaced = ratio(np.abs(arrivals.sum(axis=(1, 2), keepdims=True) - by_zone).sum(), by_zone.sum())
        if misplaced < _PRECISION:
            break
    if misplaced > NOTICEABLE:
        warn(
            f"Arrivals could not be fitted to the ages of those who leave: {misplaced:.1%} of them are in other zones "
            "than the tables say. Check that arrivals and departures cover the same ages and sexes.",
            topic="arrivals by age",
        )
    return np.asarray(arrivals)


def feasible(accounts: Accounts) -> Accounts:
    """Cut exits that would take more people than there are, so that no cohort ends below zero.

    Fewer departures are fewer arrivals elsewhere, so the cut is repeated. The rule is our own: sparse tables of small
    zones often have an event in a cohort that the counts show as empty.
    """
    accounts = pool_oldest(accounts)
    for _ in range(_MOST_PASSES):
        present = accounts.start + accounts.in_migration + accounts.immigration
        exits = present - accounts.end
        possible = np.minimum(ratio(present, exits, 1.0), 1)
        accounts = replace(accounts, deaths=accounts.deaths * possible, emigration=accounts.emigration * possible)
        departures = accounts.out_migration * possible
        if accounts.measure == "transitions":
            departures = np.minimum(departures, accounts.survivors)
        nobody_arrives = ~accounts.in_migration.any(axis=0)
        arrivals = accounts.in_migration + _LEAST_SHARE * departures.sum(axis=0) * nobody_arrives
        arrivals = arrivals * ratio(departures.sum(axis=0), arrivals.sum(axis=0))
        within_zone = _moves_within_zone(arrivals, departures)
        accounts = replace(accounts, out_migration=departures - within_zone, in_migration=arrivals - within_zone)
        if accounts.end.min() > -NOBODY:
            break
    lacking = np.maximum(-accounts.end, 0)
    if lacking.sum() > NOTICEABLE * accounts.immigration.sum() + 1:
        warn(
            "More people leave some cohorts than are in them, and cutting exits did not settle it: "
            f"{lacking.sum():,.0f} immigrants a step make up the rest. Check the level of migration.",
            topic="exits",
        )
    return replace(accounts, immigration=accounts.immigration + lacking)


def _moves_within_zone(arrivals: Array, departures: Array) -> Array:
    """Return a zone's arrivals beyond the departures of all the others, which can only have come from itself.

    Taking them from the zone with the largest excess mends the rest; zones that tie share them.
    """
    excess = np.maximum(arrivals + departures - departures.sum(axis=0), 0)
    is_largest = excess >= excess.max(axis=0)
    return np.asarray(np.minimum(excess * is_largest / is_largest.sum(axis=0), np.minimum(arrivals, departures)))


def pool_oldest(accounts: Accounts) -> Accounts:
    """Give the last two cohorts the same rates: they end in one open group, and no count tells them apart."""
    shares = oldest_shares(accounts.start)
    pooled = {name: getattr(accounts, name).copy() for name in COMPONENTS}
    for counts in pooled.values():
        counts[..., OLDEST_COHORTS] = counts[..., OLDEST_COHORTS].sum(axis=-1, keepdims=True) * shares
    return replace(accounts, **pooled)
