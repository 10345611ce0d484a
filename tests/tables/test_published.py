"""The recipes of docs/data.md, on files as statistical offices publish them."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import grid, points

import zonecast as zc

RECIPES = re.findall(
    r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8"), re.DOTALL
)


@pytest.fixture
def published(data, tmp_path):
    def load(word, country, base=None):
        (recipe,) = [recipe for recipe in RECIPES if word in recipe]
        for source in (
            data / "as_published" / re.search(r'file = "(.*)"', recipe)[1],
            data / "england_wales" / "code_lookup.csv",
        ):
            shutil.copyfile(source, tmp_path / source.name)
        if country:
            shutil.copyfile(data / country / "zones.geojson", tmp_path / "zones.geojson")
        if base is not None:
            grid("population", 1e7, year=[2021], zone=base).to_csv(tmp_path / "population.csv", index=False)
        (tmp_path / "study.toml").write_text(recipe, encoding="utf-8")
        return zc.load(tmp_path)

    return load


def cells(table):
    """A table's figures above zero, by their labels."""
    rows = table.rows.query("value > 0")
    rows = rows.assign(age=[str(table.ages[age]) for age in rows.age]) if "age" in rows else rows
    labels = sorted(rows.columns.drop("value"))
    return dict(zip(rows[labels].itertuples(index=False, name=None), rows.value, strict=True))


def test_ons_workbook(published, real):
    assert published("ukmidyear", "england_wales").population.equals(real("england_wales").population.sel(year=[2017]))


def test_ons_census_flows(published, real):
    study = published("ODMG", "england_wales", real("england_wales").zones.codes)
    assert cells(study.of("flows")[0]) == cells(real("england_wales").of("flows")[0])
    assert study.of("immigration")[0].rows.value.sum() > 500_000


def test_ons_square_matrix(published, tmp_path):
    codes = ["W92000004", *(f"E1200000{k}" for k in range(9, 0, -1))]
    points(codes).to_csv(tmp_path / "zones.csv", index=False)
    study = published("regionsquare", None, codes)
    london, south_east = codes.index("E12000007"), codes.index("E12000008")
    assert cells(study.of("flows")[0])[south_east, london, 2014] == 107_490
    assert len(study.of("flows")[0].rows) == 90


def test_icelands_population(published, real):
    found, tidy = published("MAN02005", "iceland").population, real("iceland").population.sel(year=slice(2017))
    np.testing.assert_array_equal(found.sel(age=slice(99)).sum("zone"), tidy.sel(age=slice(99)).sum("zone"))
    np.testing.assert_array_equal(found.sum("age").sel(zone="IS-1"), tidy.sum("age").sel(zone="IS-1"))


def test_icelands_flows(published, real):
    study = published("MAN01001", "iceland", real("iceland").zones.codes)
    assert cells(study.of("flows")[0]) == cells(real("iceland").of("flows")[0].during(range(2015, 2018)))


@pytest.mark.parametrize(
    ("word", "kind"), [("bths", "births"), ("migr_transitions", "flows"), ("migr_transitions", "stayers")]
)
def test_new_zealands_tables(published, real, word, kind):
    study = published(word, "new_zealand", real("new_zealand").zones.codes)
    assert cells(study.of(kind)[0]) == cells(real("new_zealand").of(kind)[0])


def test_init_drafts_a_study_that_loads(data, command, tmp_path):
    for name in ("zones.geojson", "population.csv", "deaths.csv", "flows.csv", "immigration.csv"):
        shutil.copyfile(data / "new_zealand" / name, tmp_path / f"Download 3 {name.title()}")
    shutil.copyfile(data / "as_published" / "new_zealand_rc13_bths9716_rr3.csv", tmp_path / "table_17.csv")
    pd.DataFrame({"a": [1], "b": [2]}).to_csv(tmp_path / "misc.csv", index=False)
    status, output, _ = command("init", tmp_path)
    assert status == 0
    assert "the boundaries have no zone '99'" in output
    assert "misc.csv: its name and headings do not say" in output
    draft = (tmp_path / "study.toml").read_text(encoding="utf-8")
    assert command("init", tmp_path)[0] == 2
    (tmp_path / "study.toml").write_text(
        draft.replace('"table_17.csv"', '"table_17.csv"\ndrop = [99]'), encoding="utf-8"
    )
    assert [table.kind for table in zc.load(tmp_path).tables] == [
        "population",
        "births",
        "deaths",
        "flows",
        "immigration",
    ]
