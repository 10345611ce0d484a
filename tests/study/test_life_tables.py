"""Each column of a life table gives the projection of the death rates that the table was made from."""

import numpy as np
import pytest
from support import AGES, declare, grid, problems, projected, write_study

import zonecast as zc

AGE = np.arange(0, 125, 0.01)
ALIVE = np.exp(-np.cumsum(3e-4 + 3e-5 * np.exp(0.095 * AGE)) * 0.01)  # Makeham's law
LX = ALIVE[:8501:500]
LIVED = np.add.reduceat(ALIVE, np.arange(0, 8501, 500)) * 0.01
QX = 1 - np.r_[LX[1:], 0] / LX
COLUMNS = {
    "qx": QX,
    "5qx": QX,
    "Probability of dying": QX,
    "px": 1 - QX,
    "lx": 1e5 * LX,
    "Survival ratio": np.r_[
        LIVED[1:-1] / LIVED[:-2],
        ALIVE[8500:9000].sum() / ALIVE[8000:8500].sum(),
        ALIVE[9000:].sum() / ALIVE[8500:].sum(),
    ],
}


def deaths(folder, heading, figures, toml=""):
    result = projected(write_study(folder, toml, mortality=grid(heading, figures, year=[2019], age=AGES)), to=2025)
    return float(result.components.deaths.sum())


@pytest.mark.parametrize("heading", COLUMNS)
def test_a_column_is_known_by_its_heading(tmp_path, heading):
    expected = deaths(tmp_path / "rates", "mx", QX * LX / LIVED)
    assert deaths(tmp_path / "column", heading, COLUMNS[heading]) == pytest.approx(expected, rel=0.03)
    assert "turned them into death rates" in zc.load(tmp_path / "column").notes[-1]


def test_a_column_with_no_telling_heading(tmp_path):
    expected = deaths(tmp_path, "qx", QX)
    assert deaths(tmp_path, "value", QX) == pytest.approx(expected)  # it ends in 1
    assert "survival-ratios" in problems(deaths, tmp_path, "value", 1 - QX)
    assert deaths(tmp_path, "value", 1 - QX, declare("mortality", holds="survival-probabilities")) == pytest.approx(
        expected
    )
    assert "times = 0.001" in problems(deaths, tmp_path, "qx", 1000 * QX)


def test_a_life_table_is_not_a_count_of_deaths(tmp_path):
    folder = write_study(tmp_path, deaths=grid("qx", QX, year=[2019], age=AGES))
    assert "List it as mortality" in problems(zc.load, folder)


@pytest.mark.parametrize("heading", ["dx", "Lx", "ex"])
def test_columns_that_give_no_rates_are_refused(tmp_path, heading):
    assert "mx, qx or lx" in problems(deaths, tmp_path, heading, LIVED)


def test_a_gap_in_the_first_row_does_not_hide_the_column(tmp_path):
    with_gap = deaths(tmp_path / "gap", "qx", np.r_[np.nan, QX[1:]])
    assert with_gap == pytest.approx(deaths(tmp_path / "whole", "qx", QX), rel=0.01)
