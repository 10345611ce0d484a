"""The zones of a study, with any attributes and costs that come in other files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast._errors import InputError, listing, nearest
from zonecast.boundaries import Zones, read_features, zones_from_frame
from zonecast.boundaries.read import code_text
from zonecast.study.codes import Places
from zonecast.study.config import TableSpec, ZonesSpec
from zonecast.study.files import read_long, read_plain
from zonecast.study.kinds import COSTS
from zonecast.study.tidy import Reading, zone_positions


def read_zones(folder: Path, spec: ZonesSpec, notes: list[str]) -> Zones:
    """Read the zones that [zones] describes."""
    path = folder / spec.file
    is_table = path.name.lower().endswith((".csv", ".csv.gz"))
    frame = read_plain(path).astype(str) if is_table else read_features(path, spec.layer)
    columns = {str(role): name for role, name in spec.columns.items()}
    zones = zones_from_frame(frame, source=spec.file, columns=columns, crs=spec.crs, notes=notes)
    if spec.attributes:
        added = _attributes(folder / spec.attributes, zones, notes)
        zones = replace(zones, attributes=zones.attributes.assign(**added))
    if spec.costs:
        zones = replace(zones, cost=_costs(folder, TableSpec(file=spec.costs), zones, notes))
    return zones


def read_merger(by: str, lookup: Path, zones: Zones, notes: list[str]) -> pd.Series:
    """Return the code of the larger zone that each zone joins: from a column of the zones, or a lookup file."""
    if by == "region" or by in zones.attributes:
        codes = zones.frame.region if by == "region" else zones.attributes[by].map(code_text)
    elif lookup.is_file():
        columns = _attributes(lookup, zones, notes)
        if columns.shape[1] != 1:
            raise InputError(
                f"{lookup.name}: a lookup has two columns, the zone and the zone that it joins. Keep those."
            )
        codes = columns.iloc[:, 0].fillna(zones.frame.index.to_series())
    else:
        known = ["region", *map(str, zones.attributes.columns)]
        raise InputError(f"Cannot merge by {by!r}{nearest(by, known)}. Give a column of the zones, or a lookup file.")
    if (codes == "").any():
        raise InputError(f"Cannot merge by {by}: it is blank for {listing(codes.index[codes == ''])}. Fill it in.")
    return codes


def _attributes(path: Path, zones: Zones, notes: list[str]) -> pd.DataFrame:
    frame = read_plain(path).astype(str)
    codes = frame.pop("zone" if "zone" in frame else frame.columns[0])
    position = Places(zones).match(list(codes), path.name, notes)
    if (wrong := (position < 0) | pd.Series(position).duplicated().to_numpy()).any():
        raise InputError(
            f"{path.name}, rows {listing(frame.index[wrong])}: the zones {listing(codes[wrong])} are unknown "
            "or repeated. Give one row to each zone of the boundaries."
        )
    return frame.set_axis(zones.frame.index[position]).reindex(zones.codes)


def _costs(folder: Path, spec: TableSpec, zones: Zones, notes: list[str]) -> Array:
    reading = Reading("costs", spec, read_long(folder / spec.file, COSTS), False, notes)
    origin, destination = (zone_positions(reading, side, Places(zones))[0] for side in COSTS.needs)
    values = reading.text.value.to_numpy()
    pair = (origin >= 0) & (destination >= 0) & (origin != destination)
    if (pair & (values <= 0)).any():
        raise reading.fault(pair & (values <= 0), "a cost between two zones must be above zero. Correct it.")
    cost = np.full((len(zones), len(zones)), np.nan)
    cost[origin[pair], destination[pair]] = values[pair]
    cost = np.where(np.isnan(cost), cost.T, cost)  # one direction stands for both
    np.fill_diagonal(cost, 1.0)
    if len(gaps := np.argwhere(np.triu(np.isnan(cost)))):
        pairs = listing((f"{zones.codes[i]} to {zones.codes[j]}" for i, j in gaps[:4]), 4)
        raise InputError(f"{spec.file}: no cost for {len(gaps):,} pairs, such as {pairs}. Give every pair one.")
    return cost
