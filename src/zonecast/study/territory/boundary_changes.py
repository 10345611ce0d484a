"""Putting all of a study's tables on today's boundaries, and saying what was done."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zonecast._errors import InputError, listing
from zonecast.boundaries import Zones
from zonecast.study.cells import zone_names
from zonecast.study.config import BoundaryChange
from zonecast.study.table import Table
from zonecast.study.territory.declared import declared_transfer
from zonecast.study.territory.restating import Transfer, counted_totals, restated
from zonecast.study.territory.undeclared import carved_out, late_zones, modelled_on_neighbours
from zonecast.tables.places import Places
from zonecast.tables.spec import ZONE_COLUMNS

_MOST_LATE = 0.5  # of all zones; where more lack the early years, a file is more likely at fault


def on_todays_boundaries(
    tables: list[Table], zones: Zones, all_zones: Zones, changes: Sequence[BoundaryChange], notes: list[str]
) -> tuple[list[Table], tuple[tuple[int, str], ...]]:
    """Restate tables that were read with `all_zones`, which has the former ones after today's `zones`.

    Also return the year and code of each zone that was restated.
    """
    transfers, places = [], Places(all_zones)
    last_change = {
        places.find(label)[0]: change.year
        for change in sorted(changes, key=lambda c: c.year)
        for label in change.source
    }
    files = {name for table in tables for name in table.spec.file.split(" + ")}
    if unknown := [name for change in changes for name in change.files if name not in files]:
        raise InputError(
            f"study.toml, [[boundary_change]] files: no table is read from {listing(unknown)}. Correct it."
        )

    def apply(transfer: Transfer) -> None:
        totals = counted_totals(tables, len(all_zones))
        people = np.nan_to_num(totals[totals.index < transfer.year].iloc[-1].to_numpy())
        tables[:] = [restated(table, transfer, people) for table in tables]
        transfers.append(transfer)

    tables = list(tables)
    for year in sorted({change.year for change in changes}):
        dissolved = {zone for zone, last in last_change.items() if last == year and zone >= len(zones)}
        of_year = [change for change in changes if change.year == year]
        apply(declared_transfer(of_year, all_zones, dissolved, counted_totals(tables, len(all_zones))))
        notes.append(f"Years before {year} are restated: {_moves(transfers[-1], all_zones)} ([[boundary_change]]).")
    tables[:] = [_without_former_zones(table, all_zones, len(zones)) for table in tables]

    late = late_zones(counted_totals(tables, len(zones)))
    for zone, year in sorted(late.items(), key=lambda item: item[1]) if len(late) <= _MOST_LATE * len(zones) else ():
        totals, (name,) = counted_totals(tables, len(zones)), zone_names(zones, np.array([zone]))
        is_said_to_be_empty = totals[zone].notna().all() or any(
            t.absent == "zero" for t in tables if t.kind == "population"
        )
        remedy = "To say otherwise, add a [[boundary_change]]."
        if (found := carved_out(zone, year, zones, totals)) is not None:
            apply(found)
            notes.append(
                f"{name} has no count before {year}. By its neighbours' counts, {_moves(found, zones)}; earlier years "
                f"are restated so. {remedy}"
            )
        elif not is_said_to_be_empty and (found := modelled_on_neighbours(zone, year, zones, totals)) is not None:
            apply(found)
            notes.append(
                f"{name} has no count before {year}. Its earlier years are estimated from its neighbours'. {remedy}"
            )
    changed = {(each.year, zone) for each in transfers for zone in _reshaped(each) if zone < len(zones)}
    return tables, tuple((year, zones.codes[zone]) for year, zone in sorted(changed))


def _reshaped(transfer: Transfer) -> set[int]:
    shares = transfer.shares
    return set(shares.new[(shares.old != shares.new) | (shares.share < 1)].tolist())


def _moves(transfer: Transfer, zones: Zones) -> str:
    moved = transfer.shares[transfer.shares.old != transfer.shares.new]
    old, new = (zone_names(zones, moved[end].to_numpy()) for end in ("old", "new"))
    return listing(
        f"{share:.1%} of {giver} passed to {taker}" for share, giver, taker in zip(moved.share, old, new, strict=True)
    )


def _without_former_zones(table: Table, all_zones: Zones, zones: int) -> Table:
    """Drop the empty rows that offices keep for a zone that is gone, and refuse any others."""
    places = table.rows[[name for name in ZONE_COLUMNS if table.has(name)]]
    if len(all_zones) == zones or places.columns.empty:
        return table
    is_former = (places >= zones).any(axis=1)
    if (is_used := is_former & (table.rows.value.abs() > 0)).any():
        codes = [all_zones.codes[zone] for zone in places[is_used].max(axis=1).unique()]
        raise InputError(
            f"{table.spec.file}: {listing(codes)} still has figures in "
            f"{listing(sorted(table.rows.year[is_used].unique()))}. "
            "In its [[boundary_change]], give a later year or add this file to `files`; or give the table a lookup."
        )
    return replace(table, rows=table.rows[~is_former])
