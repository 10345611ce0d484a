"""Distances between zones, and which zones touch."""

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from zonecast._arrays import Array, ratio, row_blocks

_EQUATORIAL_RADIUS = 6378.137  # km, WGS84
_FLATTENING = 1 / 298.257223563  # WGS84
_SAME_PLACE = 0.05  # km; centres so near are one place, written twice
_LONE_RADIUS = 1.0  # km, for a point with no other place to reach toward
_TOUCHING = 1e-4  # degrees, about 10 m: simplified borders leave slivers


def geodesic_distances(longitude: Array, latitude: Array) -> Array:
    """Distances in kilometres between all pairs of points on the WGS84 ellipsoid.

    Lambert's (1942) formula, d = a (s - f (X + Y) / 2), corrects the central angle s between the reduced
    latitudes for the flattening f. It is within 1 part in 100,000 of the exact geodesic up to 10,000 km.

    Parameters
    ----------
    longitude, latitude
        Of each point, in degrees.

    Returns
    -------
    array
        Points x points, in kilometres.

    Examples
    --------
    From the equator to the pole is 10,002 km:

    >>> import numpy as np
    >>> from zonecast.boundaries import geodesic_distances
    >>> round(geodesic_distances(np.array([0, 0]), np.array([0, 90]))[0, 1])
    10002
    """
    reduced = np.arctan((1 - _FLATTENING) * np.tan(np.radians(latitude)))
    east, sine = np.radians(longitude), np.sin(reduced)
    points = np.column_stack([np.cos(reduced) * np.cos(east), np.cos(reduced) * np.sin(east), sine])
    distance: Array = cdist(points, points)
    for rows in row_blocks(*distance.shape):
        half_chord = np.minimum(distance[rows] / 2, 1.0)  # the sine of half the angle
        angle, square = 2 * np.arcsin(half_chord), half_chord * half_chord
        sine_of_angle = 2 * half_chord * np.sqrt(1 - square)
        x = ratio((angle - sine_of_angle) * (sine[rows, None] + sine) ** 2, 4 * (1 - square))
        y = ratio((angle + sine_of_angle) * (sine[rows, None] - sine) ** 2, 4 * square)
        distance[rows] = _EQUATORIAL_RADIUS * (angle - _FLATTENING / 2 * (x + y))
    return distance


def separate(distance: Array, radius: Array, *, exact: bool) -> None:
    """Keep zones with (almost) one centre apart, in place: d_ij >= (r_i + r_j) / 4.

    The rule is our own: a city inside its county would otherwise be no distance away. With `exact`, for centres that
    the user chose, only coinciding centres change. A point counts as reaching halfway to the nearest other place.
    """
    radius = radius.copy()
    for rows in row_blocks(*distance.shape):
        gap = np.where(distance[rows] > _SAME_PLACE, distance[rows], np.inf).min(axis=1)
        radius[rows] = np.where(radius[rows] > 0, radius[rows], np.where(np.isfinite(gap), gap / 2, _LONE_RADIUS))
    for rows in row_blocks(*distance.shape):
        block, floor = distance[rows], (radius[rows, None] + radius) / 4
        np.copyto(block, floor, where=block < (_SAME_PLACE if exact else floor))


def adjacency(geometries: Array) -> Array:
    """Whether each pair of different zones shares a border or a corner."""
    touching = np.zeros((len(geometries), len(geometries)), dtype=bool)
    polygons = geometries.copy()
    polygons[shapely.get_dimensions(geometries) < 2] = None
    first, second = shapely.STRtree(polygons).query(polygons, predicate="dwithin", distance=_TOUCHING)
    touching[first, second] = first != second
    return touching
