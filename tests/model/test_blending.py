"""The blend and special ages: what they do, what they leave alone, and that they are saved."""

from dataclasses import replace

import numpy as np
import pytest
from simulation import BASE, simulate, tabulate, write_world
from support import assert_sound, problems

import zonecast as zc
from zonecast.model.expected_growth import PastGrowth, Weights, expected_growth
from zonecast.spatial.attractiveness import base_departures

YEARS = list(range(BASE - 10, BASE + 1))


@pytest.fixture(scope="module")
def truth():
    return simulate(np.random.default_rng(3), 8, 4e6, 0.03, tfr=1.8, mortality=1, external=(0.006, 0.003))


def study_of(truth, folder, change=None):
    people = tabulate(truth, "population", YEARS, width=1, open_age=90)
    if change is not None:
        people = people.assign(value=people.value * change(people, people.age.str.rstrip("+").astype(int)))
    events = {kind: tabulate(truth, kind, YEARS[:-1]) for kind in ("births", "deaths", "immigration", "emigration")}
    return zc.load(
        write_world(folder, truth, {"population": people, "flows": tabulate(truth, "flows", YEARS[:-1]), **events})
    )


def totals(model, **options):
    result = zc.project(model, to=2030, **options)
    assert_sound(result.components, result.population)
    return result.components.end[-1].to_numpy()


@pytest.fixture(scope="module")
def boom(truth, tmp_path_factory):
    """One zone grows 3% a year faster for the five years before the last two."""

    def factor(rows, _):
        return np.where(rows.zone == "Z1", 1.03 ** (rows.year - (BASE - 7)).clip(0, 5), 1)

    return zc.calibrate(study_of(truth, tmp_path_factory.mktemp("boom"), factor))


def test_steady_growth_is_left_as_it_is(truth, tmp_path):
    study = study_of(truth, tmp_path)
    np.testing.assert_allclose(totals(zc.calibrate(study)), truth.people[2030].sum(axis=(1, 2)), rtol=0.015)


def test_a_boom_that_has_ended_is_tempered_and_the_report_says_by_how_much(boom):
    plain = zc.calibrate(boom.study, blend=False)
    effect = totals(boom) / totals(plain) - 1
    assert plain.blend is None
    assert effect[1] < -0.02
    np.testing.assert_allclose(effect, boom.blend.effect, atol=0.002)
    assert any(f"{effect[1]:+.1%} in Z1" in said for said in boom.assumptions)


@pytest.mark.parametrize("settings", [{"tfr": 1.2}, {"life_expectancy": 70}, {"closure": "none"}], ids=str)
def test_the_blend_does_not_undo_what_the_user_assumes(boom, settings):
    blend = zc.calibrate(boom.study, **settings).blend
    np.testing.assert_allclose([*blend.factor, blend.external], [*boom.blend.factor, boom.blend.external], rtol=0.002)


@pytest.mark.parametrize("settings", [{"gmr": 2}, {"attractiveness": "population"}, {"accounts": "forecast"}], ids=str)
def test_levels_that_the_user_gives_are_not_blended(boom, settings):
    assert zc.calibrate(boom.study, **settings).blend is None


def test_the_rule_by_hand():
    past = PastGrowth(9, np.array([0.01, 0.004, -0.004]), np.array([0, 0.008, -0.008]), np.ones(3))
    found = expected_growth(np.array([0.005, 0.01, -0.01]), past, np.array([1e5, 1e5]), Weights())
    zone = 9 / 13.5 * (0.55 * 0.01 + 0.15 * 0.004 + 0.3 * 0.008)
    np.testing.assert_allclose(found, [0.005 + 0.6 * 0.005, zone, -zone])
    steady = replace(past, swing=np.zeros(3))
    extreme = expected_growth(np.array([0.005, 0.035, -0.01]), steady, np.array([1e5, 1e5]), Weights())
    np.testing.assert_allclose(extreme, [0.005, 0.015 + 0.02 / 2, -0.01])


@pytest.fixture(scope="module")
def institutions(truth, tmp_path_factory):
    """In every year, Z2 has a campus and Z5 a barracks. One cluster is forced on all zones."""

    def factor(rows, age):
        campus, barracks = (rows.zone == "Z2") & age.between(19, 21), (rows.zone == "Z5") & age.between(20, 29)
        return 1 + 1.0 * campus + 0.6 * (barracks & (rows.sex == "male"))

    return zc.calibrate(study_of(truth, tmp_path_factory.mktemp("campus"), factor), clusters=1)


def test_a_campus_and_a_barracks_keep_their_ages_for_few_inputs(truth, institutions):
    true = (
        truth.people[2030][..., :90]
        * institutions.study.population[-1, ..., :90].to_numpy()
        / truth.people[BASE][..., :90]
    )

    def misplaced(model):
        people = zc.project(model, to=2030).population[-1, ..., :90].to_numpy()
        return (np.abs(people - true).sum(axis=(1, 2)) / true.sum(axis=(1, 2)))[[2, 5]]

    clustered = zc.calibrate(institutions.study, special_zones=False)
    np.testing.assert_array_less(misplaced(institutions), 0.7 * misplaced(clustered))
    assert institutions.migration.inputs < 1.6 * clustered.migration.inputs


def test_special_ages_keep_each_zones_departures_and_arrivals(institutions):
    accounts = institutions.base.accounts
    flows = institutions.base_flows(base_departures(institutions.base, institutions.migration.departures))
    np.testing.assert_allclose(flows.sum(axis=1), accounts.out_migration.sum(axis=(1, 2)), rtol=1e-6)
    np.testing.assert_allclose(flows.sum(axis=0), accounts.in_migration.sum(axis=(1, 2)), rtol=0.01)


def test_both_are_saved_and_can_be_edited(boom, institutions, tmp_path):
    for name, model in (("boom", boom), ("campus", institutions)):
        model.save(tmp_path / name)
        np.testing.assert_allclose(totals(zc.calibrate(model.study, tmp_path / name)), totals(model), rtol=1e-6)
    turned_off = (zc.calibrate(boom.study, model, blend=False) for model in (tmp_path / "boom", "gravity"))
    np.testing.assert_allclose(*map(totals, turned_off), rtol=1e-6)
    file = tmp_path / "campus" / "model_special_ages.csv"
    file.write_text(file.read_text().replace("both", "either"))
    assert "no sex either" in problems(zc.calibrate, institutions.study, tmp_path / "campus")
