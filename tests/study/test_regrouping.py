import numpy as np
import pandas as pd
import pytest
from support import CODES, declare, grid, moves, points, problems, projected, write_study

import zonecast as zc


@pytest.mark.parametrize(("name", "step"), [("new_zealand", 1), ("iceland", 5)])
def test_another_step_gives_nearly_the_same_totals(data, name, step):
    own, other = projected(data / name), projected(data / name, step=step)
    assert other.years[1] - other.years[0] == step
    np.testing.assert_allclose(other.components.start[0], own.components.start[0])
    np.testing.assert_allclose(other.components.end[-1], own.components.end[-1], rtol=0.04)


def test_england_and_wales_runs_as_ten_regions(data, real_model):
    regions, districts = (
        projected(data / "england_wales", merge="region"),
        zc.project(real_model("england_wales")),
    )
    assert len(regions.study.zones) == 10
    expected = districts.zones.groupby("region").population_end.sum()[regions.study.zones.codes]
    np.testing.assert_allclose(regions.zones.population_end, expected, rtol=0.04)
    # ONS's matrix for 2015 has 1.27 million moves between these regions.
    assert float(regions.components.out_migration[0].sum()) == pytest.approx(1.27e6, rel=0.25)


def test_merging_by_a_lookup_drops_moves_inside_a_zone(tmp_path):
    flows = moves()
    totals = {
        kind: flows.groupby(end).flow.sum().rename("count").rename_axis("zone").reset_index().assign(year=2019)
        for kind, end in (("out_migration", "origin"), ("in_migration", "destination"))
    }
    toml = '[zones]\nfile = "zones.csv"\nmerge = "lookup.csv"\n' + "".join(
        map(declare, ["flows", "mortality", *totals])
    )
    lookup, mortality = (
        pd.DataFrame({"zone": ["A", "B"], "into": "AB"}),
        grid("rate", [0.01, 0.04, 0.02, 0.02], year=[2019], zone=CODES),
    )
    study = zc.load(write_study(tmp_path, toml, flows=flows, lookup=lookup, mortality=mortality, **totals))
    assert study.zones.codes == ["AB", "C", "D"]
    leaving = flows.query("origin < 'C' and destination >= 'C'").flow.sum()
    assert study.of("flows")[0].rows.query("origin == 0").value.sum() == leaving
    assert study.of("out_migration")[0].rows.value[0] == pytest.approx(leaving)
    assert study.of("mortality")[0].rows.value[0] == pytest.approx(0.03)
    assert "it is blank for A, B" in problems(zc.load, write_study(tmp_path / "b", zones=points()), merge="region")
