"""Between a table's rows and marked cells of its array of years x zones x sexes x ages."""

from dataclasses import replace

import numpy as np
import pandas as pd

from zonecast._arrays import NOBODY, Array
from zonecast._errors import listing
from zonecast.boundaries import Zones
from zonecast.study.table import SEXES, Table

_NOT_IN_FILE = 0  # in place of a row's number


def rows_for(table: Table, marked: Array, values: Array) -> pd.DataFrame:
    """Make rows like a table's for some cells. Counts are shared among any groups as the table's own are."""
    year, *others = np.nonzero(marked)
    labels = {name: index for name, index in zip(("zone", "sex", "age"), others, strict=True) if table.has(name)}
    rows = pd.DataFrame({"year": np.array(table.years)[year], **labels, "value": values[marked]})
    if table.has("group"):
        sizes = table.rows.value.abs().groupby(table.rows.group.to_numpy()).sum() + NOBODY
        shares = pd.DataFrame({"group": sizes.index, "share": 1.0 if table.is_rate else sizes.to_numpy() / sizes.sum()})
        rows = rows.merge(shares, how="cross")
        rows["value"] *= rows.pop("share")
    return rows


def with_rows(table: Table, added: pd.DataFrame) -> Table:
    """Add rows to a table, in place of any that it has for the same cells."""
    if added.empty:
        return table
    labels = list(table.rows.columns.drop("value"))
    added = added[table.rows.columns].astype(table.rows.dtypes).set_axis(np.full(len(added), _NOT_IN_FILE))
    replaced = table.rows.value.isna().to_numpy(copy=True)
    replaced[replaced] = pd.MultiIndex.from_frame(table.rows[replaced][labels]).isin(
        pd.MultiIndex.from_frame(added[labels])
    )
    return replace(table, rows=pd.concat([table.rows[~replaced], added]))


def zone_names(zones: Zones, marked: Array) -> list[str]:
    """Name some zones as "Eastfield (02)", or by the code alone if they have no other name."""
    names = zones.frame.name.iloc[marked] if marked.dtype != bool else zones.frame.name[marked]
    return [code if name == code else f"{name} ({code})" for code, name in names.items()]


def describe_cells(table: Table, marked: Array, zones: Zones) -> tuple[str, list[str]]:
    """Say where some cells are, leaving out what holds for all; also return the codes of their zones, unless all."""
    years, places, sexes, ages = (np.asarray(marked.any(axis=tuple({0, 1, 2, 3} - {axis}))) for axis in range(4))
    parts, codes = [], []
    if table.has("group") and table.rows.group.nunique() == 1:
        parts.append(f"the group {table.rows.group.iloc[0]}")
    if not places.all():
        parts.append(listing(zone_names(zones, places), 4))
        codes = list(zones.frame.index[places])
    if not sexes.all():
        parts.append(f"{SEXES[sexes.argmax()]}s")
    if not ages.all():
        parts.append(f"ages {listing((table.ages[k] for k in np.flatnonzero(ages)), 4)}")
    if not parts:
        parts.append(f"{marked.sum():,} cells")
    return f"{', '.join(parts)} in {listing(np.array(table.years)[years], 5)}", codes
