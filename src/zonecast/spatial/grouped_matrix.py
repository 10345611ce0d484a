"""A matrix of origins x destinations that is a plane over each far group of destinations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from zonecast._arrays import Array, map_threads, row_blocks
from zonecast._limits import require_pairs
from zonecast.spatial.place_tree import PlaceTree
from zonecast.study.config import Decay

_CELLS_A_PART = 12_000  # blocks x places that a product works on at a time, so that they stay in the CPU's cache
_STEEPEST = 0.95  # of a group's value, at its furthest zone, so that none is negative


@dataclass(frozen=True, eq=False)
class Run:
    """Some `blocks`, the rows of the tree's moments that they have `reached`, and their places x those rows."""

    blocks: slice
    reached: Array
    planes: sparse.csr_array

    def at_places(self, moments: Array) -> Array:
        """Turn moments x columns into blocks x width x columns."""
        sums = self.planes @ moments[self.reached]
        return np.asarray(sums.reshape(self.blocks.stop - self.blocks.start, -1, moments.shape[1]))


@dataclass(frozen=True, eq=False)
class Slopes:
    """How deterrence rises across a `tree`'s groups toward each block, at its `beta`: by a share for each kilometre."""

    tree: PlaceTree
    decay: Decay
    beta: Array | float

    @cached_property
    def by_axis(self) -> Array:
        """Blocks x width x the group's two axes."""
        way, length = self.tree.bearing
        slopes = np.reshape(self.beta, (-1, 1, 1)) * way / (length[..., None] if self.decay == "power" else 1)
        rise = np.sum(np.abs(slopes) * self.tree.shapes.reach[self.tree.places], axis=2, keepdims=True)
        return np.asarray(slopes / np.maximum(rise / _STEEPEST, 1), dtype=np.float32)

    @cached_property
    def runs(self) -> list[Run]:
        """The blocks in runs, each with what turns the moments of a quantity into its sums over their places."""
        places, (count, zones) = self.tree.places, self.tree.members.shape
        first_rows = np.array([0, count - zones, 2 * (count - zones)])

        def run(blocks: slice) -> Run:
            reached, place = np.unique(places[blocks].ravel(), return_inverse=True)
            is_group, groups = reached[place] >= zones, reached[reached >= zones]
            is_term = np.column_stack([np.ones_like(is_group), is_group, is_group])
            columns = (place[:, None] + len(groups) * np.arange(3))[is_term]
            terms = np.column_stack([np.ones(len(place), dtype=np.float32), self.by_axis[blocks].reshape(-1, 2)])
            rows = np.concatenate([reached, groups + first_rows[1], groups + first_rows[2]])
            cells = terms[is_term], columns, np.append(0, is_term.sum(axis=1).cumsum())
            return Run(blocks, rows, sparse.csr_array(cells, (len(place), len(rows))))

        return list(map(run, row_blocks(len(places), places.shape[1], _CELLS_A_PART)))


@dataclass(frozen=True, eq=False)
class GroupedMatrix:
    """The `values` of origins and places, as blocks x size x width, with their `slopes`; and any `extra` for pairs.

    F_ij = value of i and j's place x (1 + slope . j's offset from the place's centre) + extra_ij

    Where j's place is a group, the first term is also multiplied by any factor that j has in `far`.
    """

    slopes: Slopes
    values: Array
    extra: sparse.csr_array | None = None
    far: Array | None = None
    ndim = 2

    def __len__(self) -> int:
        return len(self.tree.zones)

    @property
    def tree(self) -> PlaceTree:
        """Its origins and places."""
        return self.slopes.tree

    @cached_property
    def moments(self) -> sparse.csr_array:
        """The tree's moments, in which each group's members count by their factors."""
        moments = self.tree.shapes.moments
        if self.far is None:
            return moments
        groups = moments[len(self) :] @ sparse.diags_array(self.far.astype(moments.dtype))
        return sparse.vstack([moments[: len(self)], groups], format="csr")

    def astype(self, precision: DTypeLike) -> "GroupedMatrix":
        """Return the same in another precision."""
        extra = None if self.extra is None else self.extra.astype(precision)
        return replace(self, values=self.values.astype(precision), extra=extra)

    def product(self, by_zone: Array, *, outward: bool) -> Array:
        """Multiply zones x columns by the matrix's transpose, if `outward`; and otherwise by the matrix."""
        tree, runs, columns = self.tree, self.slopes.runs, by_zone.shape[1]
        if outward:

            def send(run: Run) -> Array:
                sent = by_zone[tree.origins[run.blocks]] * tree.is_origin[run.blocks, :, None]
                to_places = self.values[run.blocks].transpose(0, 2, 1) @ sent
                return np.asarray(run.planes.T @ to_places.reshape(-1, columns))

            moments = np.zeros((self.moments.shape[0], columns), dtype=np.result_type(by_zone, self.values))
            for run, sums in zip(runs, map_threads(send, runs), strict=True):
                moments[run.reached] += sums
            result = self.moments.T @ moments
        else:
            moments = self.moments @ by_zone
            sums = np.concatenate(map_threads(lambda run: self.values[run.blocks] @ run.at_places(moments), runs))
            result = sums.reshape(-1, columns)[tree.row]
        if self.extra is not None:
            result += (self.extra.T if outward else self.extra) @ by_zone
        return np.asarray(result)

    def to_places(self, sent: Array, pull: Array) -> Array:
        """Return sent_i x F_ij x pull_j, added up over columns and each place's zones, as `values` is; but no extra."""
        tree, flows, moments = self.tree, np.empty(self.values.shape), self.moments @ pull

        def fill(run: Run) -> None:
            pairs = sent[tree.origins[run.blocks]] @ run.at_places(moments).transpose(0, 2, 1)
            np.multiply(self.values[run.blocks], pairs, out=flows[run.blocks])

        map_threads(fill, self.slopes.runs)
        return flows

    def at(self, origin: Array, destination: Array) -> Array:
        """Return the values of some pairs of zones."""
        values = self._on_planes(origin, destination)
        return np.asarray(values if self.extra is None or not len(origin) else values + self.extra[origin, destination])

    def _on_planes(self, origin: Array, destination: Array) -> Array:
        tree = self.tree
        cells = tree.cells(origin, destination)
        values, block, column = self.values.ravel()[cells], cells // self.values[0].size, cells % tree.places.shape[1]
        place = tree.places[block, column]
        far = np.flatnonzero(place >= len(self))
        offsets = tree.shapes.offsets(place[far], destination[far])
        values[far] *= 1 + np.sum(self.slopes.by_axis[block[far], column[far]] * offsets, axis=1)
        if self.far is not None:
            values[far] *= self.far[destination[far]]
        return np.asarray(values)

    def dense(self) -> Array:
        """Return every pair, if that fits in memory."""
        require_pairs(len(self), 3, "A table of all flows")
        every, matrix = np.arange(len(self)), np.empty((len(self), len(self)), dtype=self.values.dtype)
        for rows in row_blocks(len(self), len(self)):
            pairs = np.repeat(every[rows], len(self)), np.tile(every, len(every[rows]))
            matrix[rows] = self._on_planes(*pairs).reshape(-1, len(self))
        return matrix if self.extra is None else np.asarray(matrix + self.extra)


Matrix = Array | GroupedMatrix


def in_full(matrix: Matrix) -> Array:
    """Return a matrix of either kind as an array."""
    return matrix.dense() if isinstance(matrix, GroupedMatrix) else matrix


def without_self(slopes: Slopes, values: Array) -> GroupedMatrix:
    """Make a matrix of some values, with none from a zone to itself or from the repeats that fill a block."""
    values.ravel()[slopes.tree.own_cells] = 0
    values[~slopes.tree.is_origin] = 0
    return GroupedMatrix(slopes, values)
