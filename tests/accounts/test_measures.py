"""Synthetic lives with known rates, tabulated as a register and as a census would."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from support import AGES, CODES, SEXES, declare, grid, points, projected, write_study

ZONES = CODES[:3]
MOVING = np.array([[0, 0.035, 0.015], [0.008, 0, 0.01], [0.02, 0.025, 0]])
DYING, PEOPLE, TICKS = 0.01, 1_000_000, 50


@pytest.fixture(scope="module")
def tables():
    random = np.random.default_rng(11)
    first = pd.DataFrame(
        {
            "zone": random.integers(0, 3, PEOPLE),
            "sex": random.integers(0, 2, PEOPLE),
            "age": random.integers(0, 18, PEOPLE),
        }
    )
    zone, alive, last, events = first.zone.to_numpy().copy(), np.ones(PEOPLE, bool), first.zone.to_numpy().copy(), []
    for _ in range(TICKS):
        alive &= random.random(PEOPLE) > DYING * 5 / TICKS
        chances = np.cumsum(MOVING * 5 / TICKS, axis=1)
        draw = random.random(PEOPLE)
        who = np.flatnonzero(alive & (draw < chances[zone, -1]))
        to = (draw[who, None] > chances[zone[who]]).sum(axis=1)
        events.append(first.iloc[who].assign(origin=zone[who], destination=to))
        last[who], zone[who] = zone[who], to

    def count(people, name, *places):
        rows = people.groupby([*places, "sex", "age"]).size().rename(name).reset_index().assign(year=2015)
        labels = {"sex": SEXES, "age": AGES, **dict.fromkeys(places, ZONES)}
        return rows.assign(**{column: np.array(names)[rows[column]] for column, names in labels.items()})

    ends = first.assign(origin=first.zone, destination=zone)[alive]
    older = ends.assign(zone=ends.destination, age=np.minimum(ends.age + 1, 17))
    return {
        "population": pd.concat(
            [count(first, "population", "zone"), count(older, "population", "zone").assign(year=2020)]
        ),
        "moves": count(pd.concat(events), "flow", "origin", "destination"),
        "transitions": count(ends.query("origin != destination"), "flow", "origin", "destination"),
        "last_residence": count(
            older.assign(origin=last[alive]).query("origin != destination"), "flow", "origin", "destination"
        ),
        "stayers": count(ends.query("origin == destination"), "count", "zone"),
    }


def totals(folder, tables, table, measure, extra="", **settings):
    """Zone totals after 30 years, from one kind of table declared as `measure`."""
    age_at = "end" if table == "last_residence" else "start"
    toml = (
        declare("flows", measure=measure, interval=5, age_at=age_at)
        + declare("mortality")
        + declare("fertility")
        + extra
    )
    # A group of infants in 2020 keeps that count whole; nobody is born, and it is left out of the comparison.
    infants = grid("population", 0, year=[2020], zone=ZONES, sex=SEXES, age=AGES[:1])
    files = {"flows": tables[table], "stayers": tables["stayers"], "zones": points(ZONES)}
    files["population"] = pd.concat([tables["population"], infants])
    files["mortality"] = grid("rate", DYING, year=[2015], age=[*map(str, range(110)), "110+"])
    files["fertility"] = grid("rate", 0, year=[2015], age=AGES[3:9])
    result = projected(write_study(folder, toml, **files), "full", 2050, accounts="forecast", **settings)
    return result.population[-1].sum(["sex", "age"]).to_numpy()


@pytest.mark.slow
def test_moves_and_transitions_project_alike_but_not_under_the_wrong_measure(tmp_path, tables):
    moves = totals(tmp_path, tables, "moves", "moves")
    transitions = totals(tmp_path, tables, "transitions", "transitions")
    # Each rate rests on 13,000 to 50,000 events, so chance alone moves a total by about 0.5%.
    np.testing.assert_allclose(transitions, moves, rtol=0.005)
    exact = PEOPLE / 3 * np.ones(3) @ expm(35 * (MOVING - np.diag(MOVING.sum(axis=1) + DYING)))
    np.testing.assert_allclose(transitions, exact, rtol=0.01)
    for table, measure in (("moves", "transitions"), ("transitions", "moves")):
        assert np.abs(totals(tmp_path, tables, table, measure) / moves - 1).max() > 0.015


@pytest.mark.slow
@pytest.mark.parametrize("stayers", ["counted", "end-population", "deaths", "iterative"])
def test_every_way_to_stayers_agrees(tmp_path, tables, stayers):
    table = declare("stayers", interval=5, age_at="start")
    found = totals(tmp_path, tables, "transitions", "transitions", table, stayers=stayers)
    # Taking a zone's deaths as its own people's overstates the mortality of zones that gain (Rees 1989, eq. 18).
    np.testing.assert_allclose(
        found, totals(tmp_path, tables, "moves", "moves"), rtol=0.03 if stayers == "deaths" else 0.01
    )


@pytest.mark.slow
def test_last_residence_and_one_year_steps_come_close(tmp_path, tables):
    moves = totals(tmp_path, tables, "moves", "moves")
    np.testing.assert_allclose(totals(tmp_path, tables, "last_residence", "last_residence"), moves, rtol=0.03)
    np.testing.assert_allclose(totals(tmp_path, tables, "transitions", "transitions", step=1), moves, rtol=0.03)
