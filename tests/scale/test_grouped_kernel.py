"""Far zones in groups, against the dense kernel."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_sound, problems
from towns import totals, town_tables, write_towns

import zonecast as zc
from zonecast.model.flows import period_flows

ZONES = 1200  # of which each origin has about 440 places
PLAIN = {"neighbourhoods": False, "terms": []}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return zc.load(write_towns(tmp_path_factory.mktemp("towns"), ZONES), **PLAIN)


@pytest.fixture(scope="module")
def models(study):
    return [zc.calibrate(study, kernel=kernel) for kernel in ("dense", "grouped")]


def test_beta_is_recovered_from_sparse_flows(models):
    dense, grouped = (model.migration.destinations.deterrence for model in models)
    assert grouped.is_grouped
    assert grouped.beta == pytest.approx(1.7, abs=0.01)
    assert grouped.beta == pytest.approx(dense.beta, abs=0.001)


def test_withheld_flows_are_not_taken_for_zero(tmp_path):
    flows = town_tables(600)["flows"]
    margins = {
        kind: flows.groupby(["year", end], as_index=False).flow.sum().set_axis(["year", "zone", "count"], axis=1)
        for kind, end in (("out_migration", "origin"), ("in_migration", "destination"))
    }
    toml = '[flows]\nfile = "flows.csv"\nabsent = "unknown"\n'
    every = flows.set_index(["year", "origin", "destination"]).flow.unstack(fill_value=0).stack().rename("flow")
    listed = every.sample(frac=0.3, random_state=0).reset_index()
    study = zc.load(write_towns(tmp_path, 600, toml, flows=listed, **margins), **PLAIN)
    assert zc.calibrate(study, kernel="grouped").migration.destinations.deterrence.beta == pytest.approx(1.7, abs=0.02)


@pytest.mark.parametrize("far", [None, np.linspace(0.5, 2, ZONES, dtype=np.float32)])
def test_products_are_those_of_the_matrix_that_it_stands_for(models, far):
    matrix, values = replace(models[1].kernels.matrices[0], far=far), np.random.default_rng(0).uniform(size=(ZONES, 3))
    full = matrix.dense()
    assert full.min() == 0 == np.trace(full)
    assert matrix.tree.places.shape[1] < ZONES / 2
    np.testing.assert_allclose(matrix.product(values, outward=False), full @ values, rtol=1e-6)
    np.testing.assert_allclose(matrix.product(values, outward=True), full.T @ values, rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"what": "attractiveness", "region": "Town 2", "times": 1.3},
        {"what": "beta", "add": -0.1},
        {"what": "beta", "region": "Town 1", "add": -0.2},
        {"what": "distance", "region": "Town 1", "and_region": "Town 2", "times": 0.5},
        {"what": "distance", "zones": "Z0001", "and_zones": "Z0002", "times": 0.7, "through": True},
        {"what": "population", "region": "Town 3", "add": 5000, "from": 2030},
    ],
)
def test_totals_are_those_of_the_dense_kernel(models, change):
    dense, grouped = (zc.project(model, to=2035, scenario={"change": [change]}) for model in models)
    assert_sound(grouped.components, grouped.population)
    for exact, near in ((dense, grouped), (dense.baseline, grouped.baseline)):
        error = np.abs(totals(near) / totals(exact) - 1)
        assert error.mean() < 0.0005
        assert error.max() < 0.005
    effects = [totals(result) - totals(result.baseline) for result in (dense, grouped)]
    assert np.abs(effects[1] - effects[0]).sum() < 0.1 * np.abs(effects[0]).sum()


@pytest.mark.long
def test_a_link_does_not_lift_the_remote_neighbours_of_its_end(real):
    """Without factors for far zones, southern Utah shares the gain of Las Vegas, and is 4% too large."""
    study = real("us_counties").with_settings(special_zones=False, **PLAIN)
    largest = np.array(study.zones.codes)[np.argsort(-study.totals)].tolist()
    link = {"what": "distance", "zones": largest[0], "and_zones": largest[7], "times": 0.5, "through": True}
    dense, grouped = (
        totals(zc.project(zc.calibrate(study, kernel=kernel), scenario={"change": [link]}))
        for kernel in ("dense", "grouped")
    )
    error = np.abs(grouped / dense - 1)
    assert error.mean() < 0.0005
    assert error.max() < 0.01


def test_flows_add_up_without_the_matrix(models):
    result = zc.project(models[1], to=2025)
    flows, matrix = period_flows(result, 0), result.flow_matrix(2020)
    np.testing.assert_allclose(matrix.sum(axis=0), result.components.in_migration[0], rtol=1e-4)
    region = result.study.zones.frame.region.factorize()[0]
    members = np.eye(region.max() + 1)[region]
    np.testing.assert_allclose(flows.leaving(region == 1), matrix[region == 1].sum(axis=0), rtol=1e-5)
    np.testing.assert_allclose(flows.within(region), np.diag(members.T @ matrix @ members), rtol=1e-3)
    assert np.abs(flows.between(region) - members.T @ matrix @ members).sum() < 0.002 * matrix.sum()
    listed = result.flows().nlargest(50, "flow")
    np.testing.assert_allclose(listed.flow, np.sort(matrix.ravel())[:-51:-1], rtol=1e-6)


def test_a_saved_model_keeps_its_kernel(study, models, tmp_path):
    models[1].save(tmp_path)
    np.testing.assert_allclose(*(totals(zc.project(m, to=2025)) for m in (zc.calibrate(study, tmp_path), models[1])))


def test_what_needs_the_dense_kernel_is_refused_at_once(study, monkeypatch):
    assert "The full model needs the dense kernel" in problems(zc.calibrate, study, "full", kernel="grouped")
    folder = study.sources.folder
    assert "[model] terms needs the dense kernel" in problems(zc.load, folder, kernel="grouped", terms=["bend"])
    assert "[model] terms needs the dense kernel" in problems(zc.calibrate, study, kernel="grouped", terms=["bend"])
    monkeypatch.setattr("zonecast.study.scale.MOST_DENSE", 1000)
    monkeypatch.setenv("ZONECAST_MEMORY_GB", "0.1")
    assert "far zones can be grouped" in problems(zc.load, folder, terms=["bend"])
    assert zc.calibrate(zc.load(folder)).migration.destinations.deterrence.is_grouped


@pytest.mark.slow
def test_a_large_run_forms_no_array_of_all_pairs(tmp_path, monkeypatch, blank_charts):
    def refuse(*arguments):
        raise AssertionError("an array of all pairs")

    folder = write_towns(tmp_path / "study", ZONES)
    monkeypatch.setattr("zonecast.study.scale.MOST_DENSE", 1000)
    for name in ("boundaries.zones", "accounts.flows", "spatial.allocation", "spatial.grouped_matrix"):
        monkeypatch.setattr(f"zonecast.{name}.require_pairs", refuse)
    link = {"what": "distance", "zones": "Z0001", "and_zones": "Z0002", "times": 0.5, "through": True}
    result = zc.project(zc.calibrate(zc.load(folder)), to=2030, scenario={"change": [link]})
    assert "map.html" in result.save(tmp_path / "out", sum_by="ward", flows_by_age=True)["files"]
    assert not {"distance", "adjacency"} & set(vars(result.study.zones))
    assert len(zc.load(folder, merge="region").zones) == 20
