"""Flows by band of ages, in the files and on the map, and counted origins beside modelled ones."""

import json

import numpy as np
import pandas as pd
import pytest

import zonecast as zc
from zonecast.maps.payload import map_data


def test_the_bands_add_up_to_all_flows(canada, command, tmp_path, blank_charts):
    assert command("run", zc.example(), "--to", 1981, "--flows-by-age", "--format", "xlsx", "--out", tmp_path)[0] == 0
    by_age, whole = pd.read_csv(tmp_path / "flows.csv"), zc.project(canada, to=1981).flows()
    assert by_age.ages.unique().tolist() == ["0-14, 25-54", "15-19", "20-24", "55-69", "70+"]
    np.testing.assert_allclose(
        by_age.groupby(["year", "origin", "destination"], sort=False).flow.sum(), whole.flow, rtol=1e-6
    )
    line = json.loads((tmp_path / "flows.geojson").read_text())["features"][0]["properties"]
    assert sum(people for name, people in line.items() if name.startswith("flow_")) == pytest.approx(line["flow"])


def test_a_band_has_the_departures_of_its_ages(canada):
    ((*_, outcome),) = canada.steps([1971])
    students = zc.project(canada, to=1976).flows(by_age=True).query("ages == '15-19'").flow.sum()
    assert students == pytest.approx(outcome.accounts.out_migration[..., 3].sum())


def test_the_counted_origins_are_those_of_the_table(canada):
    counted = map_data(zc.project(canada, to=1976))["counted"]
    flows, codes = (
        pd.read_csv(zc.example() / "flows.csv").query("destination == 'ON' and origin != 'ON'"),
        canada.study.zones.codes,
    )
    wanted = (100 * flows.groupby("origin").flow.sum() / flows.flow.sum()).nlargest(5).round(1)
    zones, percent = (counted["origins"][key][codes.index("ON")] for key in ("zones", "percent"))
    assert dict(zip(np.array(codes)[zones], percent, strict=True)) == wanted.to_dict()


def test_the_map_filters_flows_by_age_and_says_which_origins_are_modelled(canada, page, tmp_path):
    result = zc.project(canada, to=1981)
    result.map().save(tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    page.get_by_label("Ages of migrants").select_option("70+")
    widest = dict(result.flows_by_band(1976))["70+"].max() / 5
    page.get_by_text(f"at ages 70+ in 1976\u20131981. The widest is {widest:,.0f}").wait_for()
    page.get_by_label("Find a zone").fill("Ontario (ON)")
    assert page.locator(".partners caption").all_inner_texts() == 2 * ["Modelled, 1981", "Counted, 1966\u20131971"]
