"""Backtests from several years, their baselines, and other people's projections."""

import numpy as np
import pandas as pd
import pytest
from simulation import simulate, tabulate, write_world
from support import grid, points, problems, warned, write_study

import zonecast as zc
from zonecast.designer import Workbench
from zonecast.evaluation.baselines import csp_vsg
from zonecast.maps.payload import map_data


@pytest.fixture(scope="module")
def truth():
    return simulate(np.random.default_rng(4), 6, 2e6, 0.03, tfr=1.8, mortality=1, external=(0.006, 0.003))


@pytest.fixture(scope="module")
def folder(truth, tmp_path_factory):
    tables = {kind: tabulate(truth, kind, range(2005, 2020)) for kind in ("births", "deaths")}
    tables["population"] = tabulate(truth, "population", [2005, 2010, 2015, 2020])
    return write_world(tmp_path_factory.mktemp("study"), truth, tables)


@pytest.fixture(scope="module")
def study(folder):
    return zc.load(folder)


def rival(truth, path, years=(2015, 2020, 2025), zones="zone != ''", **detail):
    """A projection that is 4% too high in every cell."""
    rows = tabulate(truth, "population", years, **detail).query(zones)
    rows.assign(population=1.04 * rows.pop("value")).to_csv(path, index=False)
    return path


def test_csp_vsg_by_hand(tmp_path):
    counts = grid("population", [800, 1000, 1000, 900], year=[2010, 2020], zone=["A", "B"])
    study = zc.load(write_study(tmp_path, zones=points(["A", "B"]), population=counts), step=10)
    growth = np.array([200, 900 * (0.9 - 1)])  # along a line, and at a fixed rate
    plus_minus = growth + np.abs(growth) / 290 * (2068 - 1900 - 110)
    expected = (np.array([1000, 900]) * 2068 / 1900 + [1000, 900] + plus_minus) / 2
    np.testing.assert_allclose(csp_vsg(study, np.array([2068]))[0].sum(axis=(1, 2)), expected)


def test_several_base_years_give_what_each_does_alone(folder, study, command, tmp_path, blank_charts):
    arguments = "backtest", folder, "--base-year", 2010, "--base-year", 2005, "--model", "gravity", "--out", tmp_path
    status, output, _ = command(*arguments)
    table = pd.read_csv(tmp_path / "backtest.csv")
    alone = zc.backtest(study, 2010, models=["gravity"]).table
    pd.testing.assert_frame_equal(table.query("base_year == 2010").iloc[:, 1:].reset_index(drop=True), alone, atol=1e-3)
    assert "csp-vsg" in alone.model.tolist()
    assert "csp-vsg is missing from the backtest of 2005: it needs a count from 2004" in " ".join(output.split())
    assert set(pd.read_csv(tmp_path / "backtest_zones.csv").base_year) == {2005, 2010}
    assert status == command(*arguments)[0] == 0  # it knows its own files again


@pytest.mark.parametrize(
    ("detail", "age_wape"),
    [({}, 4), ({"width": 10, "open_age": 80}, 4), ({"width": 1}, 4), ({"by": ("zone",)}, np.nan)],
)
def test_a_rival_is_scored_under_its_stem(truth, study, tmp_path, detail, age_wape):
    scored = zc.backtest(study, 2010, models=["gravity"], against=rival(truth, tmp_path / "office.csv.gz", **detail))
    rows = scored.table.query("model == 'office'")
    np.testing.assert_allclose(rows[["year", "mape", "age_wape"]], [[2015, 4, age_wape], [2020, 4, age_wape]])
    assert "In 2020, office is off by 4.00% on totals" in repr(scored)


def test_everyone_is_scored_on_the_zones_that_the_rival_has(truth, study, tmp_path, blank_charts):
    scored = zc.backtest(
        study, 2010, models=["gravity"], against=rival(truth, tmp_path / "part.csv", zones="zone < 'Z3'")
    )
    assert scored.table.query("model == 'gravity'").mape.iloc[-1] == pytest.approx(
        scored.by_zone.gravity[:3].abs().mean()
    )
    assert "3 of 6 zones" in scored.report()


def test_a_rival_is_drawn_by_the_map_the_chart_the_report_and_the_designer(truth, study, tmp_path, blank_charts):
    file, model = rival(truth, tmp_path / "office.csv", zones="zone != 'Z0'"), zc.calibrate(study)
    result, wanted = zc.project(model, to=2030, against=file), 1.04 * truth.people[2025][1].sum()
    for (path,) in (map_data(result)["against"], Workbench(model, 2030, against=file).description()["against"]):
        assert (path["name"], path["years"]) == ("office", [2020, 2025])
        assert path["totals"][1][:2] == [None, pytest.approx(wanted, abs=1)]
    (line,) = (line for line in result.plot_population("Z1").axes[0].lines if line.get_label() == "office")
    assert line.get_ydata()[-1] == pytest.approx(wanted)
    assert "Beside office" in result.report()


def test_the_map_shows_a_rivals_figure(truth, study, tmp_path, page):
    zc.project(zc.calibrate(study), to=2025, against=rival(truth, tmp_path / "office.csv")).map().save(
        tmp_path / "map.html"
    )
    page.goto((tmp_path / "map.html").as_uri())
    page.get_by_label("Find a zone").fill("Z1 (Z1)")
    page.get_by_text(f"office: {1.04 * truth.people[2025][1].sum():,.0f} in 2025").wait_for()
    assert not page.faults


def test_a_rival_that_cannot_be_used_is_refused_or_reported(truth, study, tmp_path):
    assert "no such file" in problems(zc.backtest, study, 2010, against=tmp_path / "none.csv")
    assert "Rename it" in problems(zc.backtest, study, 2010, against=rival(truth, tmp_path / "linear.csv"))
    early = rival(truth, tmp_path / "early.csv", years=[2000])
    assert any(
        "early is missing" in said for said in zc.backtest(study, 2010, models=["gravity"], against=early).remarks
    )
    assert warned(zc.project(zc.calibrate(study), against=early), "early is not drawn")
    early.write_text(early.read_text().replace("Z5", "Atlantis"))
    assert warned(zc.project(zc.calibrate(study), against=early), "no zone Atlantis")


def test_gravity_beats_ons_from_2014(real, data):
    file = data / "past_projections" / "ons_2014based.csv.gz"
    table = zc.backtest(real("england_wales"), 2014, models=["gravity"], against=file).table
    mape = table.query("year == 2021").set_index("model").mape
    assert mape["ons_2014based"] == pytest.approx(3.03, abs=0.005)  # as scored independently
    assert mape["gravity"] < mape["ons_2014based"]


def test_the_summary_is_of_every_base_year(study):
    scored = zc.backtest(study, [2005, 2010], models=["gravity"])
    overall, errors = scored.overall.set_index("model").mape, scored.table.query("model == 'gravity'").mape
    assert overall.index.tolist() == ["gravity", "constant"]
    assert overall["gravity"] == pytest.approx(errors.prod() ** (1 / 5))


def test_a_rival_of_one_sex_or_in_thousands_is_caught(truth, study, tmp_path):
    women = rival(truth, tmp_path / "women.csv", zones="sex == 'female'")
    assert "only one sex" in problems(zc.backtest, study, 2010, against=women)
    rows = pd.read_csv(rival(truth, tmp_path / "office.csv", years=[2015]))
    rows.assign(population=rows.population / 1000).to_csv(tmp_path / "office.csv", index=False)
    scored = zc.backtest(study, 2010, models=["gravity"], against=tmp_path / "office.csv")
    assert warned(scored, "in persons")
    assert "In 2015, office" in repr(scored)
