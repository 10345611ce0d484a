"""Where given departures arrive, without forming a matrix for each cohort."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._acceleration import fixed_point
from zonecast._arrays import Array, ratio
from zonecast._warnings import NOTICEABLE, warn

_SINGLE_RANGE = 1e20  # beyond this, products could overflow single precision
_LEAST_PULL = 1e-25  # of the strongest, so that every departure has somewhere to go


@dataclass(frozen=True, eq=False)
class Kernels:
    """The deterrence F between origins and destinations, for each column of a zones x columns array.

    `matrices` holds one N x N array for each value in `of_column`; or one columns x N x N array, where every
    column has its own; or nothing, where distance plays no part and all departures go into one pool.
    """

    matrices: tuple[Array, ...]
    of_column: Array

    @cached_property
    def rough(self) -> "Kernels":
        """The same in single precision, whose products take half the time."""
        return Kernels(tuple(matrix.astype(np.float32) for matrix in self.matrices), self.of_column)

    def spread(self, values: Array, columns: Array, *, outward: bool) -> Array:
        """Return F' values, from origins to destinations, if `outward`; else F values."""
        if not self.matrices:
            return np.broadcast_to(values.sum(axis=0), values.shape)
        if self.matrices[0].ndim == 3:
            stack = self.matrices[0][self.of_column[columns]]
            return np.asarray(np.einsum("kij,ik->jk" if outward else "kij,jk->ik", stack, values))
        if len(self.matrices) == 1:
            return _product(self.matrices[0], values, outward)
        result, kernel = np.empty_like(values), self.of_column[columns]
        for index in np.unique(kernel):
            result[:, kernel == index] = _product(self.matrices[index], values[:, kernel == index], outward)
        return result


def _product(matrix: Array, values: Array, outward: bool) -> Array:
    turned = matrix.T if outward else matrix
    if values.shape[1] <= 3:  # BLAS is slower on so thin a matrix than on its columns one by one
        return np.column_stack([turned @ np.ascontiguousarray(column) for column in values.T])
    return np.asarray(turned @ values)


@dataclass(frozen=True, eq=False)
class Allocation:
    """A_ij = W_j F_ij / sum over k of W_k F_ik, with W as zones x columns (Rees 1989, eq. 46, corrected)."""

    kernels: Kernels
    attractiveness: Array

    @cached_property
    def _pull(self) -> Array:
        return np.asarray(np.maximum(self.attractiveness * ratio(1, self.attractiveness.max(axis=0)), _LEAST_PULL))

    @cached_property
    def _per_reach(self) -> Array:
        # Columns with the same kernel and attractiveness, such as the two sexes, share a denominator.
        pull = self._pull
        fingerprint = np.sqrt(np.arange(2.0, len(pull) + 2)) @ pull + 1j * self.kernels.of_column
        _, first, same = np.unique(fingerprint, return_index=True, return_inverse=True)
        if not np.array_equal(pull.take(first[same], axis=1), pull):
            first = same = np.arange(pull.shape[1])
        return ratio(1, self.kernels.spread(pull.take(first, axis=1), first, outward=False)).take(same, axis=1)

    def among(self, columns: Array, *, rough: bool = False) -> Callable[[Array], Array]:
        """Return the function from departures x to arrivals W * (F' (x / (F W))), for some `columns`."""
        pull, per_reach, kernels = self._pull, self._per_reach, self.kernels
        if len(columns) < pull.shape[1]:
            pull, per_reach = pull.take(columns, axis=1), per_reach.take(columns, axis=1)
        kind = np.float32 if rough else np.float64
        if rough and per_reach.min() > 1 / _SINGLE_RANGE and per_reach.max() < _SINGLE_RANGE:
            pull, per_reach, kernels = pull.astype(kind), per_reach.astype(kind), kernels.rough
        return lambda x: (pull * kernels.spread(x * per_reach, columns, outward=True)).astype(kind, copy=False)

    def flows(self, departures: Array) -> Array:
        """Return origins x destinations for the departures of all columns together."""
        scaled, matrices = departures * self._per_reach, self.kernels.matrices
        if not matrices:
            flows: Array = scaled @ self._pull.T
            np.fill_diagonal(flows, 0)
            return flows
        if matrices[0].ndim == 3:
            used = scaled.any(axis=0)
            stack = matrices[0][self.kernels.of_column[used]]
            return np.asarray(np.einsum("ik,kij,jk->ij", scaled[:, used], stack, self._pull[:, used]))
        flows = np.zeros(matrices[0].shape)
        for index, matrix in enumerate(matrices):
            mine = (self.kernels.of_column == index) & scaled.any(axis=0)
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

    logarithm = fixed_point(update, np.log(wanted), tolerance=1e-7, most=300)
    # One more update is by the ratio of wanted to modelled arrivals. Of two zones, each takes all the other's movers.
    modelled = wanted * np.exp(logarithm - update(logarithm))
    movers = departures.sum(axis=0) if bands is None else departures.sum(axis=0) @ bands
    misplaced = ratio(np.abs(modelled / modelled.sum(axis=0) - wanted).sum(axis=0) @ movers / 2, movers.sum())
    if len(wanted) > 2 and not misplaced <= NOTICEABLE:
        warn(
            f"Attractiveness did not converge on the arrivals of the base period: {misplaced:.1%} of migrants go "
            "elsewhere. A zone may take in more than all the others send; `--model gravity-by-age` fits more closely.",
            topic="attractiveness",
        )
    pull = np.exp(logarithm)
    return np.asarray(pull / pull.mean(axis=0))
