import numpy as np
import pandas as pd
import pytest
from support import CODES, declare, grid, moves, people, points, problems, write_study

import zonecast as zc
from zonecast.accounts.levels import cohort_life_expectancy
from zonecast.analysis import SOURCES, life_tables
from zonecast.model.trends import STEADY
from zonecast.schedules import heligman_pollard, rogers_castro


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    external = {
        kind: grid("count", figures, year=[2019], zone=CODES)
        for kind, figures in (("immigration", [300, 20]), ("emigration", [50, 90]))
    }
    return write_study(tmp_path_factory.mktemp("study"), flows=moves().assign(flow=lambda t: 4 * t.flow), **external)


def steady(folder, **settings):
    return zc.calibrate(zc.load(folder, **STEADY, **settings))


def test_row_8_swedish_women_spend_their_lives_as_rogers_and_planck_found(tmp_path):
    """Rogers and Planck 1984, Tables 2 and 3, from the printed parameters."""
    death = heligman_pollard(q0=0.00714, q1=0.00173, gamma=0.167, qs=1e-5, xs=9.06, qa=0.00024, xa=22, sigma=0.4)
    retirement = {"a3": 0.00008, "mu3": 85.84, "alpha3": 0.392, "lambda3": 0.072}
    leaving = {
        "Stockholm": (
            1.43,
            rogers_castro(
                a1=0.028, alpha1=0.092, a2=0.047, mu2=19.32, alpha2=0.094, lambda2=0.369, c=0.002, **retirement
            ),
        ),
        "Rest": (0.29, rogers_castro(a1=0.018, alpha1=0.104, a2=0.092, mu2=17.92, alpha2=0.14, lambda2=0.662, c=0.003)),
    }
    zones, ages = list(leaving), np.arange(111)
    rates = [gmr * curve(ages + 0.5) / curve(ages[:90] + 0.5).sum() for gmr, curve in leaving.values()]
    labels = [*map(str, ages[:-1]), "110+"]
    write_study(
        tmp_path,
        zones=points(zones),
        population=grid("population", 1e6, year=[1974], zone=zones, age=labels),
        mortality=grid("rate", death(ages), year=[1973], age=labels),
        out_migration=grid("count", 1e6 * np.ravel(rates), year=[1973], zone=zones, age=labels),
    )
    years = zc.life_table(zc.calibrate(zc.load(tmp_path), "gravity-by-age")).years.loc[zones]
    np.testing.assert_allclose(years.Stockholm / years.sum(axis=1), [0.488, 0.106], atol=0.01)
    np.testing.assert_allclose(years.sum(axis=1), 77.9, atol=1.2)


@pytest.mark.parametrize("measure", ["moves", "transitions"])
def test_with_one_mortality_lives_last_as_in_the_ordinary_life_table(tmp_path, measure):
    model = steady(write_study(tmp_path, declare("flows", measure=measure, interval=5), flows=moves(years=[2015])))
    ordinary = cohort_life_expectancy(model.rates.mortality, model.study.ages).mean()
    np.testing.assert_allclose(zc.life_table(model).zones.life_expectancy, ordinary, atol=0.15)


def test_the_life_table_is_the_stationary_population_of_the_projection(folder):
    """Births in each zone, times the years that each spends in every zone, are the people there."""
    level = zc.stable_growth(steady(folder, closure="none")).net_reproduction
    model = steady(folder, closure="none", tfr=2.1 / level)
    result = zc.project(model, to=2520)
    expected = result.components.births[-1].to_numpy() / 5 @ zc.life_table(model).years.to_numpy()
    np.testing.assert_allclose(expected, result.components.end[-1], rtol=0.003)


def test_the_old_have_fewer_years_and_moves_ahead(folder):
    young, old = (zc.life_table(steady(folder), age=age).zones for age in (0, 65))
    assert old.life_expectancy.between(15, 22).all()
    assert (old.retention > young.retention).all()
    assert (old.net_migraproduction < young.net_migraproduction / 5).all()


def test_pooling_ages_and_sexes_changes_the_life_table_little(real_model, monkeypatch):
    model = real_model("iceland")
    exact = zc.life_table(model).zones
    monkeypatch.setattr(life_tables, "POOLED_ABOVE", 0)
    pooled = zc.life_table(model).zones
    np.testing.assert_allclose(pooled.life_expectancy, exact.life_expectancy, atol=0.5)
    np.testing.assert_allclose(pooled.retention, exact.retention, atol=1)


@pytest.mark.parametrize("model", ["gravity", "full", "pool"])
@pytest.mark.slow
def test_500_years_of_constant_rates_reach_the_stable_shares(folder, model):
    fitted = zc.calibrate(zc.load(folder, closure="none", tfr=1.7, **STEADY), model)
    stable, (*_, before, last) = zc.stable_growth(fitted), zc.project(fitted, to=2520).population
    np.testing.assert_allclose(stable.population, last / last.sum(), rtol=1e-3)
    assert stable.rate == pytest.approx(float(np.log(last.sum() / before.sum())) / 5, abs=1e-6)
    assert stable.net_reproduction == pytest.approx(1.7 / 2.05, rel=0.03)
    assert "no immigration" in stable.warnings[0]


def test_momentum_is_where_replacement_fertility_leads(folder):
    stable = zc.stable_growth(steady(folder, tfr=3.0))
    parts = zc.project(steady(folder, closure="none", tfr=3.0 / stable.net_reproduction), to=2520).components
    np.testing.assert_allclose(stable.zones.momentum, parts.end[-1] / parts.start[0], rtol=0.005)


def test_constant_immigration_leads_to_the_stationary_population(folder):
    model = steady(folder, tfr=1.5)
    np.testing.assert_allclose(zc.stable_growth(model).stationary, zc.project(model, to=3020).population[-1], rtol=1e-3)
    assert zc.stable_growth(steady(folder, tfr=5.0)).stationary is None


@pytest.mark.parametrize(("ages", "first", "last"), [("65+", 65, 200), ("0-14", 0, 14), ("20-34", 20, 34)])
def test_the_sources_of_growth_add_up_to_the_change(folder, ages, first, last):
    model = zc.calibrate(zc.load(folder))
    table = zc.sources_of_growth(model, ages=ages)
    people = zc.project(model).population.sel(age=slice(first, last)).sum(["sex", "age"])
    np.testing.assert_allclose(table[list(SOURCES)].sum(axis=1), people[-1] - people[0])
    np.testing.assert_allclose(
        table[[f"{name}_rate" for name in SOURCES]].sum(axis=1), 4 * np.log(people[-1] / people[0])
    )
    assert table.internal_migration.sum() == pytest.approx(0, abs=1e-6)


def test_the_sources_of_all_ages_are_the_components_of_a_scenario(folder):
    result = zc.project(steady(folder), scenario={"change": [{"what": "attractiveness", "zones": ["A"], "times": 2}]})
    table, zones = result.sources_of_growth("0+"), result.zones
    np.testing.assert_allclose(table.ageing_in_place, zones.births - zones.deaths)
    np.testing.assert_allclose(table.internal_migration, zones.in_migration - zones.out_migration)


def test_a_tiny_zone_that_nobody_is_seen_to_leave_traps_nobody(tmp_path):
    population = people().assign(population=lambda t: np.where(t.zone == "D", 1, 1e5))
    flows = moves().query("origin != 'D'").assign(flow=lambda t: np.where(t.destination == "D", 1, 3e4))
    stable = zc.stable_growth(steady(write_study(tmp_path, population=population, flows=flows)))
    assert stable.zones.stable_share["D"] < 1e-4
    assert "leaving D" in stable.warnings[0]


def test_what_cannot_be_analysed_is_explained(folder):
    assert "No age group starts at 62" in problems(zc.life_table, steady(folder), age=62)
    assert "not a range" in problems(zc.sources_of_growth, steady(folder), ages="18-24")
    assert "Nobody is born" in problems(zc.stable_growth, steady(folder, tfr=0))


@pytest.mark.slow
def test_analyse_writes_its_tables_and_report(command, tmp_path):
    assert command("analyse", zc.example(), "--out", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "life_table.csv")
    assert list(table) == ["born_in", "lived_in", "years"]
    assert table.groupby("born_in").years.sum().between(68, 80).all()
    assert pd.read_csv(tmp_path / "stable.csv").stable_share.sum() == pytest.approx(1)
    assert set(pd.read_csv(tmp_path / "sources_of_growth.csv").ages) == {"65+"}
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<figure>") == 6


def test_one_zone_follows_lotka(tmp_path):
    """Lotka's equation: the sum of exp(-r x) f(x) L(x) over the ages of mothers is 1."""
    model = steady(write_study(tmp_path, zones=points(["A"]), population=people(["A"])), tfr=3.0)
    rates, ages, rate = model.rates, model.study.ages, zc.stable_growth(model).rate
    alive = np.exp(-np.cumsum(rates.mortality[0, 0] * ages.duration))
    daughters = rates.female_share * rates.fertility[0] * 5 * alive * np.exp(-rate * ages.cohort_ages)
    assert daughters.sum() == pytest.approx(1, abs=0.005)
