"""Accounts of one cohort as whole tables, in the three layouts of Rees 1984 (which data).

A study's accounts keep only each zone's totals. These keep every pair, for checking and teaching.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from zonecast._arrays import Array, ratio


def _between(matrix: ArrayLike) -> Array:
    values = np.array(matrix, dtype=float)
    np.fill_diagonal(values, 0)
    return values


def _with_totals(values: Array, rows: list[str], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(values, pd.Index(rows, name="from"), columns)
    table = pd.concat([table, table.sum(axis=1).rename("total")], axis=1)
    return pd.concat([table, table.sum().rename("total").to_frame().T]).rename_axis("from")


@dataclass(frozen=True, eq=False)
class MovementAccounts:
    """Counts of events in one interval (Rees 1984, choices, Table 3). `moves` is origins x destinations."""

    start: Array
    moves: Array
    deaths: Array
    emigration: Array
    immigration: Array

    @property
    def residual(self) -> Array:
        """R = start - deaths - emigration - moves out. It is a balancing term, and may be negative."""
        return np.asarray(self.start - self.deaths - self.emigration - self.moves.sum(axis=1))

    @property
    def end(self) -> Array:
        """R + moves in + immigration."""
        return np.asarray(self.residual + self.moves.sum(axis=0) + self.immigration)

    @property
    def at_risk(self) -> Array:
        """The mean of start and end."""
        return np.asarray((self.start + self.end) / 2)

    def rates(self) -> dict[str, Array]:
        """Events for each person at risk in the interval; immigration's is an admission rate (eq. 2 to 4)."""
        counts = {"deaths": self.deaths, "emigration": self.emigration, "immigration": self.immigration}
        return {"moves": ratio(self.moves, self.at_risk[:, None])} | {
            k: ratio(v, self.at_risk) for k, v in counts.items()
        }

    def survivorship(self) -> Array:
        """S = (I + M/2)^-1 (I - M/2), which takes the start to the end (eq. 15 and 16)."""
        rates, identity = self.rates(), np.eye(len(self.start))
        loss = rates["moves"].sum(axis=1) + rates["deaths"] + rates["emigration"] - rates["immigration"]
        half = (np.diag(loss) - rates["moves"].T) / 2
        return np.linalg.solve(identity + half, identity - half)

    def to_frame(self, zones: Sequence[str]) -> pd.DataFrame:
        """Lay the accounts out with the residuals on the diagonal. Rows add to the start, columns to the end."""
        inside = np.column_stack([self.moves + np.diag(self.residual), self.emigration, self.deaths])
        return _with_totals(
            np.vstack([inside, [*self.immigration, 0, 0]]), [*zones, "outside"], [*zones, "outside", "death"]
        )


def movement_accounts(
    start: ArrayLike, moves: ArrayLike, deaths: ArrayLike = 0, emigration: ArrayLike = 0, immigration: ArrayLike = 0
) -> MovementAccounts:
    """Assemble movement accounts. The diagonal of `moves` is ignored."""
    first, *rest = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (start, deaths, emigration, immigration)))
    return MovementAccounts(first, _between(moves), *rest)


@dataclass(frozen=True, eq=False)
class TransitionAccounts:
    """People by where they started, and where they were at the end or died (Rees 1984, which data, Figure 7)."""

    survivors: Array
    deaths: Array

    @property
    def start(self) -> Array:
        """Everyone, by where they started."""
        return np.asarray((self.survivors + self.deaths).sum(axis=1))

    @property
    def end(self) -> Array:
        """Survivors, by where they ended."""
        return np.asarray(self.survivors.sum(axis=0))

    def survivorship(self) -> Array:
        """S_ji = survivors from i to j / start of i, which takes the start to the end (Rees 1989, eq. 14)."""
        return ratio(self.survivors, self.start[:, None]).T

    def to_frame(self, zones: Sequence[str]) -> pd.DataFrame:
        """Lay the accounts out with survivors on the left and deaths on the right."""
        columns = [*zones, *(f"death in {zone}" for zone in zones)]
        return _with_totals(np.hstack([self.survivors, self.deaths]), list(zones), columns)


def transition_accounts(
    migrants: ArrayLike,
    start: ArrayLike,
    *,
    stayers: Literal["end-population", "deaths", "iterative", "conditional"],
    end: ArrayLike = 0,
    deaths: ArrayLike = 0,
) -> TransitionAccounts:
    """Complete transition accounts from surviving `migrants`, by a method of Rees 1989, Table 3.

    - "end-population": stayers are `end` less those who came (eq. 16).
    - "deaths": stayers are `start` less those who left and the zone's own `deaths` (eq. 17 and 18).
    - "iterative": the same, but some who die in a zone started in another (Rees 1984, which data, eq. 1 to 5).
    - "conditional": survival, from `deaths`, times the census's chances of being in each zone (eq. 19 to 21).
    """
    moved = _between(migrants)
    first, last, dead = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (start, end, deaths)))
    if stayers in ("end-population", "conditional"):
        survivors = moved + np.diag(last - moved.sum(axis=0))
        if stayers == "conditional":
            survivors *= ratio(first - dead, survivors.sum(axis=1))[:, None]
        return TransitionAccounts(survivors, np.diag(first - survivors.sum(axis=1)))
    died = np.diag(dead)
    for _ in range(50 if stayers == "iterative" else 0):
        # Survivors spend half the interval in each of their two zones, and those who die a quarter.
        lives = moved + np.diag(first - moved.sum(axis=1) - died.sum(axis=1)) + died / 2
        rate = ratio(dead, (lives.sum(axis=0) + lives.sum(axis=1)) / 2)
        died = moved * rate / (2 - rate)
        died += np.diag(dead - died.sum(axis=0))
    return TransitionAccounts(moved + np.diag(first - moved.sum(axis=1) - died.sum(axis=1)), died)


@dataclass(frozen=True, eq=False)
class PreviousResidenceAccounts:
    """People by initial zone x previous residence x final zone (Rees 1984, which data, Figure 13)."""

    survivors: Array
    deaths: Array

    @property
    def last_migrants(self) -> Array:
        """Survivors by previous residence x final zone: what a census of last residence sees."""
        return np.asarray(self.survivors.sum(axis=0))

    def transitions(self) -> TransitionAccounts:
        """Sum over previous residence, to the accounts that a projection needs."""
        return TransitionAccounts(self.survivors.sum(axis=1), self.deaths.sum(axis=1))

    def to_frame(self, zones: Sequence[str]) -> pd.DataFrame:
        """Lay the accounts out with a row for each initial zone and previous residence."""
        values = np.concatenate([self.survivors, self.deaths], axis=2).reshape(len(zones) ** 2, -1)
        rows = [f"{first} by {previous}" for first in zones for previous in zones]
        return _with_totals(values, rows, [*zones, *(f"death in {zone}" for zone in zones)])


def tabulate_lives(
    lives: Iterable[tuple[Sequence[int], float, bool]], zones: int
) -> tuple[MovementAccounts, PreviousResidenceAccounts]:
    """Count lives in every way. Each is the zones lived in, in order; how many people; and whether they survive."""
    moves, people = np.zeros((zones, zones)), np.zeros((2, zones, zones, zones))
    for path, count, survives in lives:
        people[int(not survives), path[0], path[max(len(path) - 2, 0)], path[-1]] += count
        for move in pairwise(path):
            moves[move] += count
    start, deaths = people.sum(axis=(0, 2, 3)), people[1].sum(axis=(0, 1))
    return movement_accounts(start, moves, deaths), PreviousResidenceAccounts(*people)
