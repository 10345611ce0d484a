import numpy as np
import pandas as pd
import pytest
from support import AGES, CODES, SEXES, declare, grid, moves, people, points, problems, projected, write_study

import zonecast as zc


def test_every_problem_is_reported_at_once_with_file_row_and_remedy(tmp_path, command):
    population = people().astype({"age": object})
    population.loc[3, "age"], population.loc[5, "sex"] = "teen", "other"
    flows = moves().assign(flow=lambda rows: rows.flow.where(rows.index != 2, -4)).replace({"origin": {"D": "DD"}})
    toml = declare("flows") + declare("births", file="birth.csv")
    status, _, errors = command("check", write_study(tmp_path, toml, population=population, flows=flows, births="x"))
    assert status == 2
    for words in (
        "5 problems",
        "population.csv, row 5: cannot read the age 'teen'. Write ages as",
        "population.csv, row 7: cannot read the sex 'other'",
        "flows.csv, row 3: negative figures",
        "flows.csv, rows 11, 12, 13: the boundaries have no zone 'DD' (did you mean 'D'?)",
        "birth.csv: No such file or directory (did you mean 'births.csv'?)",
    ):
        assert words in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("[model]\nbeat = 1", "model: unknown key 'beat' (did you mean 'beta'?)"),
        (
            declare("flows", measure="transition"),
            "flows no. 1 measure: 'transition' will not do (did you mean 'transitions'?)",
        ),
        ("format = 2", "Upgrade zonecast"),
        ("name = Canada", "not valid TOML"),
        ("base_year = 1999", "no population for the base year 1999. Choose from 2020"),
    ],
)
def test_mistakes_in_study_toml(tmp_path, toml, words):
    assert words in problems(zc.load, write_study(tmp_path, toml))


def test_codes_that_lost_their_zeros_are_matched_and_written_back(tmp_path):
    codes = ["01001", "01003", "NA", "02010"]
    population = people(codes).replace({"01001": "1001", "01003": "1003.0"})
    result = projected(write_study(tmp_path, zones=points(codes), population=population))
    assert list(result.population.zone.values) == codes
    assert "1001 as 01001" in result.study.notes[0]
    ambiguous = write_study(tmp_path, zones=points(["01", "001"]), population=people(["1", "001"]))
    assert "no zone '1'" in problems(zc.load, ambiguous)


def test_a_zone_without_people_in_the_table_is_an_error(tmp_path):
    assert "no population for the zones D" in problems(zc.load, write_study(tmp_path, population=people(CODES[:3])))


def test_totals_are_never_counted_twice_and_are_checked(tmp_path):
    rows = people()

    def total(rows, column, label):
        others = [name for name in ("year", "zone", "sex", "age") if name != column]
        return rows.groupby(others, as_index=False).population.sum().assign(**{column: label})

    rows = pd.concat([total(rows[rows.zone.isin(["A", "B"])], "zone", "R1"), rows, total(rows, "zone", "Total")])
    rows = pd.concat([rows, total(rows, "age", "All ages"), total(rows[rows.age.isin(AGES[13:])], "age", "65+")])
    rows = pd.concat([rows, total(rows, "sex", "Persons")], ignore_index=True)
    study = zc.load(write_study(tmp_path, population=rows))
    assert study.population.sum() == people().population.sum()
    assert study.notes == ("population.csv: left out R1, Total, as totals of other zones.",)
    rows.loc[(rows.zone == "C") & (rows.age == "All ages") & (rows.sex == "male"), "population"] = 5
    assert "the totals for all ages differ" in " ".join(zc.load(write_study(tmp_path, population=rows)).notes)


def test_repeated_rows_are_an_error(tmp_path):
    assert "rows 2, 146: more than one figure" in problems(
        zc.load, write_study(tmp_path, population=pd.concat([people(), people()[:1]]))
    )


def test_rows_from_a_zone_to_itself_are_left_out_and_reported(tmp_path):
    study = zc.load(write_study(tmp_path, flows=grid("flow", 10.25, year=[2019], origin=CODES, destination=CODES)))
    assert study.of("flows")[0].rows.value.sum() == 12 * 10.25
    assert "left out 4 rows from a zone to itself" in study.notes[0]


def test_more_transitions_than_people_is_an_error(tmp_path):
    flows = moves().assign(flow=lambda rows: np.where(rows.origin == "A", 20_000, rows.flow))
    folder = write_study(tmp_path, declare("flows", measure="transitions"), flows=flows)
    assert "flows.csv, rows 2, 3, 4: more people leave A than live there" in problems(zc.load, folder)


def test_ages_that_became_dates(tmp_path):
    study = zc.load(write_study(tmp_path, population=people().replace({"5-9": "05-Sep", "10-14": "Oct-14"})))
    assert list(study.population.age_group.values) == AGES
    assert "turned ages into dates" in study.notes[0]


@pytest.mark.parametrize("model", ["gravity", "full"])
def test_empty_zones_and_cohorts_and_zones_that_nobody_leaves(tmp_path, model):
    population = people()
    population.loc[(population.zone == "D") | (population.age == "30-34"), "population"] = 0
    flows = moves().query("origin not in ('A', 'D') and destination not in ('A', 'D')")
    mortality = grid("rate", lambda row: 0.7 if row.age == "85+" else 0.01, year=[2019], sex=SEXES, age=AGES)
    result = projected(write_study(tmp_path, population=population, flows=flows, mortality=mortality), model)
    assert (result.components.out_migration + result.components.in_migration).sel(zone=["A", "D"]).max() < 0.01


@pytest.mark.parametrize("lacking", [["sex"], ["age"], ["sex", "age"]])
def test_a_population_without_sex_or_age_is_split_and_says_so(tmp_path, lacking):
    rows = people()
    rows = rows.groupby([name for name in rows.columns[:-1] if name not in lacking], as_index=False).population.sum()
    result = projected(write_study(tmp_path, population=rows))
    assert result.population[0].sum() == pytest.approx(people().population.sum())
    assert f"no {' or '.join(lacking)}" in result.model.assumptions[0]


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 3])
def test_very_few_zones(tmp_path, count):
    codes = CODES[:count]
    result = projected(
        write_study(tmp_path, zones=points(codes), population=people(codes), flows=moves(codes) if count > 1 else None)
    )
    result.save(tmp_path / "out")
    assert bool(result.components.out_migration.any()) == (count > 1)
