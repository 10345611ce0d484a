"""Changes of beta and of distance, which act on the deterrence between zones."""

from dataclasses import dataclass, field, replace

import numpy as np

from zonecast._arrays import Array, row_blocks
from zonecast._warnings import warn
from zonecast.model import Model
from zonecast.model.drivers import Drivers
from zonecast.scenarios.scope import Placed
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
        if not any(weights):
            return drivers
        if drivers.kernels is not self.model.kernels:  # future flows give each period its own
            return replace(drivers, kernels=self._kernels(weights, drivers.kernels))
        if weights not in self._built:
            self._built = {weights: self._kernels(weights, drivers.kernels)}
        return replace(drivers, kernels=self._built[weights])

    def _kernels(self, weights: tuple[float, ...], kernels: Kernels) -> Kernels:
        deterrence = self.model.migration.destinations.deterrence
        assert deterrence is not None
        true = distance = self.model.study.zones.distance
        fitted = deterrence.beta[self.model.kernels.of_column]
        beta = np.repeat(fitted[:, None], len(true), axis=1)  # columns x origins
        for placed, weight in zip(self.changes, weights, strict=True):
            if placed.change.what == "beta":
                # A cohort that is mostly within the ages takes the change whole, so few kernels are needed.
                touched = np.tile(placed.cohorts >= min(placed.cohorts.max(), 0.5), 2)[:, None] & placed.zones
                changed = placed.change.applied(beta, weight)
                if (touched & (changed < 0) & (changed < beta)).any():
                    warn(f"{placed.where}: beta falls below zero, so far zones draw more than near ones.")
                beta = np.where(touched, changed, beta)
            else:
                link = np.outer(placed.zones, placed.others)
                link, distance = link | link.T, distance.copy()
                np.fill_diagonal(link, False)
                changed = placed.change.applied(distance[link], weight)
                if (changed < _SHORTEST * true[link]).any():
                    warn(
                        f"{placed.where}: some distances are held at {_SHORTEST:.0%} of the true ones, the least "
                        "allowed."
                    )
                distance[link] = np.maximum(changed, _SHORTEST * true[link])
        kinds, of_column = np.unique(np.column_stack([kernels.of_column, fitted, beta]), axis=0, return_inverse=True)

        def cost(values: Array) -> Array:
            return np.asarray(np.log(values)) if deterrence.decay == "power" else values

        matrices = []
        for kernel, old, new in zip(kinds[:, 0].astype(int), kinds[:, 1], kinds[:, 2:], strict=True):
            matrix = kernels.matrices[kernel].copy()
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
