"""The [[boundary_change]] entries of a study, as transfers between zones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from zonecast._arrays import NOBODY, Array, ratio
from zonecast._errors import InputError, listing
from zonecast.boundaries import Zones
from zonecast.study.config import BoundaryChange
from zonecast.study.territory.restating import Transfer
from zonecast.tables.places import Places

_PLACE = "study.toml, [[boundary_change]]"
_ROUNDING = 0.02  # of a zone's shares together, as when thirds are written 0.33


def with_former_zones(zones: Zones, changes: Sequence[BoundaryChange]) -> Zones:
    """Add, after today's zones, those that only earlier years have. Each stands where its successor does."""
    for change in sorted(changes, key=lambda change: -change.year):
        places = Places(zones)
        if unknown := [f"{label!r}{places.suggest(label)}" for label in change.to if not places.knows(label)]:
            raise InputError(
                f"{_PLACE} of {change.year}: the boundaries have no zone {listing(unknown)}. Under `to`, give today's "
                "zones, or those that a later change is `from`."
            )
        former = [label for label in dict.fromkeys(change.source) if not places.knows(label)]
        rows = zones.frame.iloc[[places.find(change.to[0])[0]] * len(former)].set_axis(former).assign(name=former)
        zones = replace(zones, frame=pd.concat([zones.frame, rows])) if former else zones
    return zones


def declared_transfer(
    changes: Sequence[BoundaryChange], zones: Zones, dissolved: set[int], totals: pd.DataFrame
) -> Transfer:
    """Join the changes of one year, which happen at once. `totals` are the counts, as years x zones.

    Where no share is given, a zone has gained what its count rose by, beyond the growth of all the zones concerned.
    """
    year, places = changes[0].year, Places(zones)
    if not totals.index[0] < year <= totals.index[-1]:
        raise InputError(
            f"{_PLACE}: year = {year} is not within the counts. Give the year of the first count on the new "
            f"boundaries, from {listing(totals.index[1:], 30)}."
        )
    before, after = (
        np.nan_to_num(row) for row in (totals[totals.index < year].iloc[-1], totals[totals.index >= year].iloc[0])
    )
    pairs = pd.DataFrame(
        [
            (places.find(old)[0], places.find(new)[0], np.nan if change.share is None else change.share, number)
            for number, change in enumerate(changes)
            for old in change.source
            for new in change.to
        ],
        columns=["old", "new", "share", "change"],
    )
    if empty := sorted({zones.codes[zone] for zone in pairs.old if not before[zone]}):
        raise InputError(
            f"{_PLACE} of {year}: the last count before then has nobody in {listing(empty)}. Correct `from` or `year`."
        )
    pairs = pairs[pairs.old != pairs.new]
    if pairs.empty:
        raise InputError(f"{_PLACE} of {year}: `from` and `to` are the same zone. Correct one of them.")
    pairs = pairs.assign(share=_shares(pairs, before, after, dissolved))
    given_away = pairs.groupby("old").share.sum()
    is_gone = given_away.index.isin(dissolved)
    if len(wrong := given_away[(given_away > 1 + _ROUNDING) | (is_gone & (given_away < 1 - _ROUNDING))]):
        raise InputError(
            f"{_PLACE} of {year}: the shares of "
            f"{listing(f'{zones.codes[zone]} add up to {share:.0%}' for zone, share in wrong.items())}. A "
            "zone can give away all its people at most, and one that is gone must give all. Correct the shares."
        )
    if len(idle := pairs[pairs.groupby("change").share.transform("sum") == 0]):
        raise InputError(
            f"{_PLACE} of {year}: the counts show no gain for "
            f"{listing(zones.codes[zone] for zone in idle.new.unique())}. "
            "Check that `from` lost the territory and `to` gained it by the count of that year, or give the share."
        )
    pairs["share"] /= pairs.old.map(given_away.where(is_gone | (given_away > 1), 1))
    kept = (1 - given_away[~is_gone]).clip(lower=0)
    shares = pd.concat(
        [pairs.drop(columns="change"), pd.DataFrame({"old": kept.index, "new": kept.index, "share": kept.to_numpy()})]
    )
    files = (
        tuple(file for change in changes for file in change.files) if all(change.files for change in changes) else ()
    )
    return Transfer(year, shares, frozenset(zone for zone in pairs.new if not before[zone]), files)


def _shares(pairs: pd.DataFrame, before: Array, after: Array, dissolved: set[int]) -> pd.Series:
    """Return the share of each old zone's people that passes to each new one."""
    links = coo_array((np.ones(len(pairs)), (pairs.old, pairs.new)), shape=(len(before), len(before)))
    _, family = connected_components(links, directed=False)
    growth = ratio(np.bincount(family, after), np.bincount(family, before), 1.0)[family]
    gain = np.maximum(ratio(after, growth) - before, 0)
    pairs = pairs.assign(people=before[pairs.old], gain=gain[pairs.new])
    # A share that is given for several zones together is divided by their gains.
    of_entry = pairs.assign(gain=pairs.gain + NOBODY).groupby(["change", "old"]).gain
    given = pairs.share * (pairs.gain + NOBODY) / of_entry.transform("sum")
    unexplained = (pairs.gain - (given * pairs.people).groupby(pairs.new).transform("sum")).clip(lower=0)
    inferred = (unexplained / pairs.people.where(given.isna()).groupby(pairs.new).transform("sum")).where(given.isna())
    # A zone that is gone gives all that it has left.
    inferred = inferred.mask(pairs.old.isin(dissolved), inferred + NOBODY)
    left = (1 - given.groupby(pairs.old).transform("sum")).clip(lower=0)
    inferred = inferred.mask(pairs.old.isin(dissolved), left * inferred / inferred.groupby(pairs.old).transform("sum"))
    return given.fillna(inferred)
