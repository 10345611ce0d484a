"""Groups that a table leaves out, in every zone or in some."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._arrays import Array, add_up, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.boundaries import Zones
from zonecast.schedules.ages import Ages
from zonecast.study.cells import with_rows, zone_names
from zonecast.study.flow_gaps import MIGRANTS_LUMPINESS
from zonecast.study.gaps import least_gap
from zonecast.study.groups import group_shares
from zonecast.study.standard_events import expected_events, margin
from zonecast.study.table import Table

_OF_RESIDENTS = ("births", "deaths", "flows", "out_migration", "emigration")  # arrivals need be like nobody there
_FEWEST_RESIDENTS = 100  # of a group, expected in a zone that lists none


def complete_groups(tables: list[Table], zones: Zones, population: xr.DataArray, ages: Ages) -> list[Table]:
    """Give each group that a table of counts lacks the rates of the groups that it has, unless zero is credible."""
    counts = [table for table in tables if table.kind == "population" and table.has("group")]
    if not counts:
        return tables
    latest = max(counts, key=lambda table: (table.years[-1], len(table.ages)))
    names = list(latest.rows.group.unique())
    _check_residents(latest, names, zones)
    people = [population * share for share in group_shares(latest, names, len(zones), ages)]
    return [
        _completed(table, dict(zip(names, people, strict=True)), zones)
        if table.kind in _OF_RESIDENTS and table.has("group") and table.absent != "zero"
        else table
        for table in tables
    ]


def _check_residents(table: Table, names: list[str], zones: Zones) -> None:
    """Warn of a zone that has no rows for a group which is common in all the others."""
    index = pd.Index(names).get_indexer(table.rows.group), table.index("zone")
    people = add_up((len(names), len(zones)), index, np.nan_to_num(table.rows.value)) / len(table.years)
    listed = add_up(people.shape, index, np.ones(len(table.rows))) > 0
    least_share = np.where(listed, ratio(people, people.sum(axis=0)), 1).min(axis=1, keepdims=True)
    lacking = ~listed & (least_share * people.sum(axis=0) >= _FEWEST_RESIDENTS) & (listed.mean(axis=1) > 0.5)[:, None]
    if table.absent is None and lacking.any():
        marked = np.asarray(lacking.any(axis=0))
        warn(
            f"{table.spec.file}: no rows for the group {listing(np.array(names)[lacking.any(axis=1)])} in "
            f'{listing(zone_names(zones, marked), 4)}, which is taken to have none. Add them, or set absent = "zero".',
            zones.frame.index[marked],
        )


def _completed(table: Table, people: dict[str, xr.DataArray], zones: Zones) -> Table:
    place = "origin" if table.kind == "flows" else "zone"
    by_place = margin(table, "origin") if table.kind == "flows" else table
    standard = np.array([expected_events(by_place, each).sum(axis=(0, 2, 3)) for each in people.values()])
    given = replace(table, rows=table.rows[table.rows.value.notna() & table.rows.group.isin(people)])
    index = pd.Index(list(people)).get_indexer(given.rows.group), given.index(place)
    listed = add_up(standard.shape, index, np.ones(len(given.rows))) > 0
    events = add_up(standard.shape, index, given.rows.value.to_numpy()).sum(axis=0)
    # The rows of the listed groups, times this, are those of a missing one.
    factor: Array = ~listed * ratio(standard, (standard * listed).sum(axis=0))
    estimate, least = factor * events, least_gap(given.rows.value.to_numpy(), standard.size, MIGRANTS_LUMPINESS)
    is_gap = (estimate >= least) | (~listed.any(axis=1) & (estimate.sum(axis=1) >= least))[:, None]
    if not is_gap.any():
        return table
    others = given.rows.groupby(list(table.rows.columns.drop(["group", "value"])), as_index=False).value.sum()
    where = replace(table, rows=others).index(place)
    added = [
        others.assign(group=name, value=others.value * factor[g, where])[is_gap[g, where]]
        for g, name in enumerate(people)
    ]
    marked = np.asarray(is_gap.any(axis=0))
    some_zones = not marked.all()
    warn(
        f"{table.spec.file}: no figures for the group {listing(np.array(list(people))[is_gap.any(axis=1)])}"
        f"{f' in {listing(zone_names(zones, marked), 4)}' if some_zones else ''}. They are estimated at the other "
        f"groups' rates, as {estimate[is_gap].sum():,.0f} in all. Add them, or set absent = "
        '"zero" if there are none.',
        zones.frame.index[marked] if some_zones else (),
    )
    return with_rows(table, pd.concat(added))
