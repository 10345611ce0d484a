"""Moving part of each table's earlier figures from some zones to others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zonecast._arrays import NOBODY, Array, add_up
from zonecast.study.cells import with_rows
from zonecast.study.table import Table
from zonecast.tables.spec import ZONE_COLUMNS


@dataclass(frozen=True, eq=False)
class Transfer:
    """What happened by the count of `year`. Zones are by position.

    `shares` has the columns old, new and share, and adds up to 1 for each old zone, unless it only lends its pattern.
    `created` zones had no count before. Only the `files` named are restated, or all if there are none.
    """

    year: int
    shares: pd.DataFrame
    created: frozenset[int]
    files: tuple[str, ...] = ()


def counted_totals(tables: list[Table], zones: int) -> pd.DataFrame:
    """Return people as years x zones, with NaN where no table of the population has a figure."""
    totals: dict[int, Array] = {}
    for table in (table for table in tables if table.kind == "population"):
        given = table.rows.dropna()
        cells, shape = (np.searchsorted(table.years, given.year), given.zone.to_numpy()), (len(table.years), zones)
        people = np.where(
            add_up(shape, cells, np.ones(len(given))) > 0, add_up(shape, cells, given.value.to_numpy()), np.nan
        )
        totals |= dict(zip(table.years, people, strict=True))
    return pd.DataFrame.from_dict(totals, orient="index").sort_index()


def restated(table: Table, transfer: Transfer, people: Array) -> Table:
    """Restate a table's years before a transfer. Rates are averaged, by each zone's `people` at that time.

    A year that already has figures for a created zone is on the new boundaries, and stays as it is.
    """
    places, rows = [name for name in ZONE_COLUMNS if table.has(name)], table.rows
    if not places or (transfer.files and not set(transfer.files) & set(table.spec.file.split(" + "))):
        return table
    is_created = rows[places].isin(transfer.created).any(axis=1)
    is_earlier = (rows.year < transfer.year) & ~rows.year.isin(rows.year[is_created & (rows.value.abs() > 0)])
    is_touched = is_earlier & rows[places].isin({*transfer.shares.old, *transfer.shares.new}).any(axis=1)
    parts = rows[is_touched & ~is_created].assign(weight=1.0)
    if parts.empty:
        return table
    if table.is_rate:
        parts["weight"] = (people + NOBODY)[parts[places[0]]]
    for name in places:
        parts = parts.merge(transfer.shares, "left", left_on=name, right_on="old")
        parts[name] = parts.pop("new").fillna(parts[name]).astype(rows[name].dtype)
        parts["weight"] *= parts.pop("share").fillna(1)
        del parts["old"]
    parts = parts[parts.weight > 0].assign(
        value=lambda part: part.value * part.weight, unknown=lambda part: part.value.isna()
    )
    sums = parts.groupby(list(rows.columns.drop("value")), as_index=False).sum()
    sums["value"] = (sums.value / sums.weight if table.is_rate else sums.value).mask(sums.unknown > 0)
    if table.has("origin"):
        sums = sums[sums.origin != sums.destination]
    return with_rows(replace(table, rows=rows[~is_touched]), sums)
