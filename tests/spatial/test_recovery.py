"""Synthetic flows from known parameters give those parameters back, through the files and the accounts."""

import numpy as np
import pytest
from support import AGES, SEXES, declare, grid, moves, points, problems, projected, write_study

import zonecast as zc
from zonecast.boundaries import geodesic_distances
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.schedules.migration import rogers_castro

ZONES, BETA, YEARS = 12, 1.3, range(2010, 2020)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    random, codes = np.random.default_rng(7), [f"Z{k}" for k in range(ZONES)]
    zones = points(codes).assign(longitude=random.uniform(0, 4, ZONES), latitude=random.uniform(50, 53, ZONES))
    truth = {
        "pull": random.lognormal(0, 0.5, ZONES),
        "gmr": random.uniform(1.5, 3, ZONES),
        "cluster": np.arange(ZONES) % 2,
    }
    truth["trend"] = truth["gmr"] * random.uniform(-0.02, 0.02, ZONES)
    curves = [
        STANDARD_MIGRATION,
        rogers_castro(**STANDARD_MIGRATION.parameters, a3=0.03, alpha3=0.2, mu3=62, lambda3=0.4),
    ]
    profiles = np.array([curve(np.arange(90) + 0.5).reshape(18, 5).mean(axis=1) for curve in curves])
    profiles /= 5 * profiles[:, :17].sum(axis=1, keepdims=True)
    distance = geodesic_distances(zones.longitude.to_numpy(), zones.latitude.to_numpy()) + np.eye(ZONES)
    shares = truth["pull"] * distance**-BETA * (1 - np.eye(ZONES))
    shares /= shares.sum(axis=1, keepdims=True)
    gmr = truth["gmr"] + truth["trend"] * (np.array(YEARS)[:, None] + 0.5 - 2017.5)
    mean = 500_000 * np.einsum("yi,ij,s,ia->yijsa", gmr, shares, [0.9, 1.1], profiles[truth["cluster"]])
    folder = write_study(
        tmp_path_factory.mktemp("simulated"),
        # The population is held still, so its two counts are not linked by these flows.
        declare("population", breaks=[2020]),
        zones=zones.assign(jobs=truth["pull"] ** 2, pull=truth["pull"], flat=1),
        population=grid("population", 500_000, year=[2010, 2020], zone=codes, sex=SEXES, age=AGES),
        flows=grid("flow", random.poisson(mean), year=YEARS, origin=codes, destination=codes, sex=SEXES, age=AGES),
    )
    return zc.load(folder), truth


def relative(values):
    return values / values.mean(axis=0)


def test_beta_attractiveness_trend_and_clusters_come_back(simulated):
    study, truth = simulated
    model = zc.calibrate(study, arrival_profiles=False).migration
    leaving, going = model.departures, model.destinations
    np.testing.assert_allclose(going.deterrence.beta, BETA, atol=0.02)
    np.testing.assert_allclose(going.attractiveness, relative(truth["pull"])[:, None] * np.ones(5), rtol=0.06)
    np.testing.assert_allclose(leaving.gmr, truth["gmr"], rtol=0.02)
    np.testing.assert_allclose(leaving.trend, truth["trend"], atol=0.002)
    np.testing.assert_allclose(leaving.sex_ratio, [[0.9, 1.1]] * ZONES, rtol=0.01)
    assert len(set(zip(leaving.cluster, truth["cluster"], strict=True))) == len(leaving.schedules) == 2


@pytest.mark.slow
def test_attractiveness_from_covariates_or_typed_in(simulated):
    study, truth = simulated
    for settings in ({"covariates": ["jobs"]}, {"attractiveness": "pull"}):
        going = zc.calibrate(study, **settings).migration.destinations
        np.testing.assert_allclose(relative(going.attractiveness[:, 0]), relative(truth["pull"]), rtol=0.01)
    assert "not identified" in problems(zc.calibrate, study, covariates=["jobs", "flat"])
    assert "not identified" in problems(zc.calibrate, study, covariates=["jobs", "pull"])
    assert "did you mean 'jobs'" in problems(zc.calibrate, study, covariates=["job"])


def test_the_gmr_follows_its_line_up_to_its_bounds(simulated):
    study, _ = simulated
    leaving = zc.calibrate(study, trend_damping=1.0, gmr_bounds=[0.7, 1.1]).migration.departures
    np.testing.assert_allclose(leaving.gmr_at(2019.5), leaving.gmr + 2 * leaving.trend)
    np.testing.assert_allclose(leaving.gmr_at(9999), leaving.gmr * np.where(leaving.trend > 0, 1.1, 0.7))
    assert not zc.calibrate(study, trend=False).migration.departures.trend.any()


def test_one_year_of_flows_gives_no_trend(tmp_path):
    assert not projected(write_study(tmp_path, flows=moves())).model.migration.departures.trend.any()


def test_zones_and_populations_are_enough(tmp_path):
    result = projected(write_study(tmp_path, "[model]\nbeta = 1.5\ngmr = 2.0"))
    assert result.levels.gmr.to_numpy() == pytest.approx(2.0)
    assert not (result.components.immigration + result.components.emigration).any()
    for words in (
        "closed to the outside",
        "standard Rogers-Castro",
        "No deaths",
        "No births",
        "attractiveness is population",
    ):
        assert words in " ".join(result.model.assumptions)
    flows, distance, size = (
        result.flow_matrix(2020),
        result.study.zones.distance,
        result.components.start[0].to_numpy(),
    )
    assert flows[0, 1] / flows[0, 2] == pytest.approx(
        size[1] / size[2] * (distance[0, 1] / distance[0, 2]) ** -1.5, rel=1e-3
    )


def test_without_flows_or_beta_the_assumed_beta_is_stated(tmp_path):
    assert "beta is taken as 1.5" in " ".join(projected(write_study(tmp_path)).model.assumptions)
