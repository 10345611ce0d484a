# ruff: noqa: E501
from dataclasses import replace

import numpy as np
import pytest

from zonecast.accounts import Rates
from zonecast.projection import Period, Stepper, growth_matrix, net_rate_matrix, project_matrix, stable_matrix
from zonecast.schedules import Ages
from zonecast.spatial.allocation import Allocation, Kernels


def no_rates(zones, ages):
    zero = np.zeros((zones, 2, len(ages) + 1))
    return Rates(zero, zero[:, 0], 0.5, zero, zero, zero, zero)


def random_system(seed, ages, zones=25):
    random, shape = np.random.default_rng(seed), (zones, 2, len(ages) + 1)
    rates = replace(
        no_rates(zones, ages),
        mortality=random.uniform(0, 0.1, shape),
        fertility=random.uniform(0, 0.1, shape[::2]) * (ages.cohort_ages > 10),
        female_share=0.48,
        immigrants=random.uniform(0, 50, shape),
        emigration=random.uniform(0, 0.03, shape),
    )
    matrices = tuple(random.lognormal(0, 2, (zones, zones)) * (1 - np.eye(zones)) for _ in range(3))
    kernels = Kernels(matrices, random.integers(0, 3, 2 * shape[2]))
    allocation = Allocation(kernels, random.lognormal(0, 1, (zones, 2 * shape[2])))
    return random.uniform(0, 5000, (zones, 2, len(ages))), rates, random.uniform(0, 0.25, shape), allocation


@pytest.mark.parametrize(("seed", "ages"), [(0, Ages(5, 40)), (1, Ages(1, 20))])
def test_the_matrix_free_step_equals_a_dense_solve(seed, ages):
    """Rees 1989, eq. 28, 29 and 37: (I + M/2) P1 = (I - M/2) P0 + immigrants, solved for each cohort."""
    population, rates, out_rates, allocation = random_system(seed, ages)
    identity, cohorts = np.eye(len(population)), len(ages) + 1

    def dense(sex, cohort, start):
        column = sex * cohorts + cohort
        shares = (
            allocation.kernels.matrices[allocation.kernels.of_column[column]] * allocation.attractiveness[:, column]
        )
        moving = out_rates[:, sex, cohort, None] * shares / shares.sum(axis=1, keepdims=True)
        exits = moving.sum(axis=1) + (rates.mortality + rates.emigration)[:, sex, cohort]
        m = (np.diag(exits) - moving.T) * (ages.step if cohort else ages.step / 2)
        return np.linalg.solve(identity + m / 2, (identity - m / 2) @ start + rates.immigrants[:, sex, cohort])

    end = np.array([[dense(sex, c, population[:, sex, c - 1]) for c in range(1, cohorts)] for sex in (0, 1)]).transpose(
        2, 0, 1
    )
    births = (ages.step * rates.fertility[:, 1:] * (population[:, 0] + end[:, 0]) / 2).sum(axis=1)
    infants = np.array([dense(0, 0, 0.48 * births), dense(1, 0, 0.52 * births)]).T
    expected = np.dstack([infants, end[..., :-2], end[..., -2:].sum(axis=-1)])
    outcome = Stepper(ages).advance(population, Period(rates, out_rates, allocation))
    np.testing.assert_allclose(outcome.population, expected, rtol=1e-8)
    flows = allocation.flows(outcome.accounts.out_migration.reshape(len(population), -1))
    np.testing.assert_allclose(flows.sum(axis=0), outcome.accounts.in_migration.sum(axis=(1, 2)), rtol=1e-8)


@pytest.mark.parametrize("measure", ["moves", "transitions"])
def test_rates_beyond_two_a_step_leave_nobody_negative(measure):
    ages = Ages(5, 40)
    population, rates, out_rates, allocation = random_system(2, ages)
    rates = replace(rates, mortality=np.full_like(out_rates, 0.7))
    accounts = Stepper(ages, measure=measure).advance(population, Period(rates, 4 * out_rates, allocation)).accounts
    assert accounts.end.min() > -1e-8
    assert accounts.in_migration.sum() == pytest.approx(accounts.out_migration.sum())


def test_east_anglia_1966_to_1971():
    """Rees 1989, Table 2. Only the rates into East Anglia are printed, so nobody else leaves the other regions."""
    ages, women = Ages(5, 80), np.zeros((3, 2, 17))
    women[:, 0, :16] = [
        [61339, 54822, 52048, 57528, 48563, 43869, 44117, 46988, 49972, 46676, 49044, 50204, 46674, 41448, 33363, 51445],
        [690681, 605573, 549814, 649508, 589862, 526277, 503437, 529649, 567230, 539789, 573830, 563692, 506120, 428726, 349234, 547793],
        [1484932, 1349948, 1225832, 1343169, 1122686, 1026140, 1008803, 1079708, 1172384, 1102766, 1149173, 1145995, 1053987, 910230, 705316, 943241],
    ]  # fmt: skip
    staying, *arriving = np.array([
        [896285, 854937, 886797, 898113, 808267, 797500, 851991, 884444, 909934, 924818, 934077, 941991, 926341, 898016, 854806, 772772, 559355, 0],
        [6382, 8059, 6179, 4898, 10910, 12813, 8292, 6978, 5483, 4802, 4485, 4496, 6486, 3047, 4726, 4201, 2990, 0],
        [3113, 2993, 2179, 2003, 4222, 4236, 3353, 2215, 1888, 3548, 3428, 3415, 906, 1529, 2326, 2280, 1738, 0],
    ]) / 1e6  # fmt: skip
    mortality, out_rates, fertility = np.zeros((3, 2, 18)), np.zeros((3, 2, 18)), np.zeros((3, 18))
    mortality[0, 0], out_rates[1:, 0] = (
        2 * (1 - staying) / (1 + staying) / ages.duration,
        arriving / ages.duration,
    )
    fertility[0, 3:11] = np.array([0.070289, 0.555093, 0.901572, 0.593195, 0.266617, 0.097626, 0.017037, 0.000933]) / 5
    mothers = women[1:, 0, 4] * (1 - out_rates[1:, 0, 5] * 5 / 2)
    fertility[1:, 5] = np.array([656_985, 1_440_960]) / 0.484047 / mothers / 5  # the printed births of girls
    rates = replace(no_rates(3, ages), mortality=mortality, fertility=fertility, female_share=0.484047)
    to_east_anglia = Allocation(
        Kernels((np.array([[0, 1.0, 0], [1, 0, 0], [1, 0, 0]]),), np.zeros(36, int)), np.ones((3, 36))
    )

    outcome = Stepper(ages, measure="transitions").advance(women, Period(rates, out_rates, to_east_anglia))
    printed = [
        62452,
        55299,
        51893,
        59255,
        51043,
        45181,
        44766,
        47699,
        53099,
        49800,
        52703,
        51200,
        45068,
        39573,
        28857,
        32053,
    ]
    np.testing.assert_allclose(outcome.population[0, 0, 1:], printed, atol=1)
    births = [outcome.accounts.births[0].sum(), outcome.accounts.start[0, 0, 0], outcome.population[0, 0, 0]]
    np.testing.assert_allclose(births, [124_773, 60_396, 62_811], atol=5)


def test_mora_bora():
    """Rogers 2015, 2.3.3."""
    matrix = growth_matrix([0, 1 / 2], [[0, 1 / 4], [1 / 2, 0]])
    assert matrix.tolist() == [[3 / 4, 1 / 2], [1 / 4, 1]]
    assert project_matrix(matrix, [16, 32], 2).tolist() == [[16, 32], [28, 36], [39, 43]]
    assert project_matrix(net_rate_matrix(matrix, [16, 32]), [16, 32], 2)[-1].tolist() == [49, 40.5]


def test_stable_shares():
    """Rogers 2015, 2.3.4."""
    assert np.hstack(stable_matrix([[3 / 4, 1 / 2], [1 / 4, 1 / 2]])) == pytest.approx([0, 2 / 3, 1 / 3])
    assert np.hstack(stable_matrix([[5 / 6, 1 / 4], [1 / 4, 5 / 6]])) == pytest.approx([0.0833, 0.5, 0.5], abs=1e-4)


def test_capped_admissions_are_warned_of():
    ages = Ages(5, 40)
    population, rates, out_rates, allocation = random_system(0, ages)
    period = Period(replace(rates, immigration=np.full_like(out_rates, 0.4)), out_rates, allocation)
    with pytest.warns(UserWarning, match="Immigration is capped"):
        Stepper(ages).advance(population, period)


def test_the_flows_of_a_pool_have_its_departures_and_arrivals():
    random = np.random.default_rng(0)
    departures, pool = (
        random.uniform(10, 90, (6, 4)),
        Allocation(Kernels((), np.zeros(4, int)), random.uniform(1, 3, (6, 4))),
    )
    flows = pool.flows(departures)
    assert not np.diag(flows).any()
    np.testing.assert_allclose(flows.sum(axis=1), departures.sum(axis=1))
    np.testing.assert_allclose(flows.sum(axis=0), pool.among(np.arange(4))(departures).sum(axis=1), rtol=1e-6)
