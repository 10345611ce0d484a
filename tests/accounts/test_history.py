"""Revisions, jumps and shock years do not become the future."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from simulation import BASE, FIRST, simulate, tabulate, write_world
from support import assert_sound, declare, warned

import zonecast as zc
from zonecast.study.standard_events import people_at_risk

YEARS = list(range(BASE - 10, BASE + 1))


@pytest.fixture(scope="module")
def truth():
    return simulate(np.random.default_rng(1), 6, 3e6, 0.03, tfr=1.8, mortality=1, external=(0.006, 0.003))


def yearly(truth, folder, toml="", keys=None, **changes):
    """Load the world's yearly tables by single age, after applying a function to some."""
    tables = {"population": tabulate(truth, "population", YEARS, width=1, open_age=90)}
    tables |= {kind: tabulate(truth, kind, YEARS[:-1], by=("zone",)) for kind in ("births", "deaths")}
    tables |= {kind: change(tables[kind]) for kind, change in changes.items()}
    sections = "".join(declare(kind, **(keys or {}).get(kind, {})) for kind in tables)
    return zc.load(write_world(folder, truth, tables, sections + toml))


def times(where, factor):
    return lambda rows: rows.assign(value=rows.value * np.where(rows.eval(where), factor(rows), 1))


def totals_in_2030(study, **settings):
    result = zc.project(zc.calibrate(study, **settings), to=2030)
    assert_sound(result.components, result.population)
    return result.components.end[-1].to_numpy()


@pytest.fixture(scope="module")
def sound(truth, tmp_path_factory):
    return totals_in_2030(yearly(truth, tmp_path_factory.mktemp("sound")))


def test_estimates_that_drifted_are_rebased_on_the_census(truth, sound, tmp_path):
    drift = times(f"zone == 'Z1' and year < {BASE}", lambda rows: 1 + 0.012 * (rows.year - YEARS[0]))
    study = yearly(truth, tmp_path, keys={"population": {"breaks": [BASE]}}, population=drift)
    true_past = [truth.people[year][1].sum() for year in YEARS]
    np.testing.assert_allclose(zc.calibrate(study).base.period.history.comparable.totals[:, 1], true_past, rtol=0.01)
    np.testing.assert_allclose(totals_in_2030(study), sound, rtol=0.01)
    assert totals_in_2030(study, rebase=False)[1] > 1.04 * sound[1]


def test_a_jump_is_kept_but_not_repeated(truth, sound, tmp_path):
    study = yearly(truth, tmp_path, population=times(f"zone == 'Z2' and year < {BASE - 1}", lambda _: 0.75))
    assert warned(zc.calibrate(study), "Z2", "not carried on")
    np.testing.assert_allclose(totals_in_2030(study), sound, rtol=0.01)


def test_an_epidemic_is_left_out_unless_it_is_wanted(truth, tmp_path):
    study = yearly(truth, tmp_path, deaths=times(f"year >= {BASE - 2}", lambda _: 1.25))
    usual, kept = (zc.calibrate(study, accounts="forecast", **keys) for keys in ({}, {"skip_years": []}))
    assert usual.base.period.history.skipped == (BASE - 2, BASE - 1)
    first_deaths = [float(zc.project(model, to=BASE + 1).components.deaths.sum()) for model in (usual, kept)]
    assert first_deaths[0] == pytest.approx(truth.events["deaths"][BASE].sum(), rel=0.02)
    assert first_deaths[1] > 1.05 * first_deaths[0]


def test_a_year_of_odd_births_is_proposed_and_can_be_skipped(truth, tmp_path):
    study = yearly(truth, tmp_path, births=times(f"year == {FIRST + 1}", lambda _: 0.7))
    assert any(f"skip_years = [{FIRST + 1}]" in said for said in zc.calibrate(study).assumptions)
    assert FIRST + 1 not in zc.calibrate(study, skip_years=FIRST + 1).base.period.starts


def test_a_missing_year_is_estimated_along_cohorts(real):
    study = real("scotland")
    counted = study.population.sel(year=2017).to_numpy()
    without = replace(study, population=study.population.drop_sel(year=2017))
    estimate = zc.calibrate(without).base.period.history.comparable.at(2017)
    on_a_line = study.population.sel(year=[2016, 2018]).mean("year").to_numpy()
    assert np.abs(estimate - counted).sum() < 0.4 * np.abs(on_a_line - counted).sum()


def test_the_rebased_totals_are_near_those_of_ons(real_model, data):
    model = real_model("england_wales")
    official = pd.read_csv(data / "england_later" / "population_totals_rebased.csv")
    official = official.pivot(index="year", columns="zone", values="population")[model.study.zones.codes]
    published = model.study.population.sel(year=2020).sum(["sex", "age"]).to_numpy()
    rebased = model.base.period.history.comparable.at(2020).sum(axis=(1, 2))
    assert np.abs(published / official.loc[2020] - 1).mean() > 0.02
    assert np.abs(rebased / official.loc[2020] - 1).mean() < 0.007


def test_england_from_the_census_of_2021(real_model, data):
    model = real_model("england_wales")
    totals = zc.project(model, to=2046).population.sum(["sex", "age"]).to_pandas()
    growth = (totals.loc[2046] / totals.loc[2021] - 1).set_axis(model.study.zones.frame.name)
    assert max(growth["Westminster"], growth["Camden"]) < 0.2
    assert growth["Cambridge"] > 0
    later = pd.read_csv(data / "england_later" / "population_2022_2024.csv.gz").query("year == 2024")
    counted = later.groupby("zone").population.sum()
    error = (totals.loc[2024] / totals.loc[2024].sum() / (counted / counted.sum()) - 1).abs()
    assert error.mean() <= 0.013
    assert error.max() <= 0.06


def test_the_pandemic_does_not_set_the_deaths_of_us_states(real_model):
    first_year = zc.project(real_model("us_states"), to=2025).components.deaths.sum()
    assert float(first_year) == pytest.approx(3_086_900, rel=0.05)  # the last observed


def test_etnedals_jump_is_not_extrapolated(real_model):
    etnedal = zc.project(real_model("norway")).population.sel(zone="3450").sum(["sex", "age"])
    assert etnedal[-1] < 1.15 * etnedal[0]


def test_four_yearly_counts_give_the_netherlands_its_immigration(real):
    then = real("netherlands").known_in(2017)
    result = zc.project(zc.calibrate(then), to=2027)
    net = (result.components.immigration - result.components.emigration).sum("zone")
    assert net[0] / 5 > 50_000  # Statistics Netherlands counted 35,000 to 79,000 a year in 2014-16
    assert net[1] > 0.9 * net[0]


@pytest.mark.parametrize("name", ["iceland", "new_zealand", "sweden_counties"])
def test_death_rates_at_85_and_over_improve_no_faster_than_they_have(real_model, name):
    model = real_model(name)
    study, table = model.study, model.study.of("deaths", "mortality")[0]
    table = table.during([year for year in table.years if year >= study.population.year[0]][-20:])
    people, figures = people_at_risk(table, study.population), table.dense(len(study.zones))
    oldest = [group.first >= 85 for group in table.ages]
    deaths = np.nansum(figures * people if table.is_rate else figures, axis=1)[..., oldest]
    people = people.sum(axis=1)[..., oldest]
    expected = people * deaths.sum(axis=0) / people.sum(axis=0)
    (slope, _), covariance = np.polyfit(table.years, np.log(deaths.sum((1, 2)) / expected.sum((1, 2))), 1, cov=True)

    weights = model.base.accounts.deaths * (study.ages.cohort_ages >= 85)
    now, later = (model.trends.rates_at(study.base_year + years).mortality for years in (0, 10))
    projected = np.log(np.average(later / now, weights=weights)) / 10
    assert slope - np.sqrt(covariance[0, 0]) <= projected < 0


def moved(year, share):
    """From a year on, a share of the largest zone is counted in the smallest."""

    def change(rows):
        sizes = rows.groupby("zone").value.sum()
        value, giver, taker = (
            rows.value.copy(),
            *((rows.zone == zone) & (rows.year >= year) for zone in (sizes.idxmax(), sizes.idxmin())),
        )
        value[taker] += share * value[giver].to_numpy()
        value[giver] *= 1 - share
        return rows.assign(value=value)

    return change


def test_both_sides_of_an_undeclared_transfer_are_restated(truth, tmp_path):
    study = yearly(truth, tmp_path, population=moved(BASE - 2, 0.03))
    assert zc.calibrate(study).base.period.history.restated == {
        study.totals.argmax(),
        truth.people[BASE].sum(axis=(1, 2)).argmin(),
    }


def test_a_backtest_warns_of_a_jump_in_the_years_that_it_scores(truth, tmp_path):
    study = yearly(truth, tmp_path, population=times(f"zone == 'Z2' and year < {BASE - 1}", lambda _: 0.75))
    assert warned(zc.backtest(study, FIRST, models=["gravity"]), "scored against jump", "Z2")


def test_a_jump_between_five_yearly_counts_is_found(truth, tmp_path):
    counts = times(f"zone == 'Z2' and year == {BASE}", lambda _: 1.25)(
        tabulate(truth, "population", range(2000, 2021, 5))
    )
    study = zc.load(
        write_world(tmp_path, truth, {"population": counts, "deaths": tabulate(truth, "deaths", YEARS[:-1])})
    )
    assert warned(zc.calibrate(study), "Z2", "not carried on")
