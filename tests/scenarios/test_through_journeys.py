"""A link that carries through journeys, against a shortest-path search."""

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall
from support import problems, warned

import zonecast as zc
from zonecast.scenarios.through_journeys import with_through_journeys

LINK = {"what": "distance", "zones": "ON", "and_zones": "AB", "times": 0.3}


def flows_under(canada, change):
    flows = zc.project(canada, to=1976, scenario={"change": change}).flow_matrix(1971)
    return lambda origin, destination: flows[tuple(map(canada.study.zones.codes.index, (origin, destination)))]


@pytest.mark.parametrize("others", [[7], [7, 8, 20]])
def test_distances_are_those_of_the_shortest_paths(others):
    places = np.random.default_rng(0).uniform(0, 100, (30, 2))
    before = np.hypot(*(places[:, None] - places).T)
    ends = np.arange(30) == 3, np.isin(np.arange(30), others)
    link = np.outer(*ends) | np.outer(*ends).T
    after = np.where(link, 0.4 * before, before)
    found, shortest = with_through_journeys(before, after, ends, ""), floyd_warshall(after)
    assert (found >= shortest - 1e-9).all()  # a search may cross the link twice
    assert (found < after).sum() > 20
    if len(others) == 1:
        np.testing.assert_allclose(found, shortest)


def test_a_shortcut_in_the_users_own_costs_is_left_alone():
    before = np.array([[1, 10, 100.0], [10, 1, 10], [100, 10, 1]])
    after = before - 2 * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    assert with_through_journeys(before, after, (np.eye(3)[0], np.eye(3)[1]), "")[0, 2] == 98


def test_journeys_beyond_the_ends_gain_only_if_they_go_through(canada):
    usual, direct, through = (flows_under(canada, change) for change in ([], LINK, LINK | {"through": True}))
    assert direct("QC", "BC") == pytest.approx(usual("QC", "BC"), rel=0.01)
    assert through("QC", "BC") > 1.2 * usual("QC", "BC")


def test_through_is_only_for_a_link_that_shortens(canada):
    assert "Remove through" in problems(
        zc.project, canada, scenario={"change": {"what": "beta", "add": 1, "through": True}}
    )
    assert warned(
        zc.project(canada, scenario={"change": LINK | {"times": 2, "through": True}}), "through changes nothing"
    )
