import numpy as np
import pandas as pd
import pytest
from support import problems

import zonecast as zc
from zonecast.spatial.registry import MODELS


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_projects_as_it_did(real, canada, tmp_path, name):
    for study in (canada.study, real("new_zealand")):
        model = zc.calibrate(study, name)
        model.save(tmp_path)
        again = zc.calibrate(study, tmp_path)
        np.testing.assert_allclose(zc.project(again).population, zc.project(model).population, rtol=1e-10)


def test_edits_take_effect_and_mistakes_are_named(canada, tmp_path):
    canada.save(tmp_path)
    table = pd.read_csv(tmp_path / "model_zones.csv")
    table.assign(gmr=2 * table.gmr)[::-1].to_csv(tmp_path / "model_zones.csv", index=False)
    doubled = zc.project(zc.calibrate(canada.study, tmp_path / "model.toml"))
    np.testing.assert_allclose(
        doubled.components.out_migration[0], 2 * zc.project(canada).components.out_migration[0], rtol=0.02
    )
    table.assign(gmr=-table.gmr).to_csv(tmp_path / "model_zones.csv", index=False)
    assert "model_zones.csv, rows 2, 3" in problems(zc.calibrate, canada.study, tmp_path)
    table[1:].to_csv(tmp_path / "model_zones.csv", index=False)
    assert "exactly one row for NL" in problems(zc.calibrate, canada.study, tmp_path)
    assert "did you mean 'gravity'" in problems(zc.calibrate, canada.study, "gravty")
