import numpy as np
import pytest
from support import AGES, CODES, SEXES, declare, grid, moves, people, projected, write_study

import zonecast as zc
from zonecast.accounts import build_accounts
from zonecast.accounts.credibility import credible_factors

YEARS = range(2015, 2020)


def accounts_of(folder, **settings):
    return build_accounts(zc.load(folder, accounts="forecast", **settings)).accounts


def test_tables_of_different_ages_are_reconciled_with_totals_kept(tmp_path):
    singles = [*map(str, range(100)), "100+"]
    deaths = grid(
        "deaths",
        lambda row: 3 + row.Index % 19,
        year=YEARS,
        zone=CODES,
        sex=SEXES,
        age=["0", "1-4", *AGES[1:]],
    )
    flows = grid("flow", 2.5, year=YEARS, origin=CODES, destination=CODES, sex=SEXES, age=[*AGES[:16], "80+"])
    population = grid("population", 400, year=[2015, 2020], zone=CODES, sex=SEXES, age=singles)
    accounts = accounts_of(write_study(tmp_path, population=population, deaths=deaths, flows=flows))
    assert accounts.deaths.sum() == pytest.approx(deaths.deaths.sum() / 5)
    np.testing.assert_allclose(accounts.out_migration.sum(axis=(1, 2)), 3 * 2 * 17 * 2.5)
    np.testing.assert_allclose(accounts.in_migration.sum(axis=(1, 2)), 3 * 2 * 17 * 2.5)


def test_fine_tables_give_the_shape_and_recent_ones_the_level(tmp_path):
    old = grid("births", [100, 300], year=[2010], age=["20-24", "35-39"])
    new = grid("births", [500, 1000, 1500, 2000], year=YEARS, zone=CODES)
    toml = declare("births", file="new.csv") + declare("births", file="old.csv", absent="zero")
    births = accounts_of(write_study(tmp_path, toml, population=people(years=[2015, 2020]), old=old, new=new)).births
    np.testing.assert_allclose(births.sum(axis=1), [2500, 5000, 7500, 10000], rtol=1e-6)
    assert births[:, 4:6].sum() / births.sum() == pytest.approx(0.25, abs=0.005)
    assert births[:, 7:9].sum() / births.sum() == pytest.approx(0.75, abs=0.005)


@pytest.mark.parametrize(("age_at", "cohorts"), [("start", {5: 100}), ("end", {4: 100}), ("event", {4: 50, 5: 50})])
def test_ages_become_period_cohorts(tmp_path, age_at, cohorts):
    table = grid("count", 100, year=[2015], age=["20-24"])
    toml = declare("immigration", interval=5, age_at=age_at)
    counts = accounts_of(
        write_study(tmp_path, toml, population=people(years=[2015, 2020]), immigration=table)
    ).immigration
    found = {cohort: count for cohort, count in enumerate(counts.sum(axis=(0, 1))) if count > 1e-6}
    assert found == pytest.approx(cohorts, rel=0.12)
    assert sum(found.values()) == pytest.approx(100)


def test_arrivals_beyond_departures_are_external(tmp_path):
    out, into = (grid("count", count, year=YEARS, zone=CODES) for count in (100, 130))
    accounts = accounts_of(
        write_study(tmp_path, population=people(years=[2015, 2020]), out_migration=out, in_migration=into)
    )
    totals = [getattr(accounts, name).sum() for name in ("out_migration", "in_migration", "immigration")]
    assert totals == pytest.approx([2000, 2000, 600])


def test_rates_given_come_back(tmp_path):
    mortality = grid("rate", 0.02, year=[2019], sex=SEXES, age=AGES)
    fertility = grid("rate", [0, 0.1, 0.1, 0.1, 0.1, 0, 0], year=[2019], age=AGES[3:10])
    model = zc.calibrate(zc.load(write_study(tmp_path, mortality=mortality, fertility=fertility)))
    # Within each age group the rates keep the standard curve's slope, which cancels over a cohort's life.
    np.testing.assert_allclose(model.rates.mortality[..., 8:16], 0.02, rtol=0.01)
    assert model.rates.mortality.mean(axis=(0, 1))[:17] @ model.study.ages.duration[:17] == pytest.approx(
        0.02 * 82.5, rel=0.01
    )
    np.testing.assert_allclose(5 * model.rates.fertility.sum(axis=1), 2.0, rtol=0.01)


def test_small_cells_borrow_and_large_ones_do_not():
    random = np.random.default_rng(0)
    expected = np.repeat([0.5, 5000], 100)[:, None, None] * np.ones((1, 2, 5))
    truth = random.gamma(100, 0.01, (200, 1, 1))
    observed = random.poisson(expected * truth).astype(float)
    factors = credible_factors(observed, expected, borrow_level=True)
    assert np.abs(factors - truth)[:100].mean() < np.abs(observed / expected - truth)[:100].mean() / 5
    assert np.abs(factors - truth)[100:].max() < 0.03
    assert (factors * expected).sum() == pytest.approx(observed.sum())


def test_nothing_that_ends_after_the_base_year_is_used(tmp_path):
    result = projected(write_study(tmp_path, flows=moves(years=[2020])))
    assert "flows.csv is not used" in result.model.assumptions[0]
    assert not result.study.of("flows")
