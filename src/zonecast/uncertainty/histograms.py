"""Quantiles of many quantities at once, in a memory that does not grow with the draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio

MOST_DRAWS = 65_535  # what a count of 16 bits holds

_BINS = 128  # which place a quantile to within a few percent of its interval's width
_WIDTH = 18 / _BINS  # on the asinh scale, so that they reach about 4,000 units either way: four times the centre
_BINS_OF_DIFFERENCES = 320  # a difference may centre on nothing, and these reach hundreds of millions of people
_UNIT_SHARE, _LEAST_UNIT = 1e-3, 0.1  # of the centre, and in people: differences below a unit do not matter


@dataclass(frozen=True, eq=False)
class Histograms:
    """Counts of asinh((x - centre) / unit) for each cell of an array, so that bins widen away from the centre.

    Whole counts add up the same in any order, which makes the result independent of the workers. The method
    is our own.
    """

    centre: Array
    counts: Array

    @classmethod
    def around(cls, centre: Array, *, of_differences: bool = False) -> "Histograms":
        """Start with no draws. The centre is rounded, so that its last digits cannot move a draw to another bin."""
        bins = _BINS_OF_DIFFERENCES if of_differences else _BINS
        return cls(centre.astype(np.float32).astype(float), np.zeros((centre.size, bins), dtype=np.uint16))

    @property
    def _reach(self) -> float:
        return float(self.counts.shape[1] * _WIDTH / 2)

    @property
    def _unit(self) -> Array:
        return np.asarray(_UNIT_SHARE * np.abs(self.centre) + _LEAST_UNIT)

    def add(self, values: Array) -> None:
        """Count one draw."""
        position = (np.arcsinh((values - self.centre) / self._unit).ravel() + self._reach) / _WIDTH
        self.counts[np.arange(values.size), np.clip(position, 0, self.counts.shape[1] - 1).astype(int)] += 1

    def quantiles(self, shares: Sequence[float]) -> Array:
        """Return shares x the array's shape. Of n draws in order, the k-th stands at k / (n + 1)."""
        up_to_bin, cells = self.counts.cumsum(axis=1, dtype=np.uint16), np.arange(len(self.counts))
        draws = int(up_to_bin[0, -1])

        def kth_draw(k: int) -> Array:
            """Return it in units from the centre, taking the draws in a bin to be evenly spread."""
            its_bin = (up_to_bin < k).sum(axis=1)
            share_above = ratio(up_to_bin[cells, its_bin] + 0.5 - k, self.counts[cells, its_bin])
            return np.asarray(np.sinh((its_bin + 1 - share_above) * _WIDTH - self._reach))

        quantiles = []
        for share in shares:
            k, fraction = divmod(float(np.clip(share * (draws + 1), 1, draws)), 1)
            quantiles.append((1 - fraction) * kth_draw(int(k)) + fraction * kth_draw(min(int(k) + 1, draws)))
        return np.asarray(self.centre + self._unit * np.reshape(quantiles, (len(shares), *self.centre.shape)))
