"""Zones that have no count in the early years, where the study does not say why. The rules are our own."""

import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast.boundaries import Zones
from zonecast.study.territory.restating import Transfer

_NEAREST = 8  # zones, among which those that gave the territory are looked for
_LEAST_PART = 0.1  # of the new zone's people, that one of them must have lost
_EXPLAINED = (0.6, 1.5)  # of the new zone's people, that they must have lost together
_LENDERS = 4  # of the nearest zones, whose past stands for that of a zone with no known parent


def late_zones(totals: pd.DataFrame) -> dict[int, int]:
    """Return the year of the first count of each zone that has nobody before then, and a count in every later year."""
    has_people = totals.to_numpy() > 0
    first = has_people.argmax(axis=0)
    is_late = (first > 0) & (totals.notna().to_numpy() | (np.arange(len(totals))[:, None] < first)).all(axis=0)
    return {int(zone): int(totals.index[first[zone]]) for zone in np.flatnonzero(is_late)}


def carved_out(zone: int, year: int, zones: Zones, totals: pd.DataFrame) -> Transfer | None:
    """Find the neighbours whose counts fell by about as many as a new zone has, if there are any."""
    before, after = totals[totals.index < year].iloc[-1].to_numpy(), totals.loc[year].to_numpy()
    near = _nearest(zone, zones, (before > 0) & (after > 0))[:_NEAREST]
    if not len(near):
        return None
    # With one or two neighbours, the median would be the fall itself.
    growth = np.median(after[near] / before[near]) if len(near) > 2 else np.nansum(after) / np.nansum(before)
    lost = growth * before[near] - after[near]
    most_first = np.argsort(-lost)[: np.count_nonzero(lost > _LEAST_PART * after[zone])]
    if not len(most_first):
        return None
    parents = most_first[: np.abs(np.cumsum(lost[most_first]) - after[zone]).argmin() + 1]
    explained = lost[parents].sum() / after[zone]
    if not _EXPLAINED[0] <= explained <= _EXPLAINED[1]:
        return None
    taken = lost[parents] / explained
    share = taken / (taken + after[near[parents]])
    return _transfer(zone, year, near[parents], share, 1 - share)


def modelled_on_neighbours(zone: int, year: int, zones: Zones, totals: pd.DataFrame) -> Transfer | None:
    """Give a zone the past of its nearest neighbours, scaled to its first count. They keep their own."""
    lenders = _nearest(zone, zones, (totals[totals.index <= year] > 0).all().to_numpy())[:_LENDERS]
    if not len(lenders):
        return None
    after = totals.loc[year].to_numpy()
    return _transfer(
        zone, year, lenders, np.full(len(lenders), after[zone] / after[lenders].sum()), np.ones(len(lenders))
    )


def _transfer(zone: int, year: int, others: Array, given: Array, kept: Array) -> Transfer:
    shares = {"old": np.tile(others, 2), "new": np.r_[np.full(len(others), zone), others], "share": np.r_[given, kept]}
    return Transfer(year, pd.DataFrame(shares), frozenset([zone]))


def _nearest(zone: int, zones: Zones, among: Array) -> Array:
    """Order some zones by the straight line through the globe, which spares building all distances."""
    longitude, latitude = np.radians(zones.frame[["longitude", "latitude"]].to_numpy().T)
    cosine = np.sin(latitude) * np.sin(latitude[zone])
    cosine += np.cos(latitude) * np.cos(latitude[zone]) * np.cos(longitude - longitude[zone])
    order = np.argsort(-cosine, kind="stable")
    return order[among[order]]
