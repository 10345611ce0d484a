import numpy as np
import pytest

from zonecast.schedules import STANDARD_MIGRATION, cluster_profiles, fit_migration
from zonecast.schedules.migration import rogers_castro

AGES = np.arange(90.0)
RETIREMENT = {"a3": 0.01, "alpha3": 0.2, "mu3": 62, "lambda3": 0.4}
OLD_AGE = {"a4": 1e-5, "alpha4": 0.08}
STUDENT = {"a5": 0.15, "alpha5": 1.2, "mu5": 18.5, "lambda5": 2}


def test_the_standard_curve_is_the_printed_formula():
    x = 23
    by_hand = 0.02 * np.exp(-0.1 * x) + 0.06 * np.exp(-0.1 * (x - 20) - np.exp(-0.4 * (x - 20))) + 0.003
    assert STANDARD_MIGRATION(x) == pytest.approx(by_hand)


@pytest.mark.parametrize("extra", [{}, OLD_AGE, RETIREMENT, RETIREMENT | OLD_AGE, STUDENT])
def test_the_fit_chooses_the_family_that_made_the_data(extra):
    truth = rogers_castro(**STANDARD_MIGRATION.parameters, **extra)
    rates = np.random.default_rng(3).poisson(truth(AGES) * 1e6) / 1e6
    fitted = fit_migration(AGES, rates, weights=1 / truth(AGES))
    assert fitted.parameters.keys() == truth.parameters.keys()
    np.testing.assert_allclose(fitted(AGES), truth(AGES), rtol=0.03)
    assert fit_migration(AGES, rates, weights=1 / truth(AGES)).parameters == fitted.parameters


def test_clusters_are_found_where_they_exist_and_not_in_noise():
    random, exposure = np.random.default_rng(0), np.full((60, 90), 3000.0)
    curves = [rogers_castro(**STANDARD_MIGRATION.parameters, **extra)(AGES) for extra in ({}, RETIREMENT, STUDENT)]
    truth, level = np.arange(60) % 3, random.uniform(0.5, 2, (60, 1))
    found = cluster_profiles(random.poisson(np.array(curves)[truth] * level * exposure), exposure)
    assert len(set(found)) == len(set(zip(found, truth, strict=True))) == 3
    noise = random.poisson(curves[0] * level * exposure)
    assert set(cluster_profiles(noise, exposure)) == {0}
    assert set(cluster_profiles(noise, exposure, 4)) == {0, 1, 2, 3}
