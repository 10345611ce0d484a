import hashlib
import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import grid, moves, people, points, problems, projected, write_study

import zonecast as zc
from zonecast.results import files

pytestmark = pytest.mark.usefixtures("blank_charts")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_failed_run_leaves_earlier_results_whole(canada, tmp_path, monkeypatch):
    (tmp_path / "mine.txt").write_text("kept")
    zc.project(canada, to=1981).save(tmp_path)
    before = contents(tmp_path)

    def full_disk(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(files, "interactive_map", full_disk)
    assert "Earlier results are unchanged" in problems(zc.project(canada).save, tmp_path)
    assert contents(tmp_path) == before
    assert before["mine.txt"] == b"kept"


def test_results_never_replace_the_study(tmp_path):
    assert "study's own files" in problems(projected(write_study(tmp_path)).save, tmp_path)


def test_the_population_reads_back_as_a_study(tmp_path):
    codes = ["007", "a,b", "=1+1", "50%"]
    result = projected(
        write_study(tmp_path / "first", zones=points(codes), population=people(codes), flows=moves(codes))
    )
    result.save(tmp_path / "out")
    again = write_study(
        tmp_path / "second", zones=points(codes), population=(tmp_path / "out" / "population.csv").read_text()
    )
    np.testing.assert_allclose(zc.load(again).population, result.population, rtol=1e-9)
    assert ",=1+1" not in (tmp_path / "out" / "components.csv").read_text()


def test_flows_match_the_components_and_the_record_names_the_inputs(canada, tmp_path):
    result = zc.project(canada, to=1983)
    record = result.save(tmp_path)
    flows = pd.read_csv(tmp_path / "flows.csv").groupby(["year", "destination"]).flow.sum().unstack()
    np.testing.assert_allclose(flows[result.study.zones.codes], result.components.in_migration)
    assert json.loads((tmp_path / "run.json").read_text()) == record
    assert record["input_hashes"]["flows.csv"] == hashlib.sha256((zc.example() / "flows.csv").read_bytes()).hexdigest()
    assert "ends in 1986" in record["warnings"][0]


def test_above_100_zones_only_the_largest_flows_are_listed_unless_all_are_asked_for(tmp_path):
    codes = [f"z{k}" for k in range(110)]
    result = projected(
        write_study(tmp_path / "s", zones=points(codes), population=grid("population", 900, year=[2020], zone=codes)),
        to=2021,
    )
    record, listed = result.save(tmp_path / "out"), pd.read_csv(tmp_path / "out" / "flows.csv")
    assert record["share_of_flows_left_out"] == pytest.approx(
        1 - listed.flow.sum() / float(result.components.out_migration.sum()), abs=1e-5
    )
    assert len(listed) < len(result.flows(everything=True)) == 110 * 109


def test_other_formats_hold_the_same_numbers_and_keep_text_as_text(command, tmp_path):
    names = ["=1+1", "{=2+2}", "http://example.org", "\xcele"]
    folder = write_study(tmp_path / "study", zones=points().assign(name=names), flows=moves())
    assert (
        command("run", folder, "--out", tmp_path, "--format", "gpkg,xlsx", "--format", "parquet", "--format", "netcdf")[
            0
        ]
        == 0
    )
    total = pd.read_csv(tmp_path / "population.csv").query("year == 2045").population.sum()
    sheets = pd.read_excel(tmp_path / "results.xlsx", None, engine="calamine")
    for zones in (
        gpd.read_file(tmp_path / "results.gpkg", layer="zones"),
        gpd.read_parquet(tmp_path / "zones.parquet"),
        sheets["zones"],
    ):
        assert (zones.name.tolist(), zones.population_end.sum()) == (names, pytest.approx(total))
    with xr.open_dataset(tmp_path / "results.nc") as dataset:
        assert [float(dataset.population[-1].sum()), sheets["population"][2045].sum()] == pytest.approx([total] * 2)
        assert list(dataset.name.values) == names
    with zipfile.ZipFile(tmp_path / "results.xlsx") as book:
        assert b"<f" not in book.read("xl/worksheets/sheet1.xml")
    assert "did you mean 'xlsx'" in command("run", folder, "--format", "xls")[2]
