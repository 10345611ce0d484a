import subprocess
import sys

import pandas as pd
import pytest

import zonecast as zc

RUN_FILES = {
    "population.csv",
    "components.csv",
    "flows.csv",
    "zones.geojson",
    "flows.geojson",
    "map.html",
    "report.html",
    "run.json",
}


@pytest.mark.slow
def test_new_check_calibrate_and_run(command, tmp_path):
    study, saved = tmp_path / "mine", tmp_path / "model"
    assert command("new", study)[0] == 0
    assert command("new", study)[0] == 2
    status, output, _ = command("check", study / "study.toml")
    assert status == 0
    assert "10 zones, 21,515,1" in output
    assert command("calibrate", study, "--out", saved)[0] == 0
    assert command("run", study, "--model", saved, "--out", tmp_path / "a")[0] == 0
    assert command("demo", "--out", tmp_path / "b")[0] == 0
    assert {path.name for path in (tmp_path / "b").iterdir()} >= RUN_FILES
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / name / "components.csv") for name in "ab"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nowhere"], "no such study"),
        (["run", zc.example(), "--to", "1900"], "choose a year from 1972"),
        (["run", zc.example(), "--base-year", "1970"], "Choose from 1966, 1971"),
        (["gravity", zc.example() / "flows.csv"], "either --zones FILE or --distance COLUMN"),
        (["gravity", zc.example() / "flows.csv", "--distance", "km"], "km"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, words):
    status, _, errors = command(*arguments)
    assert status == 2
    assert words in errors


def test_gravity_takes_distances_from_zones(command, canada):
    status, output, _ = command(
        "gravity",
        zc.example() / "flows.csv",
        "--zones",
        zc.example() / "zones.geojson",
        "--constraint",
        "doubly",
    )
    assert status == 0
    assert f"{zc.calibrate(canada.study, adjacency=False).migration.destinations.deterrence.beta[0]:.6g}" in output


def test_help_loads_no_heavy_package():
    code = "import sys, zonecast.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_accounts_calls_stayers_by_their_name(changed, command):
    output = command("accounts", changed().study.sources.folder)[1]
    assert "stayers" in output
    assert "residual" not in output
