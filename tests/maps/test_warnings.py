"""A warning reaches every output, and marks its zone. Names in any script show in charts."""

import base64
import json
import re

import geopandas as gpd
import pytest
from playwright.sync_api import expect
from support import moves, people, points, projected, warned, write_study

import zonecast as zc
from zonecast.designer import Workbench
from zonecast.maps import fonts
from zonecast.scenarios.scenario import as_scenario

WORDS = "no figures for B, ages 20-24 in 2020"


@pytest.fixture
def folder(tmp_path):
    return write_study(tmp_path / "study", population=people().query("zone != 'B' or age != '20-24'"), flows=moves())


def test_a_warning_reaches_the_terminal_the_files_and_the_map(folder, command, page, tmp_path):
    out = tmp_path / "out"
    assert WORDS in command("run", folder, "--out", out)[1].split("Warnings")[1]
    record = json.loads((out / "run.json").read_text())
    assert (WORDS in record["warnings"][0], record["warned_zones"]) == (True, ["B"])
    assert (gpd.read_file(out / "zones.geojson").warning != "").tolist() == [False, True, False, False]
    report = (out / "report.html").read_text(encoding="utf-8")
    assert report.index(WORDS) < report.index('class="headlines"')

    page.goto((out / "map.html").as_uri())
    expect(page.locator(".controls .warnings")).to_contain_text(WORDS)
    expect(page.locator(".leaflet-pane .warned")).to_have_count(1)
    page.get_by_label("Find a zone").fill("B (B)")
    expect(page.locator(".details .warnings")).to_contain_text(WORDS)


@pytest.mark.slow
@pytest.mark.parametrize("words", [["check"], ["accounts"], ["calibrate"], ["analyse"], ["compare", "--model", "pool"]])
def test_every_command_tells_it(folder, command, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    assert WORDS in command(words[0], folder, *words[1:])[1]
    for report in tmp_path.glob("out/report.html"):
        assert WORDS in report.read_text(encoding="utf-8")


def test_a_backtest_tells_of_gaps_in_the_counts_that_it_scores_against(tmp_path):
    counts = people(years=(2015, 2020)).query("zone != 'B' or age != '20-24' or year != 2020")
    scored = zc.backtest(zc.load(write_study(tmp_path, population=counts)), 2015, models=["gravity"])
    assert warned(scored, WORDS)


def test_the_designer_is_told_with_or_without_a_change(folder):
    bench = Workbench(zc.calibrate(zc.load(folder)))
    for changes in ([], [{"what": "fertility", "times": 1.1}]):
        (side,) = bench.view([as_scenario({"change": changes}, folder)], 1, [])["sides"]
        assert [(WORDS in warning["text"], warning["zones"]) for warning in side["zoneWarnings"]] == [(True, [1])]


@pytest.mark.slow
def test_names_in_other_scripts_stay_text_in_the_reports_charts(tmp_path):
    names = [
        "\uc11c\uc6b8\ud2b9\ubcc4\uc2dc",
        "\u0627\u0644\u0642\u0627\u0647\u0631\u0629",
        "\u0e01\u0e23\u0e38\u0e07\u0e40\u0e17\u0e1e",
        "\u6771\u4eac",
    ]
    report = projected(write_study(tmp_path, zones=points().assign(name=names), flows=moves())).report()
    charts = "".join(base64.b64decode(chart).decode() for chart in re.findall(r"svg\+xml;base64,([^\"]+)", report))
    assert all(f">{name}</text>" in charts for name in names)
    assert 'id="LastResort' not in charts


def test_a_picture_names_a_zone_by_its_code_if_no_font_has_its_letters(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    model = zc.calibrate(zc.load(write_study(tmp_path, zones=points().assign(name=["\uc11c\uc6b8", *"xyz"]))))
    assert zc.analyse(model).plot_years("A").axes[0].get_title().endswith("born in A")
