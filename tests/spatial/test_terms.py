"""The further terms of the gravity model, against flows that are simulated from known ones."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import declare, grid, people, problems, warned, write_study

import zonecast as zc
from zonecast.boundaries import zones_from_frame
from zonecast.maps.measures import measures
from zonecast.spatial import common_part

ALL_TERMS = ("bend", "opportunities", "region", "reach", "traits")


@dataclass
class Country:
    """Synthetic zones, with the true parts of their log deterrence."""

    frame: pd.DataFrame
    distance: np.ndarray
    size: np.ndarray
    reach: np.ndarray
    traits: np.ndarray

    def parts(self, middle):
        spread, count = np.log(self.distance / middle), len(self.size)
        is_nearer = self.distance[:, None, :] * (1 - np.eye(count))[:, None, :] <= self.distance[:, :, None]
        nearer = np.log(is_nearer @ self.size)
        region = self.frame.region.to_numpy(str)
        return {
            "bend": 0.12 * spread**2,
            "opportunities": -0.4 * np.minimum(nearer, nearer.T),
            "region": 0.7 * (region[:, None] == region),
            "reach": (self.reach[:, None] + self.reach) * spread,
            "traits": self.traits @ self.traits.T,
        }

    def means(self, terms, movers=0.3, middle=100):
        pull = self.size * self.distance**-1.2 * np.exp(sum(self.parts(middle)[term] for term in terms))
        np.fill_diagonal(pull, 0)
        return movers * self.size[:, None] * pull / pull.sum(axis=1, keepdims=True)


def country(count, seed=0):
    random = np.random.default_rng(seed)
    east, north = random.uniform([5, 47], [12, 53], (count, 2)).T
    frame = pd.DataFrame({"zone": [f"Z{k:02}" for k in range(count)], "longitude": east, "latitude": north})
    frame["region"] = [f"R{x // 2.4:.0f}{y // 2:.0f}" for x, y in zip(east, north, strict=True)]
    size, reach = random.lognormal(11.5, 0.6, count).round(), random.normal(0, 0.2, count)
    return Country(
        frame, zones_from_frame(frame).distance, size, reach - reach.mean(), random.normal(0, 0.5, (count, 2))
    )


@pytest.fixture(scope="module")
def land():
    return country(60)


def counted(means, seed=1):
    return np.random.default_rng(seed).poisson(means).astype(float)


def fit(land, flows, **options):
    return zc.fit_gravity(flows, land.distance, **{"mass": land.size, "region": land.frame.region} | options)


def assert_recovered(land, found, *, tolerance=0.03):
    for name, true in {"bend": 0.12, "opportunities": -0.4, "region": 0.7, "mass": 1}.items():
        assert found.coefficients.get(name, true) == pytest.approx(true, abs=tolerance), name
    assert np.corrcoef(found.reach, land.reach)[0, 1] > 0.98
    true, fitted = ((each - each.mean(axis=0)) @ (each - each.mean(axis=0)).T for each in (land.traits, found.traits))
    assert np.corrcoef(true.ravel(), fitted.ravel())[0, 1] > 0.98


def test_the_terms_that_matter_are_chosen_and_all_are_recovered(land):
    found = fit(land, counted(land.means(ALL_TERMS)), terms="auto")
    assert set(found.terms) >= {
        "region",
        "reach",
        "traits",
    }  # among evenly spread zones, the others are nearly distance
    assert_recovered(land, fit(land, counted(land.means(ALL_TERMS)), terms=ALL_TERMS))


def test_the_terms_are_recovered_where_small_flows_are_withheld(land):
    flows = counted(land.means(ALL_TERMS))
    listed = flows >= np.median(flows)
    totals = flows.sum(axis=1), flows.sum(axis=0)
    found = fit(land, flows * listed, terms=ALL_TERMS, listed=listed, totals=totals)
    plain = fit(land, flows * listed, listed=listed, totals=totals)
    assert found.coefficients["region"] == pytest.approx(0.7, abs=0.05)
    assert np.corrcoef(found.reach, land.reach)[0, 1] > 0.9
    assert (
        1 - common_part(flows[~listed], found.fitted[~listed])
        < (1 - common_part(flows[~listed], plain.fitted[~listed])) / 2
    )


@pytest.mark.parametrize("seed", range(4))
def test_plain_flows_keep_the_plain_model(land, seed):
    assert fit(land, counted(land.means([]), seed), constraint="doubly", mass=None, terms="auto").terms == ()


def test_small_or_sparse_studies_keep_the_plain_model(land):
    small = country(12)
    assert fit(small, counted(small.means(ALL_TERMS)), terms="auto").terms == ()
    assert not {"reach", "traits"} & set(fit(land, counted(land.means(ALL_TERMS, movers=3e-5)), terms="auto").terms)


def test_betas_by_origin_and_covariates_agree_with_statsmodels():
    land, random = country(12), np.random.default_rng(2)
    jobs, coast = random.normal(size=(2, 12))
    means = land.size * np.exp(0.3 * jobs - 0.2 * coast) * land.distance ** -random.uniform(0.8, 2, (12, 1))
    flows, (origin, destination) = (
        counted(5000 * means / means.mean(axis=1, keepdims=True) / 12),
        np.nonzero(1 - np.eye(12)),
    )
    found = zc.fit_gravity(
        flows, land.distance, mass=land.size, covariates={"jobs": jobs, "coast": coast}, beta_by_origin=True
    )
    own, cost = np.eye(12)[origin], -np.log(land.distance[origin, destination])
    design = np.column_stack([own, own * cost[:, None], np.c_[np.log(land.size), jobs, coast][destination]])
    reference = sm.GLM(flows[origin, destination], design, sm.families.Poisson()).fit().params
    np.testing.assert_allclose(found.origin_betas, reference[12:24], atol=1e-3)
    np.testing.assert_allclose(
        [found.coefficients[name] for name in ("mass", "jobs", "coast")], reference[24:], atol=1e-3
    )


def test_mistaken_terms_are_refused(land):
    flows = counted(land.means([]))
    assert "'reach'" in problems(fit, land, flows, terms=["reech"])
    assert "plain model" in problems(fit, land, flows, terms=["bend"], beta=1)
    assert "cannot have 40 traits" in problems(fit, land, flows, terms=["traits"], traits=40)


def study_of(land, folder, flows, toml=""):
    codes = land.frame.zone.tolist()
    population = people(codes).assign(population=np.repeat(land.size / 36, 36))
    rows = pd.concat(
        grid("flow", matrix, year=[2019], origin=codes, destination=codes).assign(**({"age": ages} if ages else {}))
        for ages, matrix in flows.items()
    )
    return zc.load(
        write_study(
            folder,
            declare("flows") + toml,
            zones=land.frame,
            population=population,
            flows=rows.query("origin != destination"),
        )
    )


@pytest.fixture(scope="module")
def model(land, tmp_path_factory):
    return zc.calibrate(study_of(land, tmp_path_factory.mktemp("terms"), {"": counted(land.means(ALL_TERMS, 0.05))}))


def first_flows(model, **options):
    return zc.project(model, to=2025, **options).flow_matrix(2020)


def fit_to(truth, flows):
    return common_part(truth, flows * (truth.sum(axis=1) / flows.sum(axis=1))[:, None])


def test_a_study_gains_the_terms_and_keeps_its_plain_beta(land, model):
    plain, typed = (zc.calibrate(model.study, **settings) for settings in ({"terms": []}, {"beta": 1.2}))
    assert (
        fit_to(land.means(ALL_TERMS), first_flows(model))
        > 0.97
        > 0.85
        > fit_to(land.means(ALL_TERMS), first_flows(plain))
    )
    curve = model.migration.destinations.deterrence
    assert curve.beta == plain.migration.destinations.deterrence.beta
    assert typed.migration.destinations.deterrence.fuller is None
    assert 3 * 60 < model.migration.inputs - plain.migration.inputs < 3 * 60 + 12
    assert {"reach", "trait_1", "trait_2"} <= measures(zc.project(model, to=2025)).keys()
    assert warned(zc.calibrate(model.study, beta=1.2, terms=["bend"]), "terms is ignored")
    assert zc.calibrate(
        model.study, terms=["traits"], traits=3
    ).migration.destinations.deterrence.fuller.terms.traits.shape == (60, 3)


def test_each_band_keeps_its_own_decay_beside_the_terms(land, tmp_path):
    means = land.means(ALL_TERMS, 0.02)
    by_age = {
        "0-14": means,
        "15-19": means * (land.distance / 100) ** 0.5,
        "20-24": means,
        "25-54": means,
        "55+": means,
    }
    model = zc.calibrate(
        study_of(land, tmp_path, {ages: counted(part, k) for k, (ages, part) in enumerate(by_age.items())})
    )
    bands = dict(zc.project(model, to=2025).flows_by_band(2020))
    assert fit_to(by_age["15-19"], bands["15-19"]) > max(0.9, fit_to(by_age["15-19"], bands["70+"]))
    assert fit_to(means, bands["70+"]) > 0.9


def test_a_change_of_beta_means_what_it_does_in_the_plain_model(land, model):
    scenario = {"change": {"what": "beta", "add": -0.3}}
    gain = first_flows(model, scenario=scenario)[0, 1:] / first_flows(model)[0, 1:]
    assert np.polyfit(np.log(land.distance[0, 1:]), np.log(gain), 1)[0] == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("name", ["gravity", "gravity-links", "gravity-smoothed"])
def test_the_terms_are_saved_and_can_be_edited(model, tmp_path, name):
    model = zc.calibrate(model.study, name)
    model.save(tmp_path)
    saved = zc.calibrate(model.study, tmp_path)
    np.testing.assert_allclose(first_flows(saved), first_flows(model), rtol=1e-6)
    assert saved.migration.inputs == model.migration.inputs
    zones = pd.read_csv(tmp_path / "model_zones.csv")
    zones.assign(reach=zones.reach + (zones.zone == "Z00")).to_csv(tmp_path / "model_zones.csv", index=False)
    before, after = (
        np.average(model.study.zones.distance[0], weights=first_flows(m)[0])
        for m in (model, zc.calibrate(model.study, tmp_path))
    )
    assert after > 1.2 * before


def test_the_command_fits_terms_and_draws_them(land, command, tmp_path):
    codes = land.frame.zone.tolist()
    flows = grid("flow", counted(land.means(["region", "reach"])), origin=codes, destination=codes)
    write_study(tmp_path, zones=land.frame.assign(size=land.size, slope=land.reach, jobs=land.size[::-1]), flows=flows)
    common = "gravity", tmp_path / "flows.csv", "--zones", tmp_path / "zones.csv", "--mass", "size"
    found = json.loads(
        command(
            *common, "--term", "region", "--term", "reach", "--covariate", "jobs", "--covariate", "slope", "--json"
        )[1]
    )
    assert found["coefficients"]["region"] == pytest.approx(0.7, abs=0.02)
    assert found["coefficients"]["log jobs"] == pytest.approx(0, abs=0.02)
    assert np.corrcoef(list(found["by_zone"]["reach"].values()), land.reach)[0, 1] > 0.98
    for _ in range(2):  # it knows its own files again
        assert command(*common, "--beta-by-origin", "--out", tmp_path / "out")[0] == 0
    assert (tmp_path / "out" / "report.html").read_text().count("<img") == 3
    residuals = pd.read_csv(tmp_path / "out" / "gravity_residuals.csv")
    assert residuals.residual.abs().is_monotonic_decreasing
    assert "beta" in pd.read_csv(tmp_path / "out" / "gravity_zones.csv")


def test_finlands_later_flows(real):
    models = ["gravity", "gravity-links", "full", "gravity-smoothed"]
    cpc = zc.backtest(real("finland"), 2008, to=2013, models=models).flows.set_index("model").cpc
    assert cpc["gravity"] >= 0.86
    assert cpc["gravity-links"] >= 0.89
    assert cpc["gravity-smoothed"] > cpc["full"]


@pytest.mark.slow
@pytest.mark.parametrize("terms", [["bend", "reach"], ["bend", "traits"]], ids=str)
def test_standard_errors_are_as_wide_as_the_estimates_vary(terms):
    land = country(25)
    fits = [fit(land, counted(land.means(terms, 0.05), seed), terms=terms) for seed in range(25)]
    for name in ("beta", "bend", "mass"):
        spread, error = np.std([each.coefficients[name] for each in fits]), fits[0].standard_errors[name]
        assert 0.6 < spread / error < 1.5, name


def test_an_origin_with_no_migrants_has_no_beta(land):
    flows = counted(land.means([]))
    flows[3] = 0
    found = fit(land, flows, beta_by_origin=True)
    assert np.flatnonzero(np.isnan(found.origin_betas)).tolist() == [3]
    assert np.nanstd((found.origin_betas - 1.2) / found.origin_beta_errors) == pytest.approx(1, abs=0.25)
