import numpy as np
import pytest
from support import AGES, CODES, SEXES, declare, grid, moves, projected, write_study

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
    assert np.average(fall, weights=held.base.accounts.deaths) == pytest.approx(0.015 * 25)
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
