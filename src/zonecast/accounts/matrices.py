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

from zonecast._arrays import NOBODY, Array, ratio
from zonecast._errors import InputError, check_choice, listing

_PASSES = 50  # of the iterative model; each cuts the error by about the death rate


def _between(matrix: ArrayLike) -> Array:
    """Return a copy of origins x destinations with an empty diagonal."""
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
        """Events for each person at risk; immigration's is an admission rate (Rees 1984, choices, eq. 2 to 4)."""
        return {
            "moves": ratio(self.moves, self.at_risk[:, None]),
            "deaths": ratio(self.deaths, self.at_risk),
            "emigration": ratio(self.emigration, self.at_risk),
            "immigration": ratio(self.immigration, self.at_risk),
        }

    def survivorship(self) -> Array:
        """S = (I + M/2)^-1 (I - M/2), which takes the start to the end (Rees 1984, choices, eq. 15 and 16)."""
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
    """Assemble the movement accounts of one cohort (Rees 1984, choices, Table 3).

    Parameters
    ----------
    start
        People in each zone at the start.
    moves
        Moves, as origins x destinations. The diagonal is ignored.
    deaths, emigration, immigration
        The events in each zone.

    Returns
    -------
    MovementAccounts
        With `residual`, `end`, `at_risk`, `rates()` and `to_frame(zones)`. `survivorship()` is destinations x
        origins, so that it multiplies a population.

    Examples
    --------
    Rees 1984 (which data), Figure 9b:

    >>> from zonecast.accounts import movement_accounts
    >>> accounts = movement_accounts([136_770, 272_575], [[0, 70_405], [95_479, 0]], deaths=[1_844, 2_501])
    >>> accounts.end.tolist()
    [160000.0, 245000.0]
    """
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
    """Complete the transition accounts of one cohort, by a method of Rees 1989, Table 3.

    Parameters
    ----------
    migrants
        Surviving migrants, as origins x destinations. The diagonal is ignored.
    start
        People in each zone at the start.
    stayers
        How those who stay are found. Equations are those of Rees 1989, unless another paper is named.

        - "end-population": `end` less those who came (eq. 16).
        - "deaths": `start` less those who left and the zone's own `deaths` (eq. 17 and 18).
        - "iterative": the same, but some who die in a zone started in another (Rees 1984, which data, eq. 1 to 5).
        - "conditional": survival, from `deaths`, times the census's chances of being in each zone (eq. 19 to 21).
    end
        People in each zone at the end, for "end-population" and "conditional".
    deaths
        Deaths in each zone, for all but "end-population". By default nobody dies.

    Returns
    -------
    TransitionAccounts
        With `survivors` and `deaths` as origins x destinations, and `to_frame(zones)`. `survivorship()` is
        destinations x origins, so that it multiplies a population.

    Examples
    --------
    >>> from zonecast.accounts import transition_accounts
    >>> transition_accounts([[0, 10], [5, 0]], start=[100, 200], deaths=[2, 4], stayers="deaths").survivors.tolist()
    [[88.0, 10.0], [5.0, 191.0]]
    """
    check_choice("stayers", stayers, ("end-population", "deaths", "iterative", "conditional"))
    moved = _between(migrants)
    initial, final, zone_deaths = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (start, end, deaths)))
    if stayers in ("end-population", "conditional"):
        survivors = moved + np.diag(final - moved.sum(axis=0))  # Rees 1989, eq. 16
        if stayers == "conditional":
            survivors *= ratio(initial - zone_deaths, survivors.sum(axis=1))[:, None]  # Rees 1989, eq. 19 and 21
        return _possible(TransitionAccounts(survivors, np.diag(initial - survivors.sum(axis=1))), "end")

    def with_stayers(died: Array) -> Array:
        return np.asarray(moved + np.diag(initial - moved.sum(axis=1) - died.sum(axis=1)))  # Rees 1989, eq. 17

    died = np.diag(zone_deaths)  # Rees 1989, eq. 18: those who die in a zone are taken to have started there
    if stayers == "iterative":
        for _ in range(_PASSES):
            # The weights are our own: survivors spend half the interval in each of their zones, the dead a quarter.
            lives = with_stayers(died) + died / 2
            at_risk = (lives.sum(axis=0) + lives.sum(axis=1)) / 2  # Rees 1984, which data, eq. 3
            hazard = ratio(zone_deaths, at_risk)  # eq. 2
            died = moved * hazard / (2 - hazard)  # eq. 1
            died += np.diag(zone_deaths - died.sum(axis=0))  # eq. 4
    return _possible(TransitionAccounts(with_stayers(died), died), "start")


def _possible(accounts: TransitionAccounts, population: str) -> TransitionAccounts:
    if (too_few := np.flatnonzero(np.diag(accounts.survivors) < -NOBODY)).size:
        raise InputError(
            f"`{population}` has too few people for the migrants of zone {listing(too_few)}, counting from 0, so its "
            f"stayers would be negative. Give `{population}` for every zone."
        )
    return accounts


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
    """Count migration histories in every way (Rees 1984, which data, Figures 1 to 3).

    Parameters
    ----------
    lives
        For each history: the zones lived in, in order and numbered from 0; how many people had it; and whether
        they survive.
    zones
        How many zones there are.

    Returns
    -------
    movement : MovementAccounts
        What a register would count.
    previous_residence : PreviousResidenceAccounts
        What a census would, with `last_migrants` and `transitions()`.

    Examples
    --------
    Ten people who leave and come back make twenty moves, and no transition:

    >>> from zonecast.accounts import tabulate_lives
    >>> register, census = tabulate_lives([([0, 1, 0], 10, True)], zones=2)
    >>> register.moves.tolist(), census.transitions().survivors.tolist()
    ([[0.0, 10.0], [10.0, 0.0]], [[10.0, 0.0], [0.0, 0.0]])
    """
    moves = np.zeros((zones, zones))
    survivors, died = np.zeros((2, zones, zones, zones))
    for path, people, survives in lives:
        previous = path[-2] if len(path) > 1 else path[0]
        ending = survivors if survives else died
        ending[path[0], previous, path[-1]] += people
        for origin, destination in pairwise(path):
            moves[origin, destination] += people
    start, deaths = (survivors + died).sum(axis=(1, 2)), died.sum(axis=(0, 1))
    return movement_accounts(start, moves, deaths), PreviousResidenceAccounts(survivors, died)
