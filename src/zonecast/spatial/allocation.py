"""Where given departures arrive, without forming a matrix for each cohort."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.spatial.acceleration import fixed_point

_LEAST_PULL = 1e-25  # of the strongest, so that every departure has somewhere to go


@dataclass(frozen=True, eq=False)
class Kernels:
    """The deterrence F between origins and destinations, for each column of a zones x columns array.

    `matrices` holds one N x N array for each value in `of_column`; or one columns x N x N array, where every
    column has its own; or nothing, where distance plays no part and all departures go into one pool.
    """

    matrices: tuple[Array, ...]
    of_column: Array

    def spread(self, values: Array, columns: Array, *, outward: bool) -> Array:
        """Return F' values, from origins to destinations, if `outward`; else F values."""
        if not self.matrices:
            return np.broadcast_to(values.sum(axis=0), values.shape)
        if self.matrices[0].ndim == 3:
            stack = self.matrices[0][self.of_column[columns]]
            return np.asarray(np.einsum("kij,ik->jk" if outward else "kij,jk->ik", stack, values))
        turned = [matrix.T if outward else matrix for matrix in self.matrices]
        if len(turned) == 1:
            return np.asarray(turned[0] @ values)
        result, kernel = np.empty_like(values), self.of_column[columns]
        for index in np.unique(kernel):
            result[:, kernel == index] = turned[index] @ values[:, kernel == index]
        return result


@dataclass(frozen=True, eq=False)
class Allocation:
    """A_ij = W_j F_ij / sum over k of W_k F_ik, with W as zones x columns (Rees 1989, eq. 46, corrected)."""

    kernels: Kernels
    attractiveness: Array

    @cached_property
    def _pull(self) -> Array:
        return np.asarray(np.maximum(ratio(self.attractiveness, self.attractiveness.max(axis=0), 1.0), _LEAST_PULL))

    @cached_property
    def _per_reach(self) -> Array:
        # Neighbouring cohorts mostly share a band, and so a denominator.
        pull, kernel = self._pull, self.kernels.of_column
        new = np.r_[True, (pull[:, 1:] != pull[:, :-1]).any(axis=0) | (kernel[1:] != kernel[:-1])]
        reach = self.kernels.spread(pull[:, new], np.flatnonzero(new), outward=False)
        return np.asarray(ratio(1, reach)[:, np.cumsum(new) - 1])

    def __call__(self, departures: Array, columns: Array) -> Array:
        """Return the arrivals W * (F' (x / (F W))) of departures x, which are those of some `columns`."""
        spread = self.kernels.spread(departures * self._per_reach[:, columns], columns, outward=True)
        return np.asarray(self._pull[:, columns] * spread)

    def flows(self, departures: Array) -> Array:
        """Return origins x destinations for the departures of all columns together."""
        scaled, matrices = departures * self._per_reach, self.kernels.matrices
        if not matrices:
            flows: Array = scaled @ self._pull.T
            np.fill_diagonal(flows, 0)
            return flows
        if matrices[0].ndim == 3:
            return np.asarray(np.einsum("ik,kij,jk->ij", scaled, matrices[0][self.kernels.of_column], self._pull))
        flows = np.zeros(matrices[0].shape)
        for index, matrix in enumerate(matrices):
            mine = self.kernels.of_column == index
            part = scaled[:, mine] @ self._pull[:, mine].T
            part *= matrix
            flows += part
        return flows


def calibrate_attractiveness(
    kernels: Kernels, departures: Array, arrivals: Array, bands: Array | None = None, shape: Array | float = 1.0
) -> Array:
    """Find the W, of mean 1 in each column, that turns `departures` into `arrivals` (both zones x columns).

    This is biproportional fitting, W <- W x observed / modelled, with arrivals scaled to the departures. With
    `bands` (columns x bands), W is by band, and acts on each column through a fixed `shape` (zones x columns).
    """
    columns = np.arange(departures.shape[1])
    # A cohort that was empty in the base period takes the pattern of all the others.
    leaving, wanted = (side + 1e-8 * side.mean(axis=1, keepdims=True) + 1e-30 for side in (departures, arrivals))
    wanted = wanted if bands is None else wanted @ bands
    wanted = wanted / wanted.sum(axis=0) + 1e-13

    def update(logarithm: Array) -> Array:
        pull = np.exp(logarithm) if bands is None else shape * (np.exp(logarithm) @ bands.T)
        reach = kernels.spread(pull, columns, outward=False)
        offered = kernels.spread(ratio(leaving, reach), columns, outward=True)
        new = np.log(ratio(wanted, offered if bands is None else (shape * offered) @ bands, 1.0))
        return np.asarray(np.clip(new - (wanted * new).sum(axis=0), -60, 30))

    pull = np.exp(fixed_point(update, np.log(wanted), tolerance=1e-7, most=300))
    return np.asarray(pull / pull.mean(axis=0))
