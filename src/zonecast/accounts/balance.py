"""Making counts from different tables agree with each other."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import NOTICEABLE, warn
from zonecast.accounts.accounts import COMPONENTS, Accounts

_MOST_PASSES = 300
_PRECISION = 1e-9  # of all arrivals


def match_arrivals(arrivals: Array, departures: Array) -> Array:
    """Fit arrivals to the departures of each sex and cohort, keeping each zone's share of all arrivals."""
    by_cohort = departures.sum(axis=0)
    by_zone = arrivals.sum(axis=(1, 2), keepdims=True) * ratio(by_cohort.sum(), arrivals.sum())
    arrivals = arrivals + 1e-12 * by_zone
    for _ in range(_MOST_PASSES):
        arrivals = arrivals * ratio(by_zone, arrivals.sum(axis=(1, 2), keepdims=True))
        arrivals = arrivals * ratio(by_cohort, arrivals.sum(axis=0))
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
    """Cut exits that would take more people than there are, so that no cohort ends below zero."""
    accounts = pool_oldest(accounts)
    for _ in range(_MOST_PASSES):
        present = accounts.start + accounts.in_migration + accounts.immigration
        keep = np.minimum(ratio(present, present - accounts.end, 1.0), 1)
        accounts = replace(accounts, deaths=accounts.deaths * keep, emigration=accounts.emigration * keep)
        departures = accounts.out_migration * keep
        if accounts.measure == "transitions":
            departures = np.minimum(departures, accounts.survivors)
        arrivals = accounts.in_migration + 1e-12 * departures.sum(axis=0) * ~accounts.in_migration.any(axis=0)
        arrivals = arrivals * ratio(departures.sum(axis=0), arrivals.sum(axis=0))
        # Nobody arrives from their own zone, so a zone's arrivals cannot exceed the others' departures.
        own = np.maximum(arrivals + departures - departures.sum(axis=0), 0)
        own = np.minimum(
            own * (own >= own.max(axis=0)) / np.sum(own >= own.max(axis=0), axis=0),
            np.minimum(arrivals, departures),
        )
        accounts = replace(accounts, out_migration=departures - own, in_migration=arrivals - own)
        if accounts.end.min() > -1e-9:
            break
    lacking = np.maximum(-accounts.end, 0)
    if lacking.sum() > NOTICEABLE * accounts.immigration.sum() + 1:
        warn(
            "More people leave some cohorts than are in them, and cutting exits did not settle it: "
            f"{lacking.sum():,.0f} immigrants a step make up the rest. Check the level of migration.",
            topic="exits",
        )
    return replace(accounts, immigration=accounts.immigration + lacking)


def pool_oldest(accounts: Accounts) -> Accounts:
    """Give the last two cohorts the same rates: they end in one open group, and no count tells them apart."""
    oldest = accounts.start[..., -2:]
    share = ratio(oldest, oldest.sum(axis=-1, keepdims=True), 0.5)
    pooled = {name: getattr(accounts, name).copy() for name in COMPONENTS}
    for counts in pooled.values():
        counts[..., -2:] = counts[..., -2:].sum(axis=-1, keepdims=True) * share
    return replace(accounts, **pooled)
