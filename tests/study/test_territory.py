"""A true world's tables are put on other boundaries for their early years, and must come back."""

import numpy as np
import pandas as pd
import pytest
from simulation import BASE, simulate, tabulate, write_world
from support import assert_sound, declare, problems

import zonecast as zc

YEARS, CHANGE = list(range(BASE - 6, BASE + 1)), BASE - 2
PLACES = ["zone", "origin", "destination"]


@pytest.fixture(scope="module")
def truth():
    return simulate(np.random.default_rng(2), 7, 2e6, 0.03, tfr=1.8, mortality=1, external=(0.006, 0.003))


@pytest.fixture(scope="module")
def tables(truth):
    events = {kind: tabulate(truth, kind, YEARS[:-1], by=("zone",)) for kind in ("births", "deaths", "flows")}
    return {"population": tabulate(truth, "population", YEARS, width=1, open_age=90), **events}


def formerly(tables, parts, year=CHANGE):
    """Before a year, each zone in `parts` was counted in some other zones, in given shares."""
    shares = pd.DataFrame([(a, b, share) for a in parts for b, share in parts[a].items()], columns=["a", "b", "share"])
    changed = {}
    for kind, rows in tables.items():
        early = rows[rows.year < year]
        for column in rows.columns.intersection(PLACES):
            early = early.merge(shares, "left", left_on=column, right_on="a")
            early = early.assign(
                **{column: early.b.fillna(early[column]), "value": early.value * early.share.fillna(1)}
            )
            early = early[rows.columns]
        early = early.groupby(list(rows.columns.drop("value")), as_index=False, sort=False).value.sum()
        changed[kind] = pd.concat([early, rows[rows.year >= year]])
    return changed


def change(source, to, year=CHANGE, **keys):
    lines = (f"{key} = {value!r}\n" for key, value in {"year": year, "from": source, "to": to, **keys}.items())
    return "[[boundary_change]]\n" + "".join(lines)


def load(folder, truth, tables, toml=""):
    return zc.load(write_world(folder, truth, tables, "".join(map(declare, tables)) + toml))


def last_totals(study):
    result = zc.project(zc.calibrate(study), to=2030)
    assert_sound(result.components, result.population)
    assert not result.warnings
    return result.components.end[-1].to_numpy()


@pytest.fixture(scope="module")
def sound(truth, tables, tmp_path_factory):
    study = load(tmp_path_factory.mktemp("sound"), truth, tables)
    return study, last_totals(study)


CASES = {
    "merged": ({"Z1": {"a": 0.3, "b": 0.7}}, change(["a", "b"], "Z1")),
    "absorbed": ({"Z1": {"a": 0.3, "Z1": 0.7}}, change("a", "Z1")),
    "split": ({"Z1": {"a": 1}, "Z2": {"a": 1}}, change("a", ["Z1", "Z2"])),
    "split, in two entries": ({"Z1": {"a": 1}, "Z2": {"a": 1}}, change("a", "Z1") + change("a", "Z2")),
    "created": ({"Z1": {"Z2": 1}}, change("Z2", "Z1")),
    "created, undeclared": ({"Z1": {"Z2": 1}}, ""),
    "moved": ({"Z1": {"Z2": 0.2, "Z1": 0.8}}, change("Z2", "Z1")),
}


@pytest.mark.parametrize("case", CASES)
def test_earlier_years_are_restated(truth, tables, sound, tmp_path, case):
    parts, toml = CASES[case]
    study = load(tmp_path, truth, formerly(tables, parts), toml)
    restated, true = (each.population.sum(["sex", "age"]) for each in (study, sound[0]))
    np.testing.assert_allclose(restated.sum("zone"), true.sum("zone"))
    np.testing.assert_allclose(restated, true, rtol=0.02)
    np.testing.assert_allclose(study.of("births")[0].rows.value.sum(), tables["births"].value.sum())
    np.testing.assert_allclose(last_totals(study), sound[1], rtol=0.025)
    assert any("Z1" in note and str(CHANGE) in note for note in study.notes)


def test_a_given_share_is_used_and_can_be_kept_to_some_files(truth, tables, sound, tmp_path):
    study = load(tmp_path, truth, tables, change("Z2", "Z1", share=0.25, files="population.csv"))
    restated, true = (each.population[0].sum(["sex", "age"]).to_numpy() for each in (study, sound[0]))
    np.testing.assert_allclose(restated[1:3], [true[1] + true[2] / 4, 0.75 * true[2]])
    np.testing.assert_allclose(study.of("deaths")[0].dense(7), sound[0].of("deaths")[0].dense(7))


def test_a_zone_can_change_twice(truth, tables, sound, tmp_path):
    twice = formerly(formerly(tables, {"Z1": {"a": 0.3, "b": 0.7}}), {"b": {"c": 0.5, "d": 0.5}}, CHANGE - 2)
    study = load(tmp_path, truth, twice, change(["a", "b"], "Z1") + change(["c", "d"], "b", CHANGE - 2))
    np.testing.assert_allclose(study.population, sound[0].population)


def test_rates_of_merged_zones_are_averaged_by_their_people(truth, tables, tmp_path):
    rates = pd.DataFrame({"year": CHANGE - 1, "zone": ["a", "b", "Z0", "Z2", "Z3", "Z4", "Z5", "Z6"], "rate": 0.01})
    rates.loc[0, "rate"] = 0.02
    merged = formerly({"population": tables["population"]}, CASES["merged"][0])
    study = load(tmp_path, truth, merged | {"mortality": rates}, CASES["merged"][1])
    assert study.of("mortality")[0].dense(7)[0, 1].item() == pytest.approx(0.3 * 0.02 + 0.7 * 0.01)


def test_a_zone_that_was_not_counted_at_first_runs_with_a_note(truth, tables, sound, tmp_path):
    def uncounted(rows):
        return rows[~((rows.year < CHANGE) & (rows.filter(PLACES) == "Z3").any(axis=1))]

    study = load(tmp_path, truth, {kind: uncounted(rows) for kind, rows in tables.items()})
    assert any("Z3 has no count before" in note for note in study.notes)
    np.testing.assert_allclose(last_totals(study), sound[1], rtol=0.025)


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("", "add a [[boundary_change]]"),
        (change(["a", "b"], "Z9"), "have no zone 'Z9'"),
        (change(["a", "b"], "Z1", 1990), "not within the counts"),
        (change(["a", "b"], "Z1", CHANGE - 1), "still has figures in"),
        (change(["a", "b", "typo"], "Z1"), "before then has nobody in typo"),
        (change(["a", "b"], "Z1", share=0.5), "add up to 50%"),
        (change(["a", "b"], "Z1", files="other.csv"), "no table is read from other.csv"),
    ],
)
def test_mistaken_changes_are_refused(truth, tables, tmp_path, toml, words):
    assert words in problems(load, tmp_path, truth, formerly(tables, CASES["merged"][0]), toml)


def test_heby_moved_to_uppsala(data, tmp_path):
    """The municipality had about 13,600 people in 2006 (Statistics Sweden)."""
    for path in (data / "sweden_counties").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with (tmp_path / "study.toml").open("a") as file:
        file.write("\n" + change("19", "03", 2007))
    restated, published = (
        zc.load(folder).population.sel(year=2006, zone="03").sum() for folder in (tmp_path, data / "sweden_counties")
    )
    assert float(restated - published) == pytest.approx(13_600, rel=0.1)
