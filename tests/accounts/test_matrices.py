"""The worked examples of Rees's two papers of 1984, and conversions between kinds of flow table."""

import numpy as np
import pytest
from scipy.linalg import expm

from zonecast.accounts import (
    convert_interval,
    movement_accounts,
    tabulate_lives,
    three_face,
    transition_accounts,
    transitions_from_last_residence,
)

HISTORIES = [(0,), (0, 1), (0, 1, 0), (0, 1, 0, 1), (1,), (1, 0), (1, 0, 1), (1, 0, 1, 0)]  # A to H
SURVIVORS = [100_000, 20_000, 10_000, 5000, 200_000, 40_000, 20_000, 10_000]
NON_SURVIVORS = [1540, 131, 66, 33, 2242, 191, 95, 47]
INFANT_SURVIVORS = [1797, 153, 77, 38, 3586, 305, 153, 76]
INFANT_NON_SURVIVORS = [22, 1, 1, 1, 37, 2, 1, 1]


def lives(surviving, dying=(0,) * 8):
    both = [(*life, True) for life in zip(HISTORIES, surviving, strict=True)]
    return tabulate_lives(both + [(*life, False) for life in zip(HISTORIES, dying, strict=True)], 2)


def test_central_clydeside():
    """Rees 1984 (choices), Tables 4 to 6: Central Clydeside, Scotland Remainder and the rest."""
    moves = [[0, 16_200, 32_215 - 16_200], [9115, 0, 0], [16_865 - 9115, 0, 0]]
    accounts = movement_accounts([124_800, 250_300, 3e6], moves, [487, 994, 0], [8278, 0, 0], [2552, 6795, 0])
    assert (accounts.residual[0], accounts.end[0], accounts.at_risk[0]) == (83_820, 103_237, 114_018.5)
    rates = accounts.rates()
    found = [rates["moves"][0, 1], rates["deaths"][0], rates["immigration"][0]]
    assert np.round(found, 5).tolist() == [0.14208, 0.00427, 0.02238]
    table = accounts.to_frame(["CC", "SR", "rest"])
    assert (table.total["CC"], table.CC["CC"], table.CC["total"]) == (124_800, 83_820, 103_237)


def test_eight_migration_histories():
    """Rees 1984 (which data), Figures 1 to 3, in thousands."""
    movement, previous = lives(np.array(SURVIVORS) / 1000)
    tables = previous.transitions().survivors, movement.moves + np.diag(movement.residual), previous.last_migrants
    assert [table.tolist() for table in tables] == [
        [[110, 25], [50, 220]],
        [[65, 70], [95, 175]],
        [[100, 45], [60, 200]],
    ]
    assert [table.sum() - table.trace() for table in tables] == [75, 165, 105]


def test_movement_accounts_project_their_own_final_populations():
    """Rees 1984 (which data), Figure 9b."""
    accounts = movement_accounts([136_770, 272_575], [[0, 70_405], [95_479, 0]], [1844, 2501])
    infants = movement_accounts([2090, 4161], [[0, 541], [732, 0]], [26, 40])
    assert accounts.residual.tolist() == [64_521, 174_595]
    assert accounts.end.tolist() == [160_000, 245_000]
    assert (accounts.end + infants.end).tolist() == [162_255, 248_930]
    np.testing.assert_allclose(accounts.survivorship() @ accounts.start, [160_000, 245_000])


def test_three_kinds_of_accounts_give_one_final_population():
    """Rees 1984 (which data), Figures 7, 9 and 13."""
    cohorts = lives(SURVIVORS, NON_SURVIVORS), lives(INFANT_SURVIVORS, INFANT_NON_SURVIVORS)
    moves, previous = cohorts[0]
    assert moves.moves.tolist() == [[0, 70_405], [95_479, 0]]
    assert previous.transitions().to_frame("ij").to_numpy()[:2].tolist() == [
        [110_000, 25_000, 1606, 164, 136_770],
        [50_000, 220_000, 238, 2337, 272_575],
    ]
    assert previous.to_frame("ij").total[:4].tolist() == [126_704, 10_066, 20_095, 252_480]
    for final in (
        sum(moves.survivorship() @ moves.start for moves, _ in cohorts),
        sum(previous.transitions().survivorship() @ previous.transitions().start for _, previous in cohorts),
        sum(previous.last_migrants.sum(axis=0) for _, previous in cohorts),
    ):
        np.testing.assert_allclose(final, [162_255, 248_930])


def test_each_way_to_stayers_comes_close_to_figure_7():
    known = {"start": [136_770, 272_575], "end": [160_000, 245_000], "deaths": [1844, 2501]}
    error = {}
    for method in ("end-population", "deaths", "iterative", "conditional"):
        accounts = transition_accounts([[0, 25_000], [50_000, 0]], stayers=method, **known)
        np.testing.assert_allclose(accounts.start, known["start"])
        error[method] = np.abs(np.diag(accounts.survivors) - [110_000, 220_000]).max()
    assert error["end-population"] == 0
    assert error["deaths"] == 74  # 1,844 die in the first region, but only 1,770 of those who started there
    assert max(error["iterative"], error["conditional"]) < 150


def test_last_residence_comes_close_to_the_transitions():
    """Rees 1984 (which data), Figure 3: the migrants are 25 and 50, and the last migrants 45 and 60."""
    estimate = transitions_from_last_residence(np.array([[0, 45.0], [60, 0]]), np.array([160, 245])).toarray()
    assert [estimate[0, 1], estimate[1, 0]] == pytest.approx([45 * 100 / 160, 60 * 200 / 245])
    assert [estimate[0, 1], estimate[1, 0]] == pytest.approx([25, 50], abs=3.2)


def test_one_year_and_five_year_transitions_convert_into_each_other():
    rates = np.random.default_rng(0).uniform(0, 0.03, (5, 5))
    people, one = np.arange(1, 6)[:, None] * 1000, expm(rates - np.diag(rates.sum(axis=1)))
    five = convert_interval(people * one, 1, 5)
    np.testing.assert_allclose(five, people * np.linalg.matrix_power(one, 5))
    np.testing.assert_allclose(convert_interval(five, 5, 1), people * one)


def test_the_three_face_fit_recovers_flows_with_no_three_way_interaction():
    random = np.random.default_rng(1)
    truth = random.lognormal(size=(6, 6, 1)) * random.lognormal(size=(6, 1, 4)) * random.lognormal(size=(1, 6, 4))
    truth[range(6), range(6)] = 0
    np.testing.assert_allclose(three_face(truth.sum(axis=2), truth.sum(axis=1), truth.sum(axis=0)), truth, rtol=1e-5)
    with pytest.raises(ValueError, match="totals agree"):
        three_face(truth.sum(axis=2), 2 * truth.sum(axis=1), truth.sum(axis=0))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"stayers": "counted"}, "Choose from"), ({"stayers": "end-population"}, "`end` has too few")],
)
def test_transition_accounts_refuse_what_they_cannot_complete(arguments, words):
    with pytest.raises(ValueError, match=words):
        transition_accounts([[0, 10], [5, 0]], [100, 200], deaths=[2, 4], **arguments)
