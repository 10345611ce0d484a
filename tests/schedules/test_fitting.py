import numpy as np
import pandas as pd
import pytest

import zonecast as zc
from zonecast import schedules
from zonecast.schedules import AgeGroup, Ages, graduate, regroup
from zonecast.schedules.ages import MID_AGES, OLDEST


@pytest.mark.parametrize(
    ("name", "seven", "thirteen"),
    [
        ("wilson2010_student_peak", 0.9715, 0.9775),
        ("wilson2020_oldest_ages", 0.9682, 0.9743),
        ("alaska_2011_2015", 0.9620, 0.9773),
        ("rcbayes_convergence", 0.9958, 0.9996),
    ],
)
def test_published_schedules_reach_the_best_of_twenty_scipy_starts(data, name, seven, thirteen):
    table = pd.read_csv(data / "age_schedules" / f"{name}.csv")
    ages, rates = table.iloc[:, 0], table.migrants / table.population if "migrants" in table else table.iloc[:, -1]

    def r_squared(**options):
        errors = rates - zc.fit_migration(ages, rates, **options)(ages)
        return round(1 - (errors**2).sum() / ((rates - rates.mean()) ** 2).sum(), 4)

    assert r_squared(parameters=7, student=False) >= seven
    assert r_squared(parameters=13, student=False) >= thirteen
    assert r_squared() >= thirteen + 0.002 * ("student" in name)


@pytest.mark.parametrize("model", ["heligman-pollard", "multiexponential"])
def test_mortality_schedules_fit_canada_in_1970(model):
    table = pd.read_csv(zc.example() / "mortality.csv").query("sex == 'male'")[:-2]
    ages = np.array([0, 2.5, *range(7, 95, 5)])
    fitted = schedules.fit_mortality(ages, table.rate, model=model)
    assert np.abs(fitted(ages) / table.rate - 1).mean() < 0.09


def test_life_expectancy_of_a_constant_rate_and_setting_it():
    assert schedules.life_expectancy(np.full(OLDEST, 0.02)) == pytest.approx(50)
    assert schedules.with_life_expectancy(np.full(OLDEST, 0.02), 25) == pytest.approx(0.04)


def test_the_fertility_fit_and_its_level():
    stockholm = schedules.fertility_schedule(0.052, 0.361, 35.89, 0.115)  # Rogers and Planck 1984, Table 2
    assert stockholm(MID_AGES).sum() == pytest.approx(1, abs=0.04)  # unit area, to the printed digits
    ages = np.arange(15, 50) + 0.5
    fitted = schedules.fit_fertility(ages, 1.7 * stockholm(ages))
    np.testing.assert_allclose(
        schedules.with_tfr(fitted, 2.0)(ages), 2 * stockholm(ages) / stockholm(MID_AGES).sum(), atol=1e-4
    )


def test_fertility_parameters_move_with_the_grr():
    """Rogers and Planck 1984, 5.1: the printed lines, with intercepts rescaled to Stockholm's schedule and GRR."""
    base = schedules.fertility_schedule(0.052, 0.361, 35.89, 0.115)
    assert schedules.at_level(base, schedules.FERTILITY_SLOPES, 0.82, 0.82).parameters == base.parameters
    moved = schedules.at_level(base, schedules.FERTILITY_SLOPES, 0.82, 0.90)
    assert moved.parameters == pytest.approx({"a": 0.05424, "alpha": 0.36316, "mu": 36.2268, "lambda": 0.11324})
    assert schedules.parameter_slopes([base, moved], [0.82, 0.90]) == pytest.approx(schedules.FERTILITY_SLOPES)


def test_graduation_keeps_totals_and_comes_close_to_the_single_years(real):
    single = real("england_wales").population[-1].sum("zone").to_numpy()
    five = regroup(single, Ages(1, 90).groups, Ages(5, 90).groups)
    np.testing.assert_allclose(five[:, 3], single[:, 15:20].sum(axis=1))
    again = regroup(five, Ages(5, 90).groups, Ages(1, 90).groups)
    np.testing.assert_allclose(regroup(again, Ages(1, 90).groups, Ages(5, 90).groups), five)
    even = np.repeat(five[:, :-1] / 5, 5, axis=1)
    assert np.abs(again - single).sum() < np.abs(even - single[:, :-1]).sum()
    assert graduate(np.array([0.0, 900, 0]), [AgeGroup(0, 5), AgeGroup(5, 10), AgeGroup(10, OLDEST)]).min() == 0


def test_the_weights_of_grouped_rates_need_not_add_up_to_one():
    ages, groups = np.arange(90), np.repeat(np.eye(18), 5, axis=0)
    rates = schedules.STANDARD_MIGRATION(ages) @ groups / 5
    fitted = zc.fit_migration(ages, rates, average=groups, parameters=7)
    np.testing.assert_allclose(fitted(ages) @ groups / 5, rates, rtol=0.01)


def test_a_mortality_curve_is_scaled_alike_at_all_ages():
    curve = schedules.heligman_pollard(q0=0.007, q1=0.002, gamma=0.17, qa=0.0002, xa=22, sigma=0.4, qs=1e-5, xs=9)
    np.testing.assert_allclose(curve.scaled(2)(np.arange(100)), 2 * curve(np.arange(100)))
