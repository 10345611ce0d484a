import numpy as np
import pandas as pd
import pytest
from support import AGES, CODES, SEXES, declare, grid, moves, projected, warned, write_study

import zonecast as zc
from zonecast.accounts.levels import cohort_life_expectancy, total_fertility

YEARS = range(2025, 2030)


def with_future(folder, kind, table, **keys):
    toml = declare("flows") + declare(f"future.{kind}", file="later.csv", **keys)
    return projected(write_study(folder, toml, flows=moves(), later=table))


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("births", "births"),
        ("deaths", "deaths"),
        *[(kind, "count") for kind in ("out_migration", "immigration", "emigration")],
    ],
)
def test_counts_given_for_future_years_come_true_and_then_hold(tmp_path, kind, column):
    parts = with_future(tmp_path, kind, grid(column, [300, 400, 500, 600], year=YEARS, zone=CODES)).components
    np.testing.assert_allclose(parts[kind][1:3], [[1500, 2000, 2500, 3000]] * 2, rtol=1e-5)
    np.testing.assert_allclose(
        parts[kind][0], projected(write_study(tmp_path / "plain", flows=moves())).components[kind][0]
    )


@pytest.mark.parametrize(
    ("kind", "component"),
    [("mortality", "deaths"), *[(kind, kind) for kind in ("out_migration", "immigration", "emigration")]],
)
def test_rates_given_for_future_years(tmp_path, kind, component):
    parts = with_future(
        tmp_path, kind, grid("rate", 0.02, year=[2025], sex=SEXES, age=AGES), interval=5
    ).components.sel(year=2025)
    parts = parts.sum("zone")
    assert float(parts[component] / (5 * (parts.start + parts.end) / 2)) == pytest.approx(0.02, rel=0.05)


def test_future_fertility_flows_and_net_migration(tmp_path):
    assert (
        with_future(tmp_path, "fertility", grid("rate", 0, year=[2025], age=AGES[3:9])).components.births[1:].max()
        < 1e-6
    )
    flows = moves(years=YEARS).assign(
        flow=lambda rows: 10.0 + rows.origin.map(CODES.index) + 5 * rows.destination.map(CODES.index)
    )
    expected = flows.pivot_table("flow", "origin", "destination", "sum", fill_value=0)
    np.testing.assert_allclose(with_future(tmp_path, "flows", flows).flow_matrix(2025), expected, rtol=1e-5)
    parts = with_future(tmp_path, "net_external", grid("count", [-30, 0, 10, 80], year=YEARS, zone=CODES)).components
    np.testing.assert_allclose((parts.immigration - parts.emigration)[1], [-150, 0, 50, 400], atol=1e-3)
    arrivals = with_future(
        tmp_path, "in_migration", grid("count", [1, 1, 2, 2], year=YEARS, zone=CODES)
    ).components.in_migration[1]
    np.testing.assert_allclose(arrivals / arrivals.sum(), np.array([1, 1, 2, 2]) / 6, rtol=1e-3)


def test_zones_are_scaled_to_a_national_projection(tmp_path):
    national = grid(
        "population", lambda row: 9000 + 100 * (row.year - 2020) + row.Index % 7, year=[2025, 2030], sex=SEXES, age=AGES
    )
    result = with_future(tmp_path, "population", national)
    np.testing.assert_allclose(result.population[1:3].sum("zone").to_numpy().ravel(), national.population, rtol=1e-5)


def test_levels_are_set_by_tfr_and_life_expectancy(real):
    study = real("iceland")
    model = zc.calibrate(study, tfr=1.4, life_expectancy=70)
    assert total_fertility(model.rates.fertility, study.ages)[0] == pytest.approx(1.4, rel=0.05)
    assert cohort_life_expectancy(model.rates.mortality, study.ages)[0].mean() == pytest.approx(70, abs=0.3)
    later = zc.calibrate(study, tfr=3.0, fertility_shape="moving").rates.fertility[0]
    shares = [rates[40:].sum() / rates.sum() for rates in (model.rates.fertility[0], later)]
    assert shares[1] > 1.05 * shares[0]  # larger families are completed later


def test_mortality_improves_at_its_trend_unless_held(tmp_path):
    rates = grid(
        "rate",
        lambda row: 1e-3 * 1.3 ** AGES.index(row.age) * np.exp(-0.015 * (row.year - 2010)),
        year=range(2010, 2020),
        age=AGES,
    )
    study = zc.load(write_study(tmp_path, mortality=rates))
    improving, held = zc.calibrate(study), zc.calibrate(study, mortality_improvement=0)
    assert improving.trends.mortality_improvement == pytest.approx(0.015)
    people = study.population[-1].to_numpy()
    fall = np.log(held.drivers(2040, people).rates.mortality / improving.drivers(2040, people).rates.mortality)
    assert np.average(fall, weights=held.base.accounts.deaths) == pytest.approx(0.015 * 25, rel=1e-3)
    assert fall[0, 0, -1] < fall[0, 0, 5]


@pytest.mark.parametrize("schedule", ["heligman-pollard", "multiexponential"])
def test_model_schedules_can_replace_observed_rates(real, schedule):
    study = real("iceland").with_settings(accounts="forecast")
    plain, smooth = (
        zc.calibrate(study),
        zc.calibrate(study, mortality_schedule=schedule, fertility_schedule="double-exponential"),
    )
    assert (np.diff(smooth.rates.mortality[0, :, 45:95]) > 0).all()
    assert not (np.diff(plain.rates.mortality[0, :, 45:95]) > 0).all()
    np.testing.assert_allclose(zc.project(smooth).components.end[-1], zc.project(plain).components.end[-1], rtol=0.01)


def future(changed, kind, table, scenario=None, more="", **keys):
    model = changed(declare(f"future.{kind}", file="later.csv", **keys) + more, later=table)
    return zc.project(model, to=2030, scenario=scenario)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["births", "deaths", "out_migration", "immigration", "emigration"])
def test_years_count_by_the_time_that_they_are_in_force(changed, kind):
    usual = float(zc.project(changed(), to=2025).components[kind].sum()) / 5
    column = kind if kind in ("births", "deaths") else "count"
    first = future(changed, kind, grid(column, [2 * usual, usual], year=[2020, 2021]))
    np.testing.assert_allclose(first.components[kind].sum("zone"), [6 * usual, 5 * usual], rtol=1e-5)
    late = future(changed, kind, grid(column, 0, year=[2024]))
    assert float(late.components[kind][0].sum()) == pytest.approx(4 * usual, rel=0.04)  # those spared add a little


def test_a_later_table_takes_over_within_a_step(changed):
    toml = declare("future.immigration", file="first.csv") + declare("future.immigration", file="then.csv")
    first, then = (
        grid("count", 1000, year=[2020, 2021, 2022]),
        grid("count", 600, year=[2023], zone=[f"Z{k}" for k in range(5)]),
    )
    result = zc.project(changed(toml, first=first, then=then), to=2030)
    np.testing.assert_allclose(result.components.immigration.sum("zone"), [3 * 1000 + 2 * 3000, 5 * 3000])
    assert result.warnings == ()


@pytest.mark.slow
def test_unknown_cells_keep_the_models_figures(changed):
    usual = zc.project(changed(), to=2030)
    one_pair = grid("flow", 9000, year=[2020], origin=["Z0"], destination=["Z1"])
    flows = future(changed, "flows", one_pair, absent="unknown").flow_matrix(2020)
    assert flows[0, 1] == pytest.approx(45_000, rel=1e-4)
    np.testing.assert_allclose(flows[2:], usual.flow_matrix(2020)[2:], rtol=0.03)
    assert warned(future(changed, "flows", one_pair), "no departures for Z1", "keep the model's")

    parts = future(changed, "net_external", grid("count", 500, year=[2020], zone=["Z0"]), absent="unknown").components
    np.testing.assert_allclose((parts.immigration - parts.emigration)[:, 0], 2500)
    np.testing.assert_allclose(parts.immigration[:, 1:], usual.components.immigration[:, 1:])

    young = future(changed, "deaths", grid("deaths", 10, year=[2020], age=AGES[:4]))
    assert warned(young, "ages 20+", "keep the model's")
    assert float(young.components.deaths.sum()) == pytest.approx(float(usual.components.deaths.sum()), rel=0.03)


def test_arrivals_are_met_as_counts_or_reported(changed):
    arrivals = grid("count", [20_000, 20_000, 14_000, 30_000, 10_000], year=[2020], zone=[f"Z{k}" for k in range(5)])
    result = future(changed, "in_migration", arrivals)
    np.testing.assert_allclose(result.components.in_migration[0], 5 * arrivals["count"], rtol=1e-3)
    assert not [warning for warning in result.warnings if "later.csv" in warning]
    both = declare("future.out_migration", file="fewer.csv") + declare("future.in_migration", file="later.csv")
    result = zc.project(changed(both, later=arrivals, fewer=grid("count", 50_000, year=[2020])), to=2025)
    assert warned(result, "later.csv", "cannot be met", "Arrivals must equal departures")


def test_flows_by_age_go_where_the_table_sends_each_age(changed):
    rows = [("Z0", "Z1", "0-49"), ("Z0", "Z2", "50+"), *((f"Z{k}", "Z0", "0-49") for k in range(1, 5))]
    table = pd.DataFrame(rows, columns=["origin", "destination", "age"]).assign(year=2020, flow=1000)
    result = future(changed, "flows", table)
    np.testing.assert_allclose(result.flow_matrix(2020)[0], [0, 5000, 5000, 0, 0], rtol=1e-4, atol=0.01)
    assert result.flow_matrix(2020, np.tile(np.arange(19) >= 11, (2, 1)))[0, 1] < 0.01


def test_a_count_for_which_there_are_not_the_people_is_reported(changed):
    result = future(changed, "deaths", grid("deaths", 100_000, year=[2020], age=["85+"]), absent="unknown")
    assert warned(result, "later.csv", "cannot be met", "too few people")
    assert warned(future(changed, "population", grid("population", 2e6, year=[2022])), "later.csv is not used")


def test_scenarios_act_on_top_of_future_tables(changed):
    more = {"change": [{"what": "immigration", "add": 10_000}]}
    result = future(changed, "population", grid("population", [2.1e6, 2.2e6], year=[2025, 2030]), more)
    np.testing.assert_allclose(result.baseline.components.end.sum("zone"), [2.1e6, 2.2e6], rtol=1e-6)
    alone = zc.project(changed(), to=2030, scenario=more).difference().groupby("year").difference.sum()
    np.testing.assert_allclose(result.difference().groupby("year").difference.sum(), alone, rtol=0.01)

    births = future(changed, "births", grid("births", 20_000, year=[2020]), more).difference().births
    assert births.sum() > 1000  # the newcomers have children of their own


def test_a_link_acts_on_future_flows(changed, sound_tables):
    link = {"change": [{"what": "distance", "zones": "Z0", "and_zones": "Z4", "times": 0.5}]}
    result = future(changed, "flows", sound_tables["flows"].query("year == 2019").assign(year=2020), link)
    assert result.flow_matrix(2020)[0, 4] > 1.2 * result.baseline.flow_matrix(2020)[0, 4]
