import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from support import CODES, grid, moves, points, problems, write_study

import zonecast as zc
from zonecast.boundaries import geodesic_distances, zones_from_frame


def zones(shapes, crs=4326, codes=None, notes=None, **options):
    frame = gpd.GeoDataFrame({"zone": codes or CODES[: len(shapes)]}, geometry=shapes, crs=crs)
    return zones_from_frame(frame, notes=notes, **options)


def test_distances_agree_with_proj():
    random = np.random.default_rng(1)
    longitude, latitude = random.uniform(-180, 180, 80), random.uniform(-85, 85, 80)
    a, b = np.triu_indices(80, 1)
    exact = pyproj.Geod(ellps="WGS84").inv(longitude[a], latitude[a], longitude[b], latitude[b])[2] / 1000
    found = geodesic_distances(longitude, latitude)[a, b]
    np.testing.assert_allclose(found[exact < 10_000], exact[exact < 10_000], rtol=1e-5)
    np.testing.assert_allclose(found, exact, rtol=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.MultiPolygon([shapely.box(178, 50, 180, 52), shapely.box(-180, 50, -179, 52)]),
        shapely.Polygon([(178, 50), (-179, 50), (-179, 52), (178, 52)]),
        shapely.box(178, 50, 181, 52),
    ],
)
def test_a_zone_across_the_180th_meridian_has_its_centre_inside(shape):
    found = zones([shape, shapely.box(-179, 50, -178, 52)])
    assert found.frame.longitude["A"] == pytest.approx(179.5)
    assert found.shapes[0].area == pytest.approx(6)
    assert found.distance[0, 1] == pytest.approx(140, abs=1)
    assert found.adjacency[0, 1]


def test_a_city_inside_its_county_is_a_finite_distance_away():
    city = shapely.Point(0, 0).buffer(0.1)
    found = zones([city, shapely.box(-1, -1, 1, 1)])
    assert 10 < found.distance[0, 1] < 111
    twins = zones_from_frame(pd.DataFrame({"zone": ["a", "b", "c"], "lon": [0, 0, 1], "lat": [0, 0, 0]}))
    assert 0 < twins.distance[0, 1] < twins.distance[0, 2]


def test_a_national_grid_becomes_wgs84():
    found = zones([shapely.box(529_000, 179_000, 531_000, 181_000)], crs=27700)
    assert found.frame[["longitude", "latitude"]].iloc[0].tolist() == pytest.approx([-0.128, 51.504], abs=0.002)


def test_coordinates_are_taken_as_degrees_only_where_that_is_evident():
    for crs in (None, 3857):
        notes = []
        assert zones([shapely.box(10, 50, 12, 52)], crs=crs, notes=notes).frame.latitude["A"] == 51
        assert "read as WGS84" in notes[0]
    grid_square = [shapely.box(529_000, 179_000, 531_000, 181_000)]
    assert "crs =" in problems(zones, grid_square, crs=None)
    assert "crs =" in problems(zones, grid_square, crs=4326)


def test_invalid_polygons_are_repaired_and_features_of_one_zone_joined():
    bow_tie, notes = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), []
    found = zones([bow_tie, shapely.box(2, 0, 3, 1), shapely.box(4, 0, 5, 1)], codes=["x", "y", "y"], notes=notes)
    assert found.codes == ["x", "y"]
    assert shapely.is_valid(found.shapes).all()
    assert shapely.area(found.shapes).tolist() == [0.5, 2]
    assert "repaired" in notes[0]
    assert "joined" in notes[1]


def test_given_centres_replace_centroids(canada):
    frame = canada.study.zones.frame
    montreal_to_toronto = canada.study.zones.distance[frame.index.get_loc("QC"), frame.index.get_loc("ON")]
    assert montreal_to_toronto == pytest.approx(505, abs=3)


def test_costs_in_metres_give_the_same_flows_as_kilometres(tmp_path):
    plain = zc.load(write_study(tmp_path / "km", flows=moves()))
    costs = grid("cost", 1000 * plain.zones.distance, origin=CODES, destination=CODES).query("origin < destination")
    toml = '[zones]\nfile = "zones.csv"\ncosts = "costs.csv"'
    own = zc.load(write_study(tmp_path / "m", toml, flows=moves(), costs=costs))
    for decay in ("power", "exponential"):
        first, second = (zc.project(zc.calibrate(study, decay=decay)).flow_matrix(2020) for study in (plain, own))
        np.testing.assert_allclose(first, second, rtol=1e-5)
    assert "no cost for 1 pairs" in problems(zc.load, write_study(tmp_path / "gap", toml, costs=costs[1:]))


def test_a_missing_centre_names_the_zone(tmp_path):
    assert "no usable centre for B" in problems(
        zc.load, write_study(tmp_path, zones=points().assign(latitude=[1, None, 2, 3]))
    )
