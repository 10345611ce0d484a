import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, logm
from support import (
    AGES,
    CODES,
    SEXES,
    assert_sound,
    declare,
    grid,
    moves,
    people,
    points,
    problems,
    warned,
    write_study,
)

import zonecast as zc
from zonecast.model.trends import STEADY
from zonecast.projection import project_matrix
from zonecast.projection.groups import migration_kinds

HEALTH = ["active", "dependent"]
SINGLE_AGES = range(116)


def split(table, shares):
    value = table.columns[-1]
    return pd.concat([table.assign(group=name, **{value: table[value] * share}) for name, share in shares.items()])


def by_birthplace(table, zone):
    """Seven in ten are in the zone of their birth."""
    return split(table, {code: np.where(table[zone] == code, 0.7, 0.1) for code in CODES})


def run(folder, toml="", to=None, **tables):
    result = zc.project(zc.calibrate(zc.load(write_study(folder, toml, **tables), **STEADY)), to=to)
    assert_sound(result.components, result.population)
    return result


def changes(rates, value="rate"):
    return pd.DataFrame({"year": 2019, "from": HEALTH, "to": HEALTH[::-1], value: rates})


def health_study(folder, toml="", **tables):
    """One zone, with rates that are the same at all ages."""
    tables = {
        "zones": points(["A"]),
        "population": split(people(["A"]), {"active": 0.9, "dependent": 0.1}),
        "mortality": grid("rate", [0.02, 0.06], year=[2019], sex=SEXES, age=SINGLE_AGES, group=HEALTH),
        "transitions": changes([0.03, 0.05]),
        **tables,
    }
    return zc.calibrate(zc.load(write_study(folder, toml, **tables), step=1, **STEADY))


def test_row_12_swedish_women_by_region_and_marital_status():
    """Rogers 2015, section 7.4."""
    regions = [[0.985161, 0.003859], [0.019210, 0.999471]]
    np.testing.assert_allclose(project_matrix(regions, [766_565, 3_331_971], 1)[1], [768_048, 3_344_933], atol=2)
    statuses = [
        [0.981878, 0.019318, 0.000309, 0.007977],
        [0.022760, 0.965736, 0.001036, 0.038766],
        [0, 0.013204, 0.952746, 0],
        [0, 0.014793, 0, 0.951772],
    ]
    later = project_matrix(statuses, [1_659_430, 1_890_436, 385_070, 163_599], 1)[1]
    np.testing.assert_allclose(later, [1_667_300, 1_870_171, 391_835, 183_675], atol=2)


def test_row_13_northeast_to_south_by_birthplace():
    """Rogers 2015, Table 4.1. The regions are Northeast, Midwest, South and West."""
    flows = np.zeros((4, 4, 4))
    flows[:, 0, 2] = 1_216_170, 90_654, 262_102, 34_825
    kinds = {name: matrix[0, 2] for name, matrix in migration_kinds(flows, np.eye(4, dtype=bool)).items()}
    assert kinds == {"primary": 1_216_170, "return": 262_102, "onward": 125_479}
    at_risk = sum(
        kinds[name] / chance for name, chance in (("primary", 0.0323), ("return", 0.1096), ("onward", 0.0758))
    )
    assert sum(kinds.values()) / at_risk == pytest.approx(0.0385, abs=5e-5)


def test_row_14_two_health_states_with_entrants(tmp_path):
    """Rogers 2015, section 7.2.1: by its matrix, and then through a study with that matrix's rates."""
    matrix, start = np.array([[0.80059, 0.19405], [0.10378, 0.53119]]), np.array([11_629_247, 1_452_109])
    entrants, printed = np.array([2_982_821, 302_179]), [12_574_861, 2_280_388]
    assert (np.abs(project_matrix(matrix, start, 1)[1] + entrants - printed) <= [2, 25]).all()
    rates = logm(matrix) / 2
    model = health_study(
        tmp_path,
        population=grid(
            "population",
            lambda row: 1e-3 + start[HEALTH.index(row.group)] * (row.age == "70-74"),
            year=[2020],
            zone=["A"],
            age=AGES,
            group=HEALTH,
        ),
        mortality=grid("rate", -rates.sum(axis=0), year=[2019], sex=SEXES, age=SINGLE_AGES, group=HEALTH),
        transitions=changes([rates[1, 0], rates[0, 1]]),
    )
    survivors = zc.project(model, to=2022).groups[-1].sum(["zone", "sex", "age"])
    # Rates as high as 0.4 a year show the second-order error of the step.
    np.testing.assert_allclose(survivors + entrants, printed, rtol=0.001)


def test_active_life_expectancy_is_that_of_the_markov_chain(tmp_path):
    model = health_study(tmp_path)
    years = np.linalg.inv([[0.05, -0.03], [-0.05, 0.11]])
    for group, expected in zip(HEALTH, years, strict=True):
        table = zc.life_table(model, age=65, group=group).zones
        np.testing.assert_allclose(table[["years_in_active", "years_in_dependent"]].iloc[0], expected, rtol=0.002)


def test_transitions_as_rates_counts_or_chances_agree(tmp_path):
    def later(name, toml="", **table):
        toml = toml and toml + declare("mortality")
        return zc.project(health_study(tmp_path / name, toml, **table)).groups[-1].sum(["zone", "sex", "age"])

    chances = expm(np.array([[-0.03, 0.03], [0.05, -0.05]]))[[0, 1], [1, 0]]
    counts = changes(36_000 * np.array([0.9 * 0.03, 0.1 * 0.05]), "count")
    np.testing.assert_allclose(later("counts", transitions=counts), later("rates"), rtol=1e-6)
    as_chances = later("chances", declare("transitions", measure="transitions"), transitions=changes(chances))
    np.testing.assert_allclose(as_chances, later("rates"), rtol=1e-6)


@pytest.mark.parametrize("tables_by_group", [False, True])
def test_groups_with_equal_rates_sum_to_the_ungrouped_projection(tmp_path, tables_by_group):
    counts = {"births": 400, "deaths": [500, 700], "immigration": 90, "emigration": 60}
    tables = {
        kind: grid("count" if "gration" in kind else kind, n, year=[2019], zone=CODES) for kind, n in counts.items()
    }
    tables |= {"flows": moves(), "population": people()}
    shares = {"active": 0.75, "dependent": 0.25}
    grouped = {
        kind: split(table, shares) if tables_by_group or kind == "population" else table
        for kind, table in tables.items()
    }
    whole, parts = (
        run(tmp_path / "whole", **tables),
        run(tmp_path / "parts", transitions=changes([0.1, 0.02]), **grouped),
    )
    np.testing.assert_allclose(parts.groups.sum("group"), whole.population, rtol=1e-6)
    np.testing.assert_allclose(parts.flow_matrix(2040), whole.flow_matrix(2040), rtol=1e-6)
    assert parts.groups.sel(group="dependent")[-1].sum() > 0.6 * whole.population[-1].sum()


def test_a_group_keeps_its_own_rates(tmp_path):
    births = grid("births", [300, 900], year=[2019], zone=CODES, group=HEALTH)
    result = run(tmp_path, population=split(people(), dict.fromkeys(HEALTH, 0.5)), births=births, to=2025)
    infants = result.groups[-1].sel(age=0).sum(["zone", "sex"])
    assert infants[1] / infants[0] == pytest.approx(3, rel=0.01)


def test_newborns_and_immigrants_join_the_groups_that_are_named(tmp_path):
    result = run(
        tmp_path,
        '[groups]\nnewborns = "native"\nimmigrants = "foreign"',
        population=split(people(), {"native": 1.0, "foreign": 0.0}),
        immigration=grid("count", 100, year=[2019], zone=CODES, age=["20-24"]),
    )
    foreign = result.groups.sel(group="foreign")[-1].sum(["zone", "sex"])
    assert foreign.sum() == pytest.approx(25 * 400, rel=0.02)
    assert foreign.sel(age=slice(0, 15)).sum() < 0.01


def test_flows_by_birthplace_are_reproduced_with_a_pull_to_home(tmp_path):
    flows = grid(
        "flow",
        lambda row: 400 if row.group == row.origin else 150 if row.group == row.destination else 30,
        year=[2019],
        origin=CODES,
        destination=CODES,
        group=CODES,
    ).query("origin != destination")
    population = by_birthplace(grid("population", 10_000, year=[2020], zone=CODES, sex=SEXES, age=AGES), "zone")
    result = run(tmp_path, population=population, flows=flows, to=2025)
    kinds = result.flows_by_birthplace()[["primary", "return", "onward"]]
    np.testing.assert_allclose(kinds.sum(axis=1), result.flows().flow)
    np.testing.assert_allclose(kinds.sum() / kinds.sum().sum(), np.array([400, 150, 60]) / 610, atol=0.02)
    assert (np.diag(result.model.grouping.pull) > 4 * np.median(result.model.grouping.pull)).all()
    assert (np.diag(result.groups[-1].sel(age=0).sum("sex")) > 0.95 * result.population[-1].sel(age=0).sum("sex")).all()


@pytest.mark.slow
def test_home_pull_lengthens_life_at_home_and_growth_is_still_stable(tmp_path):
    tables = {"population": by_birthplace(people(), "zone"), "flows": moves().assign(flow=900)}
    plain, pulled = (run(tmp_path / f"{k}", f"[groups]\nhome_pull = {k}", to=2520, **tables) for k in (1, 4))
    assert (zc.life_table(pulled.model).zones.retention > zc.life_table(plain.model).zones.retention).all()
    last = pulled.population[-1]
    np.testing.assert_allclose(zc.stable_growth(pulled.model).population, last / last.sum(), rtol=2e-3)


@pytest.mark.slow
def test_groups_go_through_plans_draws_merging_and_files(tmp_path, command):
    population = split(people(), {"active": 0.8, "dependent": 0.2, "Total": 1.0})
    mortality = grid("rate", [0.01, 0.03], year=[2019], group=HEALTH)
    zones = points().assign(region=["N", "N", "S", "S"])
    folder = write_study(tmp_path / "study", zones=zones, population=population, mortality=mortality, flows=moves())
    plan = {"change": [{"what": "population", "zones": ["A"], "add": 500, "to": 2045}]}
    result = zc.project(zc.calibrate(zc.load(folder)), scenario=plan, draws=3)
    assert result.zones["difference"][0] == pytest.approx(500, rel=0.005)
    assert command("run", folder, "--merge", "region", "--out", tmp_path / "out")[0] == 0
    table = pd.read_csv(tmp_path / "out" / "population_by_group.csv").query("year == 2020")
    np.testing.assert_allclose(table.groupby("group").population.sum(), [288_000, 72_000])


def test_mistakes_with_groups_are_named(tmp_path):
    misspelt = changes([0.1, 0.1]).replace("dependent", "dependant")
    assert "transitions.csv, rows 3: no group 'dependant' (did you mean 'dependent'?)" in problems(
        health_study, tmp_path / "a", transitions=misspelt
    )
    assert "the rate is missing" in problems(health_study, tmp_path / "e", transitions=changes([0.1, np.nan]))
    assert "newborns: no group 'activ'" in problems(health_study, tmp_path / "b", '[groups]\nnewborns = "activ"')
    assert "one group named after each zone" in problems(health_study, tmp_path / "c", "[groups]\nhome_pull = 2")
    assert "the population has no groups" in problems(health_study, tmp_path / "d", population=people(["A"]))


@pytest.mark.parametrize("closure", ["gross-rates", "net-rates", "in-rates-out-flows"])
def test_immigrants_join_their_group_under_every_closure(tmp_path, closure):
    result = run(
        tmp_path,
        f'[groups]\nnewborns = "native"\nimmigrants = "foreign"\n[model]\nclosure = "{closure}"',
        population=split(people(), {"native": 1.0, "foreign": 0.0}),
        immigration=grid("count", 100, year=[2019], zone=CODES),
        to=2025,
    )
    assert float(result.groups.sel(group="foreign")[-1].sum()) == pytest.approx(5 * 400, rel=0.03)


def changes_of(folder, tables, **settings):
    toml = "".join(declare("transitions", file=f"{name}.csv", **keys) for name, (_, keys) in tables.items())
    population = split(people(), {"a": 1.0, "b": 0.0, "c": 0.0})
    folder = write_study(folder, toml, population=population, **{name: rows for name, (rows, _) in tables.items()})
    result = zc.project(zc.calibrate(zc.load(folder, **settings)), to=2025)
    end = result.groups[-1].sel(age=slice(30, 34)).sum(["zone", "sex", "age"])
    return (end / end.sum()).to_numpy(), result


def test_every_table_of_transitions_is_used(tmp_path):
    by_age = pd.DataFrame({"year": [2019], "from": "a", "to": "b", "age": "15+", "rate": 0.05})
    of_all = pd.DataFrame({"year": [2019], "from": "b", "to": "c", "rate": 0.02})
    shares, _ = changes_of(tmp_path, {"first": (by_age, {}), "second": (of_all, {})})
    in_b = 0.05 / 0.03 * (np.exp(-0.1) - np.exp(-0.25))  # the Bateman equation
    np.testing.assert_allclose(shares[:2], [np.exp(-0.25), in_b], rtol=1e-4)


def test_chances_that_no_steady_rates_give_are_met_or_warned_of(tmp_path):
    chances = pd.DataFrame({"year": 2015, "from": ["a", "b"], "to": ["b", "c"], "rate": [0.3, 0.5]})
    tables = {"chances": (chances, {"measure": "transitions", "interval": 5})}
    shares, result = changes_of(tmp_path, tables)
    np.testing.assert_allclose(shares, [0.7, 0.3, 0], atol=1e-6)
    assert result.warnings == ()
    assert warned(changes_of(tmp_path, tables, step=1)[1], "no steady rates", "--step 5")


def test_a_group_that_a_table_leaves_out_is_not_immortal(tmp_path):
    population = split(people(), {"active": 0.7, "dependent": 0.3})
    deaths = split(grid("deaths", [360, 720, 1080, 1440], year=[2019], zone=CODES), {"active": 0.7, "dependent": 0.3})
    whole = run(tmp_path / "whole", to=2025, population=population, deaths=deaths)
    partial = run(tmp_path / "partial", to=2025, population=population, deaths=deaths.query("group == 'active'"))
    assert warned(partial, "deaths.csv: no figures for the group dependent")
    np.testing.assert_allclose(partial.components.deaths, whole.components.deaths, rtol=1e-6)


def test_rates_of_transition_in_percent(tmp_path):
    assert warned(health_study(tmp_path, transitions=changes([3, 5])), "transitions.csv", "times = 0.01")
