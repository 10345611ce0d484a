"""The gaps in a table of flows. Most pairs of zones may truly have none, so a gap needs a witness."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from zonecast._arrays import Array, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.boundaries import Zones
from zonecast.study.cells import describe_cells, rows_for, with_rows, zone_names
from zonecast.study.gaps import find_gaps, least_gap
from zonecast.study.standard_events import expected_events, given_figures, margin
from zonecast.study.table import Table

MIGRANTS_LUMPINESS = 3.0
"""People move as households, so a zero is credible at about three times the count at which it is for deaths."""

_ONE_WAY = 3  # times the usual evidence for one pair, since students and soldiers do move one way
_MATERIAL_PAIR = 0.05  # of a zone's arrivals
_FUTURE_REMEDY = 'Set absent = "unknown" to confirm, or "zero" if there are none.'
_REMEDY = 'Add the rows, or set absent = "zero" if there are none.'


def complete_flows(table: Table, zones: Zones, population: xr.DataArray, *, future: bool) -> Table:
    """Estimate the flows that are plainly missing. In a `future` table, mark missing origins as unknown."""
    if table.absent == "zero":
        return replace(table, rows=table.rows.fillna({"value": 0.0})) if future else table
    if table.absent == "unknown" or len(zones) < 2:
        return table
    if future:
        return _with_origins_unknown(table, zones)
    return _with_missing_departures(_with_reverse_flows(table, zones), zones, population)


def _with_reverse_flows(table: Table, zones: Zones) -> Table:
    """Take the flows the other way for an origin, a destination or a large pair that a year lacks.

    In real tables the two directions of a pair are closely alike.
    """
    count, given = len(zones), table.rows[table.rows.value.notna()]
    least = least_gap(given.value.to_numpy(), count**2 * len(table.years), MIGRANTS_LUMPINESS)
    added, lacking = [], {side: np.zeros(count, dtype=bool) for side in ("origin", "destination")}
    years, pairs = [], list[str]()
    for year, rows in given.groupby("year"):
        origin, destination, values = (rows[name].to_numpy() for name in ("origin", "destination", "value"))
        leaving, arriving = np.bincount(origin, values, count), np.bincount(destination, values, count)
        no_departures = (np.bincount(origin, minlength=count) == 0) & (arriving >= least)
        no_arrivals = (np.bincount(destination, minlength=count) == 0) & (leaving >= least)
        whole = no_departures[destination] | no_arrivals[origin]
        flows, listed = (
            sparse.csr_array((v, (origin, destination)), (count, count)) for v in (values, np.ones(len(rows)))
        )
        large = flows[origin, destination] >= np.maximum(_ONE_WAY * least, _MATERIAL_PAIR * arriving[destination])
        single = large & ~whole
        if single.any():
            single[single] = listed[destination[single], origin[single]] == 0
        if whole.any() or single.any():
            added.append(rows[whole | single].rename(columns={"origin": "destination", "destination": "origin"}))
            years.append(year)
            lacking["origin"] |= no_departures
            lacking["destination"] |= no_arrivals
            pairs += [
                f"{zones.codes[i]} to {zones.codes[j]}"
                for i, j in zip(destination[single], origin[single], strict=True)
            ]
    if not added:
        return table
    faults = [f"there is no flow from {listing(dict.fromkeys(pairs), 4)}"] if pairs else []
    for marked, words in zip(
        lacking.values(), ("arrivals but no departures", "departures but no arrivals"), strict=True
    ):
        if marked.any():
            faults.append(f"{listing(zone_names(zones, marked), 4)} {'has' if marked.sum() == 1 else 'have'} {words}")
    new = pd.concat(added)
    warn(
        f"{table.spec.file}: in {listing(years, 5)}, {'; and '.join(faults)}. The flows the other way stand in for "
        f"them, {new.value.sum():,.0f} in all. {_REMEDY}",
        zones.frame.index[lacking["origin"] | lacking["destination"]],
    )
    return with_rows(table, new)


def _with_missing_departures(table: Table, zones: Zones, population: xr.DataArray) -> Table:
    """Estimate the departures of a missing sex, age or year, and send them where the origin's others go."""
    given = replace(table, rows=table.rows[table.rows.value.notna()])
    if given.rows.empty:
        return table
    leaving = margin(given, "origin")
    gaps = find_gaps(given_figures(leaving, len(zones)), expected_events(leaving, population), MIGRANTS_LUMPINESS)
    if not gaps.is_gap.any():
        return table
    has_pattern = np.bincount(given.index("origin"), given.rows.value, len(zones)) > 0
    is_destination = np.bincount(given.index("destination"), minlength=len(zones)) > 0
    isolated = gaps.is_gap.any(axis=(0, 2, 3)) & ~has_pattern & ~is_destination
    if isolated.any():
        warn(
            f"{table.spec.file}: no flows from or to {listing(zone_names(zones, isolated), 4)}, so by this table "
            f"nobody leaves or enters. {_REMEDY}",
            zones.frame.index[isolated],
        )
    if not (is_gap := gaps.is_gap & has_pattern[:, None, None]).any():
        return table
    place, codes = describe_cells(leaving, is_gap, zones)
    warn(
        f"{table.spec.file}: no departures for {place}. They are estimated from the rest of the table, as "
        f"{gaps.estimate[is_gap].sum():,.0f} people in all. {_REMEDY}",
        codes,
    )
    shares = given.rows.groupby(["origin", "destination"]).value.sum().rename("share").reset_index()
    shares["share"] = ratio(shares.share, shares.groupby("origin").share.transform("sum"))
    added = rows_for(leaving, is_gap, gaps.estimate).rename(columns={"zone": "origin"}).merge(shares)
    return with_rows(table, added.assign(value=added.value * added.share))


def _with_origins_unknown(table: Table, zones: Zones) -> Table:
    """Leave to the model each origin, or sex of one, that a year of a future table does not list."""
    leaving = margin(table, "origin")
    figures = given_figures(leaving, len(zones))
    unlisted: Array = np.broadcast_to(np.isnan(figures).all(axis=3, keepdims=True), figures.shape)
    if not unlisted.any():
        return table
    place, codes = describe_cells(leaving, unlisted, zones)
    warn(f"{table.spec.file}: no departures for {place}, which keep the model's. {_FUTURE_REMEDY}", codes)
    added = rows_for(leaving, unlisted, figures).rename(columns={"zone": "origin"})
    added = added.merge(pd.DataFrame({"destination": range(len(zones))}), how="cross")
    return with_rows(table, added[added.origin != added.destination])
