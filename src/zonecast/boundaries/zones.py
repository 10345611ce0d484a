"""The zones of a study, in the one order that every array follows."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast._errors import InputError, listing, nearest
from zonecast.boundaries import centres, distance


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones with their names, centres and shapes.

    `frame` is in WGS84, indexed by zone code, with the columns name, region, longitude, latitude and
    geometry. `attributes` holds the other columns of the user's file. `cost`, if given, replaces distance.
    """

    frame: gpd.GeoDataFrame
    attributes: pd.DataFrame
    given_centres: bool = False
    cost: Array | None = None

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def codes(self) -> list[str]:
        """Zone codes, as text."""
        return list(self.frame.index)

    @property
    def shapes(self) -> Array:
        """Shapely polygons, or points where the study has only coordinates."""
        return np.asarray(self.frame.geometry.values, dtype=object)

    @cached_property
    def distance(self) -> Array:
        """N x N cost of moving: the user's own, or kilometres between centres. Never zero."""
        if self.cost is not None:
            return self.cost
        longitude, latitude = self.frame.longitude.to_numpy(), self.frame.latitude.to_numpy()
        kilometres = distance.geodesic_distances(longitude, latitude)
        distance.separate(kilometres, centres.radii(self.shapes, latitude), exact=self.given_centres)
        return kilometres

    @cached_property
    def adjacency(self) -> Array:
        """N x N truth of whether two zones touch."""
        return distance.adjacency(self.shapes)

    def column(self, name: str, setting: str, least: float = -np.inf) -> Array:
        """Return a numeric column of the zones' file, which `setting` in study.toml names."""
        if name not in self.attributes:
            raise InputError(
                f"study.toml, {setting}: the zones have no column {name!r}"
                f"{nearest(name, self.attributes.columns)}. Add it to the zones' file or to [zones] attributes."
            )
        values = pd.to_numeric(self.attributes[name], errors="coerce").astype(float)
        if (wrong := ~np.isfinite(values) | (values < least)).any():
            raise InputError(
                f"study.toml, {setting}: column {name!r} is not a number{f' from {least:g} up' * (least > -np.inf)} "
                f"for {listing(values.index[wrong])}. Give every zone a value."
            )
        return np.asarray(values)
