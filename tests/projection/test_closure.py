from typing import get_args

import numpy as np
import pytest
from support import CODES, assert_sound, declare, grid, people, projected, write_study

import zonecast as zc
from zonecast.study.config import Closure


@pytest.fixture(scope="module")
def runs(real):
    return {
        closure: zc.project(zc.calibrate(real("new_zealand"), "full", closure=closure, persistence=1))
        for closure in get_args(Closure)
    }


def test_net_rates_and_gross_rates_agree(runs, real):
    """Rees 1984 (choices), Table 10: models 1 and 5 are equal."""
    np.testing.assert_allclose(runs["net-rates"].population, runs["gross-rates"].population, rtol=1e-9)
    net, gross = (
        zc.project(zc.calibrate(real("iceland"), closure=closure)) for closure in ("net-rates", "gross-rates")
    )
    np.testing.assert_allclose(net.population, gross.population, rtol=1e-8)


def test_each_closure_holds_counts_or_rates_as_it_says(runs):
    def steady(closure, name):
        counts = runs[closure].components[name].sum("zone").to_numpy()
        return np.ptp(counts) < 1e-6 * counts.mean()

    for result in runs.values():
        assert_sound(result.components, result.population)
    assert not (runs["none"].components.immigration + runs["none"].components.emigration).any()
    pattern = {closure: (steady(closure, "immigration"), steady(closure, "emigration")) for closure in list(runs)[1:]}
    assert pattern == {
        "net-flows": (True, True),
        "net-rates": (False, False),
        "gross-flows": (True, True),
        "gross-rates": (False, False),
        "in-flows-out-rates": (True, False),
        "in-rates-out-flows": (False, True),
        "world": (False, False),
    }
    world = runs["world"].components.immigration.sum("zone").to_numpy()
    np.testing.assert_allclose(world[1:] / world[:-1], 1.01**5)


def test_net_emigration_of_15_from_a_cohort_of_10_is_capped_and_reported(tmp_path):
    population = people(years=[2015, 2020], size=20)
    population.loc[population.year == 2020, "population"] = 10
    net = grid("count", -15, year=[2015], zone=CODES[:1], sex=["male"], age=["30-34"])
    toml = (
        declare("net_external", interval=5, age_at="start")
        + '[model]\nclosure = "net-flows"\naccounts = "forecast"\ngmr = 0'
    )
    result = projected(write_study(tmp_path, toml, population=population, net_external=net), to=2025)
    assert float(result.components.emigration.sum()) == pytest.approx(10, abs=0.1)
    assert "Emigration was capped" in result.warnings[-1]
