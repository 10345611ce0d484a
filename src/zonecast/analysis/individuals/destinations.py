"""Drawing each mover's destination with the chances a_ij of Rees 1989, eq. 46.

A table for every origin and cohort would be too large. So a destination is proposed from one table for all cohorts, and
accepted with the chance that makes up the difference, which is rejection sampling.
"""

import numpy as np
from scipy import sparse

from zonecast._arrays import Array, ratio, row_blocks
from zonecast.analysis.individuals.people import drawn
from zonecast.spatial.allocation import Allocation
from zonecast.spatial.grouped_matrix import GroupedMatrix, Matrix

_FEW_CELLS = 200_000  # movers x zones; for so few, each one's whole row is made sooner than another round
_MOST_ROUNDS = 200
_CELLS_AT_A_TIME = 2_000_000
_HIGHEST_PLANE = 2  # times a group's value, which no zone in it exceeds


class _Rows:
    """Draws among the cells of any row, in proportion to their weights. Rows are runs of cells between `bounds`."""

    def __init__(self, weights: Array, bounds: Array) -> None:
        rows = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        self.totals, self.bounds = np.bincount(rows, weights, len(bounds) - 1), bounds
        # Each row is scaled to 1, so that a small one is not lost in the rounding of those before it.
        self.running = np.append(0, np.cumsum(weights * ratio(1, self.totals)[rows]))

    def cell(self, row: Array, random: np.random.Generator) -> Array:
        first, end = self.bounds[row], self.bounds[row + 1]
        points = self.running[first] + random.random(len(row)) * (self.running[end] - self.running[first])
        return np.asarray(np.clip(np.searchsorted(self.running, points, side="right") - 1, first, end - 1))


def _of_table(weights: Array) -> _Rows:
    return _Rows(weights.ravel(), np.arange(len(weights) + 1) * weights.shape[1])


class _DenseProposals:
    """Proposes in proportion to F_ij x pull_j."""

    def __init__(self, matrix: Array, pull: Array) -> None:
        self.rows, self.zones = _of_table(matrix * pull), len(pull)

    def __call__(self, origin: Array, random: np.random.Generator) -> tuple[Array, Array | float]:
        return self.rows.cell(origin, random) % self.zones, 1.0


class _GroupedProposals:
    """Proposes in proportion to a bound on F_ij x pull_j, and gives the share of that bound which F_ij is."""

    def __init__(self, matrix: GroupedMatrix, pull: Array) -> None:
        tree, self.matrix = matrix.tree, matrix
        self.highest = _HIGHEST_PLANE * (1 if matrix.far is None else max(matrix.far.max(), 1))
        to_places = self.highest * matrix.values * (tree.members @ pull)[tree.places][:, None]
        self.places = _of_table(to_places.reshape(-1, tree.places.shape[1]))
        self.members = _Rows(pull[tree.members.indices], tree.members.indptr)
        self.extra = sparse.csr_array((len(pull),) * 2) if matrix.extra is None else matrix.extra.maximum(0)
        self.pairs = _Rows(self.extra.data * pull[self.extra.indices], self.extra.indptr)

    def __call__(self, origin: Array, random: np.random.Generator) -> tuple[Array, Array | float]:
        tree, row = self.matrix.tree, self.matrix.tree.row[origin]
        place = tree.places[row // tree.origins.shape[1], self.places.cell(row, random) % tree.places.shape[1]]
        destination = tree.members.indices[self.members.cell(place, random)]
        of_pairs = self.pairs.totals[origin]
        is_pair = random.random(len(origin)) * (self.places.totals[row] + of_pairs) < of_pairs
        destination[is_pair] = self.extra.indices[self.pairs.cell(origin[is_pair], random)]
        bound = self.highest * self.matrix.values.ravel()[tree.cells(origin, destination)]
        return destination, ratio(self.matrix.at(origin, destination), bound + self.extra[origin, destination])


class DestinationDraws:
    """Draws destinations under one period's `allocation`."""

    def __init__(self, allocation: Allocation, random: np.random.Generator) -> None:
        self.kernels, self.random = allocation.kernels, random
        self.pull = allocation.scaled_attractiveness / allocation.scaled_attractiveness.sum(axis=0)
        self._proposals: dict[int, _DenseProposals | _GroupedProposals] = {}

    def __call__(self, origin: Array, column: Array) -> Array:
        """Return a destination for each mover, given their origin and their column of sex and cohort."""
        if not self.kernels.matrices:  # a pool, from which some come back to their own zone
            return np.asarray(_of_table(self.pull.T).cell(column, self.random) % len(self.pull))
        if self.kernels.is_stacked:
            return self._from_whole_rows(self.kernels.matrices[0], origin, column)
        destination, band = np.empty_like(origin), self.kernels.of_column[column]
        for number in np.unique(band):
            destination[band == number] = self._by_rejection(
                int(number), origin[band == number], column[band == number]
            )
        return destination

    def _by_rejection(self, band: int, origin: Array, column: Array) -> Array:
        matrix, most = self.kernels.matrices[band], self.pull[:, self.kernels.of_column == band].max(axis=1)
        destination, waiting = np.empty_like(origin), np.arange(len(origin))
        for _ in range(_MOST_ROUNDS):
            if len(waiting) * len(most) < _FEW_CELLS:
                break
            if band not in self._proposals:
                self._proposals[band] = (
                    _GroupedProposals(matrix, most)
                    if isinstance(matrix, GroupedMatrix)
                    else _DenseProposals(matrix, most)
                )
            proposed, share = self._proposals[band](origin[waiting], self.random)
            is_accepted = (
                self.random.random(len(waiting)) * most[proposed] < share * self.pull[proposed, column[waiting]]
            )
            destination[waiting[is_accepted]], waiting = proposed[is_accepted], waiting[~is_accepted]
        destination[waiting] = self._from_whole_rows(matrix, origin[waiting], column[waiting])
        return destination

    def _from_whole_rows(self, matrix: Matrix, origin: Array, column: Array) -> Array:
        destination, every = np.empty_like(origin), np.arange(len(self.pull))
        for some in row_blocks(len(origin), len(every), _CELLS_AT_A_TIME):
            if isinstance(matrix, GroupedMatrix):
                pairs = np.repeat(origin[some], len(every)), np.tile(every, len(origin[some]))
                rows = matrix.at(*pairs).reshape(-1, len(every))
            else:
                rows = (
                    matrix[self.kernels.of_column[column[some]], origin[some]]
                    if matrix.ndim == 3
                    else matrix[origin[some]]
                )
            destination[some] = drawn(rows * self.pull.T[column[some]], self.random)
        return destination
