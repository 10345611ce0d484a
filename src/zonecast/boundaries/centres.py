"""Centres and sizes of polygons given in degrees, right across the 180th meridian."""

import numpy as np
import shapely

from zonecast._arrays import Array

KM_PER_DEGREE = 111.195  # of a great circle, on a sphere of the Earth's mean radius


def wrap(longitude: Array, around: Array | float = 0.0) -> Array:
    """Shift longitudes by whole turns to within 180 degrees of `around`."""
    return np.asarray(longitude - 360 * np.round((longitude - around) / 360))


def unwrapped(geometries: Array) -> Array:
    """Redraw each shape that straddles the 180th meridian in one piece, east of it beyond 180."""
    result = geometries.copy()
    west, _, east, _ = shapely.bounds(geometries).T
    for index in np.flatnonzero(east - west > 180):
        points = shapely.get_coordinates(geometries[index])
        points[:, 0] = wrap(points[:, 0], 180.0)
        if np.ptp(points[:, 0]) < 180:
            result[index] = shapely.set_coordinates(geometries[index], points)
    return result


def cut_at_antimeridian(geometries: Array) -> Array:
    """Split shapes that run past 180 degrees east or west, as RFC 7946 section 3.1.9 asks."""
    result = geometries.copy()
    west, _, east, _ = shapely.bounds(geometries).T
    for index in np.flatnonzero((east > 180) | (west < -180)):
        shape = geometries[index]
        parts: list[shapely.Geometry] = []
        for turn in (-360, 0, 360):
            piece = shapely.intersection(shape, shapely.box(turn - 180, -90, turn + 180, 90))
            parts.extend(shapely.get_parts(shapely.affinity.translate(piece, -turn)))
        dimension = shapely.get_dimensions(shape)
        kept = [part for part in parts if not part.is_empty and shapely.get_dimensions(part) == dimension]
        result[index] = {0: shapely.MultiPoint, 1: shapely.MultiLineString, 2: shapely.union_all}[dimension](kept)
    return result


def polygon_centres(geometries: Array) -> Array:
    """Find the centroid of each polygon, or a point inside it where the centroid falls outside.

    Parameters
    ----------
    geometries
        Shapely polygons, in degrees. They may cross the 180th meridian.

    Returns
    -------
    array
        Polygons x (longitude, latitude).

    Examples
    --------
    >>> import numpy as np
    >>> import shapely
    >>> from zonecast.boundaries import polygon_centres
    >>> polygon_centres(np.array([shapely.box(10, 50, 12, 54)])).tolist()
    [[11.0, 52.0]]
    """
    shapes = unwrapped(geometries)
    centres = shapely.centroid(shapes)
    outside = ~shapely.intersects(shapes, centres)
    centres[outside] = shapely.point_on_surface(shapes[outside])
    return np.column_stack([wrap(shapely.get_x(centres)), shapely.get_y(centres)])


def radii(geometries: Array, latitude: Array) -> Array:
    """Radius in kilometres of a disc of about each shape's area; zero for a point."""
    area = shapely.area(unwrapped(geometries)) * KM_PER_DEGREE**2 * np.cos(np.radians(latitude))
    return np.asarray(np.sqrt(area / np.pi))


def mean_centre(longitude: Array, latitude: Array, weights: Array | None = None) -> tuple[float, float]:
    """Mean position on the sphere, as longitude and latitude."""
    x = np.average(np.cos(np.radians(longitude)), weights=weights)
    y = np.average(np.sin(np.radians(longitude)), weights=weights)
    return float(np.degrees(np.arctan2(y, x))), float(np.average(latitude, weights=weights))
