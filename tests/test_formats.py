"""Files saved in format 1 open, whole, in every version. The files in data/format1 are never edited."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_sound

import zonecast as zc

SAVED = Path(__file__).parent / "data" / "format1"


@pytest.fixture(scope="module")
def study():
    return zc.load(SAVED / "study")


def test_a_study_of_format_1(study):
    assert (study.name, study.credit, study.base_year) == ("Synthetic, format 1", "Synthetic data", 2020)
    assert (study.settings.gamma, study.settings.gmr_bounds) == (0.5, (0.8, 1.2))
    assert (study.groups.names, study.groups.newborns) == (("active", "dependent"), "active")
    assert float(study.population[-1].sum()) == pytest.approx(367_200)
    read = {table.spec.file: table.rows.value.sum() for table in (*study.tables_as_read, *study.future)}
    files = [path for path in (SAVED / "study").glob("*.csv") if path.stem != "zones"]
    assert read == pytest.approx({path.name: pd.read_csv(path).iloc[:, -1].sum() for path in files})


def test_a_scenario_of_format_1(study):
    result = zc.project(zc.calibrate(study), scenario=SAVED / "scenario.toml")
    written = tomllib.loads((SAVED / "scenario.toml").read_text().replace('"North"', '["North"]'))
    assert result.scenario.parts[0].to_dict() == written
    assert len(result.scenario.changes) == 10
    assert_sound(result.components, result.population)


@pytest.mark.parametrize("name", ["gravity", "gravity-links", "pair-levels"])
def test_a_model_of_format_1(study, name, tmp_path):
    model = zc.calibrate(study, SAVED / name)
    np.testing.assert_allclose(model.migration.departures.gmr, pd.read_csv(SAVED / name / "model_zones.csv").gmr)
    model.save(tmp_path)
    for path in (SAVED / name).glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path))
    before, after = (tomllib.loads((folder / "model.toml").read_text()) for folder in (SAVED / name, tmp_path))
    assert all(after[key] == before[key] for key in before.keys() - {"assumptions"})
    result = zc.project(model)
    assert_sound(result.components, result.population)
