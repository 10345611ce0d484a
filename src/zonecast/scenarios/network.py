"""Changes of beta and of distance, which act on the deterrence between zones."""

from dataclasses import dataclass, field, replace

import numpy as np

from zonecast._arrays import Array, row_blocks
from zonecast.scenarios.drivers import Drivers
from zonecast.scenarios.model import Model
from zonecast.scenarios.placing import Placed
from zonecast.spatial.allocation import Kernels

_SHORTEST = 0.01  # of the true distance; no link makes a move free


@dataclass(eq=False)
class Network:
    """An adjustment that rebuilds the kernels whenever its changes have moved on. Attractiveness stays as it was."""

    model: Model
    changes: list[Placed]
    _built: dict[tuple[float, ...], Kernels] = field(default_factory=dict)

    def __call__(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Return the drivers with the kernels of a period."""
        weights = tuple(placed.weight(year, self.model.study.ages.step) for placed in self.changes)
        if not any(weights) or drivers.kernels is not self.model.kernels:  # given future flows have no distances
            return drivers
        if weights not in self._built:
            self._built = {weights: self._kernels(weights)}
        return replace(drivers, kernels=self._built[weights])

    def _kernels(self, weights: tuple[float, ...]) -> Kernels:
        deterrence, kernels = self.model.migration.destinations.deterrence, self.model.kernels
        assert deterrence is not None
        true = distance = self.model.study.zones.distance
        beta = np.repeat(deterrence.beta[kernels.of_column][:, None], len(true), axis=1)  # columns x origins
        for placed, weight in zip(self.changes, weights, strict=True):
            if placed.change.what == "beta":
                # A cohort that is mostly within the ages takes the change whole, so few kernels are needed.
                touched = np.tile(placed.cohorts >= min(placed.cohorts.max(), 0.5), 2)[:, None] & placed.zones
                beta = np.where(touched, placed.change.applied(beta, weight), beta)
            else:
                link = np.outer(placed.zones, placed.others)
                link, distance = link | link.T, distance.copy()
                distance[link] = np.maximum(placed.change.applied(distance[link], weight), _SHORTEST * true[link])
        kinds, of_column = np.unique(np.column_stack([kernels.of_column, beta]), axis=0, return_inverse=True)

        def cost(values: Array) -> Array:
            return np.asarray(np.log(values)) if deterrence.decay == "power" else values

        matrices = []
        for band, new in zip(kinds[:, 0].astype(int), kinds[:, 1:], strict=True):
            old, matrix = deterrence.beta[band], kernels.matrices[band].copy()
            origins = np.flatnonzero((new != old) | (distance != true).any(axis=1))
            for rows in (origins[block] for block in row_blocks(len(origins), len(true))):
                exponent = np.where(
                    matrix[rows] > 0, old * cost(true[rows]) - new[rows, None] * cost(distance[rows]), -np.inf
                )
                matrix[rows] *= np.exp(
                    np.maximum(exponent - np.maximum(exponent.max(axis=1, keepdims=True), -1e300), -40)
                )
            matrices.append(matrix)
        return Kernels(tuple(matrices), of_column.ravel())
