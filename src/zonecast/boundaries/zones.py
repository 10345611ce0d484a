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

    Parameters
    ----------
    frame
        In WGS84, indexed by zone code, with the columns name, region, longitude, latitude and geometry.
    attributes
        The other columns of the user's file.
    given_centres
        Whether the user chose the centres.
    cost
        Origins x destinations, to use in place of distance.

    Examples
    --------
    >>> import pandas as pd
    >>> from zonecast.boundaries import zones_from_frame
    >>> places = {"zone": ["A", "B", "C"], "longitude": [0, 1, 3], "latitude": [0, 0, 0], "jobs": [5, 7, 9]}
    >>> zones = zones_from_frame(pd.DataFrame(places))
    >>> zones.codes, round(zones.distance[0, 1])  # a degree of the equator, in kilometres
    (['A', 'B', 'C'], 111)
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
        """Read a numeric column of the zones' file.

        Parameters
        ----------
        name
            The column.
        setting
            The setting in study.toml that names it, for any error.
        least
            The lowest value allowed.

        Returns
        -------
        array
            A number for each zone.
        """
        if name not in self.attributes:
            raise InputError(
                f"study.toml, {setting}: the zones have no column {name!r}"
                f"{nearest(name, self.attributes.columns)}. Add it to the zones' file or to [zones] attributes."
            )
        values = pd.to_numeric(self.attributes[name], errors="coerce").astype(float)
        if (wrong := ~np.isfinite(values) | (values < least)).any():
            wanted = f"a number from {least:g} up" if least > -np.inf else "a number"
            raise InputError(
                f"study.toml, {setting}: column {name!r} is not {wanted} "
                f"for {listing(values.index[wrong])}. Give every zone a value."
            )
        return np.asarray(values)
