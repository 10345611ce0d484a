"""The levels that the accounts arrive at: a zone's own, at the oldest ages, and where few people move."""

import re

import numpy as np
import pandas as pd
import pytest
from simulation import LAST, full_tables, simulate, write_world
from support import AGES, CODES, SEXES, grid, people, points, problems, projected, warned, write_study

import zonecast as zc
from zonecast._solvers import increasing_root
from zonecast.accounts import closing
from zonecast.accounts.levels import total_fertility, with_total_fertility
from zonecast.projection import cohorts
from zonecast.schedules import STANDARD_FERTILITY, Ages
from zonecast.schedules.ages import MID_AGES


@pytest.mark.slow
@pytest.mark.parametrize("moving", [0, 0.0002, 0.002])
@pytest.mark.parametrize("by", [("zone",), ("zone", "sex", "age")])
def test_the_accounts_close_however_few_people_move(tmp_path, moving, by):
    world = simulate(np.random.default_rng(1), 4, 660_000, moving, tfr=1.8, mortality=1, external=(0, 0))
    tables = full_tables(world, ["births", "deaths", "flows"], by=by) | full_tables(world, ())
    result = projected(write_world(tmp_path, world, tables), to=LAST)
    np.testing.assert_allclose(result.model.base.accounts.end.sum(axis=(1, 2)), result.study.totals, rtol=1e-6)
    np.testing.assert_allclose(result.components.end[-1], world.people[LAST].sum(axis=(1, 2)), rtol=0.02)


def test_a_root_is_found_where_newtons_method_alone_diverges():
    roots = np.array([-30.0, 0.1, 45])
    found = increasing_root(lambda x: (np.arctan(x - roots), 1 / (1 + (x - roots) ** 2)), np.zeros(3), 60, 1e-12)
    np.testing.assert_allclose(found, roots, atol=1e-10)


def test_an_iteration_that_stops_short_says_so(changed, monkeypatch):
    study = changed().study
    model = changed()
    monkeypatch.setattr(cohorts, "_MOST_ITERATIONS", 1)
    assert warned(zc.project(model), "did not converge")
    monkeypatch.setattr(closing, "increasing_root", lambda function, start, *_: start)
    assert "did not converge" in problems(zc.calibrate, study)


def test_a_small_zone_keeps_its_own_deaths(tmp_path):
    sizes = dict(zip(CODES, [200_000, 160_000, 120_000, 6000], strict=True))
    population = grid("population", lambda row: sizes[row.zone], year=[2015, 2020], zone=CODES, sex=SEXES, age=AGES)
    deaths = grid("deaths", [100_000, 80_000, 60_000, 4497], year=[2019], zone=CODES)
    model = zc.calibrate(zc.load(write_study(tmp_path, population=population, deaths=deaths), accounts="forecast"))
    assert model.base.accounts.deaths[3].sum() / 5 == pytest.approx(4497, rel=0.005)


def test_a_zones_own_counts_outrank_later_national_rates(real, data):
    accounts = zc.calibrate(real("scotland"), base_period=5).base.accounts
    for kind in ("births", "deaths"):
        recorded = pd.read_csv(data / "scotland" / f"{kind}.csv").query("year >= 2016").groupby("year")[kind].sum()
        assert recorded.min() <= getattr(accounts, kind).sum() <= recorded.max()


def test_a_fall_in_fertility_is_not_counted_twice(tmp_path):
    """The TFR falls from 2.0 to 1.77 in the table's five years, and then holds while the infants are born."""
    rates = grid("rate", lambda row: 2.0 * 0.97 ** (row.year - 2010) / 35, year=range(2010, 2015), age=AGES[3:10])
    rows = people(years=[2015, 2020], size=10_000)
    rows.loc[rows.age == "0-4", "population"] *= 1.77 / 2
    study = zc.load(write_study(tmp_path, population=rows, fertility=rates))
    closed, unclosed = (
        total_fertility(zc.calibrate(study, accounts=method).trends.rates_at(2022.5).fertility, study.ages).mean()
        for method in ("constrained", "forecast")
    )
    assert unclosed < closed < 1.8


def test_the_stated_levels_are_those_that_are_used(changed):
    model = changed(births=None, deaths=None)
    said, used = " ".join(model.assumptions), model.vital_signs().loc["all"]
    assert float(re.search(r"TFR of ([\d.]+)", said)[1]) == pytest.approx(used.tfr, abs=0.006)
    assert float(re.search(r"expectancy of ([\d.]+)", said)[1]) == pytest.approx(used.life_expectancy, abs=0.06)
    assert model.base.accounts.births.sum() == pytest.approx(changed().base.accounts.births.sum(), rel=0.01)


@pytest.mark.parametrize("counts", [1, 2])
@pytest.mark.parametrize("rate", [0.6045, 1.0])
def test_very_high_death_rates_leave_the_right_survivors(tmp_path, rate, counts):
    mortality = grid("rate", lambda row: rate if row.age in AGES[-3:] else 0.002, year=[2019], age=AGES)
    folder = write_study(tmp_path, population=people(CODES[:1]), zones=points(CODES[:1]), mortality=mortality)
    result = projected(folder, to=2020 + 5 * counts)
    before = result.population[-2, 0].to_numpy()
    expected = np.column_stack([before[:, -3], before[:, -2:].sum(axis=1)]) * np.exp(-5 * rate)
    np.testing.assert_allclose(result.population[-1, 0, :, -2:], expected, rtol=0.02)


@pytest.mark.parametrize("step_years", [1, 5])
def test_the_open_group_lives_the_inverse_of_its_death_rate(tmp_path, step_years):
    mortality = grid("rate", [*(2.56e-5 * 1.632 ** np.arange(17)), 0.15], year=[2019], age=AGES)
    population = grid("population", 1000, year=[2020], zone=CODES[:1], age=AGES)
    folder = write_study(tmp_path, population=population, zones=points(CODES[:1]), mortality=mortality)
    table = zc.life_table(zc.calibrate(zc.load(folder, step=step_years)), age=85)
    assert table.zones.life_expectancy.item() == pytest.approx(1 / 0.15, abs=0.01)


def test_a_low_open_group_grows_old_with_its_cohorts(tmp_path):
    """A yearly model by single age, with constant mortality and a large generation that is 65 in the base year."""
    age = np.arange(116)
    survival = np.exp(-3.5e-5 * np.exp(0.095 * age))
    now = {2000: 1e4 * np.cumprod(np.r_[1, survival[:-1]]) * (1 + 0.6 * np.exp(-0.5 * ((age - 45) / 7) ** 2))}
    for year in range(2000, 2045):
        now[year + 1] = np.r_[1e4, (now[year] * survival)[:-1]]

    def table(name, years, counts):
        cells = np.array([np.add.reduceat(counts(year), np.arange(0, 66, 5)) for year in years])
        return grid(name, cells.ravel(), year=years, zone=["A"], age=[*AGES[:13], "65+"])

    population = table("population", [2000, 2005, 2010, 2015, 2020], now.get)
    deaths = table("deaths", range(2015, 2020), lambda year: now[year] * (1 - survival))
    folder = write_study(tmp_path, zones=points(["A"]), population=population, deaths=deaths)
    result = projected(folder, to=2045, mortality_improvement=0, persistence=1)
    assert float(result.population[-1, ..., -1].sum()) == pytest.approx(now[2045][65:].sum(), rel=0.02)
    assert warned(result, "65+, starts young")
    alive = np.cumprod(survival[65:])
    assert zc.life_table(result.model, age=65).zones.life_expectancy.item() == pytest.approx(0.5 + alive.sum(), abs=0.7)


def test_slovenia_in_1961_has_its_published_life_table(real_model):
    """The example of Willekens and Rogers (1978), by an independent birthday-to-birthday life table."""
    model = real_model("slovenia_1961")
    np.testing.assert_allclose(zc.life_table(model).years, [[64.90, 7.58], [0.81, 65.43]], atol=0.2)
    assert zc.stable_growth(model).rate == pytest.approx(0.006099, abs=1e-4)


def test_mothers_ages_move_alike_whether_or_not_sons_are_counted():
    ages = Ages(5, 85)
    births = 2 * STANDARD_FERTILITY(MID_AGES)[None] @ ages.cohort_mean
    both = with_total_fertility(births, ages, np.array([3.0]), moving=True)
    daughters = with_total_fertility(0.488 * births, ages, np.array([0.488 * 3]), moving=True, daughters_only=True)
    np.testing.assert_allclose(daughters, 0.488 * both)
