import re
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.figure import Figure
from support import moves, points, write_study

import zonecast as zc


@pytest.fixture(scope="module")
def result(canada):
    return zc.project(canada, draws=10)


def test_each_figure_is_one_call(result):
    names = "map", "flows", "population", "pyramid", "components", "profiles", "trends", "decay"
    analysis = zc.analyse(result.model)
    figures = [getattr(result, f"plot_{name}")() for name in names]
    figures += [getattr(analysis, f"plot_{name}")() for name in ("life_table", "stable", "stable_ages", "sources")]
    for figure in [*figures, analysis.plot_years("ON")]:
        assert isinstance(figure, Figure)
        assert figure.axes[0].has_data()
    assert figures[0]._repr_png_().startswith(b"\x89PNG")


def test_a_fan_chart_draws_the_intervals(result):
    outer = result.plot_population("ON").axes[0].collections[0].get_paths()[0].vertices[:, 1]
    ends = result.intervals.zones.sel(zone="ON", age="all")
    assert (outer.min(), outer.max()) == (ends.min(), ends.max())


def test_maps_are_equal_area_and_credited(result):
    figure, globe = result.plot_map(), pyproj.Geod(ellps="WGS84")
    paths = figure.axes[0].collections[0].get_paths()
    drawn = [
        sum(ring.area * (1 if ring.exterior.is_ccw else -1) for ring in map(shapely.Polygon, path.to_polygons()))
        for path in paths
    ]
    true = [
        abs(globe.geometry_area_perimeter(shape)[0]) for shape in shapely.orient_polygons(result.study.zones.shapes)
    ]
    np.testing.assert_allclose(drawn, true, rtol=0.02)
    assert "Statistics Canada" in figure.get_supxlabel()


@pytest.mark.slow
def test_maps_export_as_png_and_svg(command, tmp_path):
    assert command("run", zc.example(), "--format", "png,svg", "--out", tmp_path)[0] == 0
    for name in ("map", "flow_map"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ElementTree.parse(tmp_path / f"{name}.svg").getroot().tag.endswith("svg")


def test_without_a_credit_the_sources_are_quoted(real):
    assert "Office for National Statistics" in real("england_wales").credit
    assert "Statistics Iceland" in real("iceland").credit


def test_the_report_prints_on_a_few_pages_with_no_network(result, page, tmp_path):
    (tmp_path / "report.html").write_text(result.report(), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9


def test_objects_show_themselves_safely_in_a_notebook(tmp_path):
    zones = points().assign(name=["<script>", "B", "C", "D"])
    study = zc.load(write_study(tmp_path, 'name = "<b>"', zones=zones, flows=moves()))
    model = zc.calibrate(study)
    analysis = zc.analyse(model)
    for shown in (study, model, zc.project(model), zc.compare(study), analysis, analysis.life_table, analysis.stable):
        assert "<table" in (html := shown._repr_html_())
        assert "<script>" not in html
        assert "<b>" not in html
