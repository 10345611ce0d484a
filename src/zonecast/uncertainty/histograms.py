"""Quantiles of many quantities at once, in a memory that does not grow with the draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio

MOST_DRAWS = 65_535  # what a count of 16 bits holds

_BINS, _REACH = 128, 9.0
_WIDTH = 2 * _REACH / _BINS


@dataclass(frozen=True, eq=False)
class Histograms:
    """Counts of asinh((x - centre) / unit) for each cell of an array, so that bins widen away from the centre.

    Whole counts add up the same in any order, which makes the result independent of the workers.
    """

    centre: Array
    counts: Array

    @classmethod
    def around(cls, centre: Array) -> "Histograms":
        """Start with no draws."""
        return cls(centre.astype(np.float32).astype(float), np.zeros((centre.size, _BINS), dtype=np.uint16))

    @property
    def _unit(self) -> Array:
        return np.asarray(1e-3 * np.abs(self.centre) + 0.1)

    def add(self, values: Array) -> None:
        """Count one draw."""
        position = (np.arcsinh((values - self.centre) / self._unit).ravel() + _REACH) / _WIDTH
        self.counts[np.arange(values.size), np.clip(position, 0, _BINS - 1).astype(int)] += 1

    def quantiles(self, shares: Sequence[float]) -> Array:
        """Return shares x the array's shape. Of n draws in order, the k-th stands at k / (n + 1)."""
        below, cells = self.counts.cumsum(axis=1, dtype=np.uint16), np.arange(len(self.counts))
        draws, found = int(below[0, -1]), []

        def ordered(k: int) -> Array:
            place = (below < k).sum(axis=1)
            inside = ratio(below[cells, place] + 0.5 - k, self.counts[cells, place])
            return np.asarray(np.sinh((place + 1 - inside) * _WIDTH - _REACH))

        for share in shares:
            k, part = divmod(float(np.clip(share * (draws + 1), 1, draws)), 1)
            found.append((1 - part) * ordered(int(k)) + part * ordered(min(int(k) + 1, draws)))
        return np.asarray(self.centre + self._unit * np.reshape(found, (len(shares), *self.centre.shape)))
