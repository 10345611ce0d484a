import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.spatial.distance import cdist
from support import problems

from zonecast import fit_gravity
from zonecast.spatial.migration_model import rees_input_counts

AUSTRIA = Path(__file__).parents[1] / "data" / "austria"


@pytest.mark.parametrize("constraint", ["production", "doubly"])
@pytest.mark.parametrize("decay", ["power", "exponential"])
def test_austria_equals_the_published_fits(command, constraint, decay):
    """Dennett's (2012) Austrian flows, against the statsmodels coefficients in expected.json."""
    expected = json.loads((AUSTRIA / "expected.json").read_text())["models"][f"{constraint}_{decay[:3]}"]["statsmodels"]
    options = ["--distance", "distance", "--constraint", constraint, "--decay", decay, "--json"]
    status, output, _ = command("gravity", AUSTRIA / "flows.csv", "--mass", "destination_mass", *options)
    fit = json.loads(output)
    assert status == 0
    assert fit["beta"] == pytest.approx(-expected["distance_coef"], rel=1e-7)
    assert fit["mass"] == (None if constraint == "doubly" else pytest.approx(expected["mass_coef"], rel=1e-7))
    assert fit["beta_se"] == pytest.approx(expected["distance_se_quasi"], rel=1e-6)
    assert fit["dispersion"] == pytest.approx(expected["pearson_dispersion"], rel=1e-6)
    assert (fit["cpc"], fit["srmse"]) == pytest.approx((expected["cpc"], expected["srmse"]), abs=1e-6)


def system(seed, zones=14, beta=1.4):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 300, (zones, 2))
    distance, mass = cdist(places, places) + np.eye(zones), random.lognormal(0, 1, zones)
    touching = distance < 90
    mean = np.outer(mass, mass**0.8) * distance**-beta * np.where(touching, 1.5, 1) * (1 - np.eye(zones))
    return random, distance, mass, touching, mean * 60 / mean.mean()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("constraint", ["production", "doubly"])
@pytest.mark.parametrize("decay", ["power", "exponential"])
def test_random_systems_equal_statsmodels(seed, constraint, decay):
    random, distance, mass, touching, mean = system(seed)
    flows, listed = (
        random.poisson(mean * random.gamma(5, 0.2, mean.shape)),
        random.random(mean.shape) > 0.1 * (seed % 2),
    )
    jobs = random.normal(size=len(mass))
    by_place = {} if constraint == "doubly" else {"mass": mass, "covariates": {"jobs": jobs}}
    fit = fit_gravity(
        flows, distance, constraint=constraint, decay=decay, adjacency=touching, listed=listed, **by_place
    )

    i, j = np.nonzero(listed & ~np.eye(len(mass), dtype=bool))
    x = pd.DataFrame({"beta": -(np.log(distance) if decay == "power" else distance)[i, j], "adjacency": touching[i, j]})
    places = (
        pd.get_dummies(j, prefix="to", drop_first=True)
        if constraint == "doubly"
        else pd.DataFrame({"mass": np.log(mass[j]), "jobs": jobs[j]})
    )
    x = pd.concat([x, places, pd.get_dummies(i, prefix="from")], axis=1).astype(float)
    peer = sm.GLM(flows[i, j], x, sm.families.Poisson()).fit(tol=1e-12, scale="X2")
    assert fit.coefficients == pytest.approx(peer.params[list(fit.coefficients)].to_dict(), abs=1e-6)
    assert fit.standard_errors == pytest.approx(peer.bse[list(fit.coefficients)].to_dict(), rel=1e-5)
    np.testing.assert_allclose(fit.fitted[i, j], peer.mu, rtol=1e-5)


def test_withheld_flows_are_not_taken_as_zero():
    random, distance, _, touching, mean = system(5, zones=120)
    flows = random.poisson(mean).astype(float)
    listed, totals = flows >= 15, (flows.sum(axis=1), flows.sum(axis=0))
    options = {"constraint": "doubly", "adjacency": touching}
    assert fit_gravity(flows * listed, distance, **options).beta > 1.43
    assert fit_gravity(flows * listed, distance, listed=listed, totals=totals, **options).beta == pytest.approx(
        1.4, abs=0.015
    )


def test_a_given_beta_is_held():
    _, distance, mass, touching, mean = system(1)
    fit = fit_gravity(mean, distance, beta=1.4, mass=mass, adjacency=touching)
    assert fit.coefficients == pytest.approx({"beta": 1.4, "adjacency": np.log(1.5), "mass": 0.8})


def test_a_constant_or_copied_variable_is_not_identified():
    _, distance, mass, _, mean = system(2)
    assert "flat is not identified" in problems(
        fit_gravity, mean, distance, covariates={"flat": np.full(len(mass), 3.3)}
    )
    assert "mass and twin is not" in problems(
        fit_gravity, mean, distance, mass=mass, covariates={"twin": 2 * np.log(mass)}
    )


def test_a_zone_that_nobody_leaves_or_enters():
    _, distance, _, touching, mean = system(3)
    mean[0], mean[:, 1] = 0, 0
    fit = fit_gravity(mean, distance, constraint="doubly", adjacency=touching)
    assert fit.beta == pytest.approx(1.4)
    np.testing.assert_allclose(fit.fitted, mean, atol=1e-4)


def test_rees_input_counts():
    """Rees 1989, section 6."""
    counts = rees_input_counts(zones=65, ages=91, sexes=2, periods=25, clusters=12, parameters=8, altered=0.1)
    assert list(counts.values()) == [18_928_000, 208_192, 104_322, 6_368, 683]


def synthetic_flows():
    places, people = np.arange(6.0) ** 2, np.arange(1.0, 7)
    distance = np.abs(places[:, None] - places) + np.eye(6)
    return 1000 * people / distance**2, distance, people


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"constraint": "double"}, "did you mean 'doubly'"),
        ({"decay": "Power"}, "did you mean 'power'"),
        ({"covariates": {"beta": np.arange(6)}}, "Rename it"),
        ({"covariates": {"jobs": np.ones((6, 6))}}, "jobs must have a finite number for each zone"),
        ({"mass": [1, 2]}, "mass must have"),
        ({"listed": np.ones((6, 6)), "totals": (np.ones(6), None)}, "second of totals"),
    ],
)
def test_mistaken_arguments_are_refused(arguments, words):
    assert words in problems(fit_gravity, *synthetic_flows()[:2], **arguments)


def test_data_frames_and_unknown_flows_are_taken():
    flows, distance, people = synthetic_flows()
    listed = pd.DataFrame(flows > 5)
    fit = fit_gravity(
        pd.DataFrame(flows).where(listed), distance, covariates=pd.DataFrame({"size": np.log(people)}), listed=listed
    )
    assert fit.coefficients == pytest.approx({"beta": 2, "size": 1})
    with pytest.warns(UserWarning, match="totals are ignored"):
        fit_gravity(flows, distance, totals=(flows.sum(axis=1), flows.sum(axis=0)))
