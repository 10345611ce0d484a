"""One table of flows on its own, as the square arrays of a gravity fit."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zonecast._arrays import Array, add_up
from zonecast._errors import InputError, listing
from zonecast.schedules import parse_age
from zonecast.schedules.ages import ALL_AGES
from zonecast.study.config import ZonesSpec
from zonecast.study.from_rows import Reading, zone_positions
from zonecast.study.geography import read_zones
from zonecast.tables import Kind, TableSpec, read_rows
from zonecast.tables.labels import BOTH_SEXES, parse_sex, plain_code
from zonecast.tables.places import Places

_ENDS = ("origin", "destination")


@dataclass(frozen=True, eq=False)
class Pairs:
    """Origins x destinations: flows and distances, which pairs are `listed`, and each destination's mass."""

    flows: Array
    distance: Array
    listed: Array | None
    mass: Array | None


def read_pairs(path: Path, zones_file: Path | None, distance: str | None, mass: str | None, notes: list[str]) -> Pairs:
    """Read flows, adding up years, sexes and ages. Distances come from `zones_file` or the column `distance`."""
    spec = TableSpec(file=path.name, ignore=tuple(filter(None, (distance, mass))))
    zones = (
        read_zones(zones_file.parent, ZonesSpec(file=zones_file.name), notes, TableSpec(file=str(path.resolve())))
        if zones_file
        else None
    )
    places = Places(zones) if zones else None
    rows = read_rows(path, Kind("flow", _ENDS, ("year", "sex", "age")), spec, places, notes)
    reading, text = Reading(**vars(rows), kind="flows", notes=notes), rows.text
    if (text.value < 0).any():
        raise reading.fault((text.value < 0).to_numpy(), "negative flows. Correct them.")
    if (repeated := text.drop(columns="value").duplicated(keep=False)).any():
        raise reading.fault(repeated.to_numpy(), "more than one flow for the same pair. Keep one of each.")
    if places:
        count, (origin, destination) = len(places.zones), (zone_positions(reading, end, places)[0] for end in _ENDS)
    else:
        both, codes = pd.factorize(
            np.concatenate([text[end].astype(object).map(plain_code).to_numpy() for end in _ENDS])
        )
        count, (origin, destination) = len(codes), both.reshape(2, -1)
    used = (origin >= 0) & (destination >= 0) & (origin != destination) & _parts(text)
    if own := np.count_nonzero(origin == destination):
        notes.append(f"{path.name}: left out {own:,} rows from a zone to itself.")
    if withheld := np.count_nonzero(used & text.value.isna()):
        notes.append(f"{path.name}: {withheld:,} flows are blank or suppressed; their pairs are left out of the fit.")
    index = origin[used], destination[used]

    def column(name: str, key: Array) -> Array:
        """Read a column that must be positive, and the same wherever `key` is."""
        chosen = TableSpec(file=path.name, columns={"value": name})
        values = read_rows(path, Kind("rate", _ENDS, ()), chosen, places, []).text.value.reindex(text.index).to_numpy()
        if (wrong := used & ~(values > 0)).any():
            raise reading.fault(wrong, f"{name} must be a number above zero. Correct it.")
        if (wrong := used & (values != pd.Series(values).where(used).groupby(key).transform("first"))).any():
            raise reading.fault(
                np.asarray(wrong), f"{name} differs from an earlier row for the same place. Make them agree."
            )
        return np.asarray(values[used])

    flows = add_up((count, count), index, text.value.to_numpy()[used])
    listed, cost, sizes = np.isfinite(flows), zones.distance if zones else np.ones((count, count)), None
    if distance:
        cost[index] = column(distance, origin * count + destination)
        listed &= add_up((count, count), index, np.ones(used.sum())) > 0
    if mass and zones and mass in zones.attributes:
        sizes = zones.column(mass, "--mass", least=0)
    elif mass:
        sizes = np.full(count, np.nan)
        sizes[index[1]] = column(mass, destination)
        if zones and np.isnan(sizes).any():
            lacking = listing(np.array(zones.codes)[np.isnan(sizes)])
            raise InputError(
                f"{path.name}: no {mass} for {lacking}, which are no row's destination. Add rows for them."
            )
        sizes = np.nan_to_num(sizes, nan=1.0)
    complete = (listed | np.eye(count, dtype=bool)).all()
    return Pairs(np.nan_to_num(flows), cost, None if complete else listed, sizes)


def _parts(text: pd.DataFrame) -> Array:
    """Mark the rows that are not totals over sex or age."""
    keep = np.ones(len(text), dtype=bool)
    for name, is_total in (
        ("sex", lambda s: parse_sex(s) == BOTH_SEXES),
        ("age", lambda s: parse_age(s) == ALL_AGES),
    ):
        if name in text and not (total := text[name].map(is_total).to_numpy(dtype=bool)).all():
            keep &= ~total
    return keep
