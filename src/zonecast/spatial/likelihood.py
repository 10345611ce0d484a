"""Poisson maximum likelihood for flows, on N x N arrays with no dummy columns.

    mu_ij = O_i exp(eta_ij) / sum over k != i of exp(eta_ik),   eta_ij = theta . x_ij + w_j

Origin effects are solved exactly by that division. Destination effects w, if free, are removed from each
Newton step by conjugate gradients, so no matrix larger than the flows is ever formed.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from zonecast._arrays import Array, map_blocks, ratio, row_blocks
from zonecast._errors import InputError, listing


class NotIdentifiedError(InputError):
    """The flows cannot tell the effects of some variables apart."""


@dataclass(frozen=True, eq=False)
class Design:
    """The variables: `pairs` are origins x destinations, `places` are by destination.

    `weight`, if given, multiplies each cell's mean; zero leaves the cell out. The diagonal is always out.
    """

    pairs: Mapping[str, Array]
    places: Mapping[str, Array]
    free_destinations: bool
    weight: Array | None = None

    @property
    def names(self) -> list[str]:
        """The coefficients, in order."""
        return [*self.pairs, *self.places]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients, destination effects, fitted flows and the Poisson information on the coefficients."""

    theta: Array
    effects: Array
    fitted: Array
    information: Array


@dataclass(frozen=True, eq=False)
class _Moments:
    log_sums: float  # sum of O_i log(sum of exp(eta_ik))
    means: Array  # sum of mu x, by variable
    squares: Array  # sum of mu x x'
    by_origin: Array  # origins x variables: sum over j of mu x
    by_destination: Array  # destinations x (1 + pair variables): sum over i of mu, and of mu x


def maximise(flows: Array, design: Design, theta: Array, effects: Array, *, tolerance: float = 1e-9) -> Estimate:
    """Run Newton's method from `theta` and `effects`, halving any step that lowers the likelihood."""
    places = np.column_stack([np.empty((len(flows), 0)), *design.places.values()])
    leaving, arriving, observed = _sufficient(flows, design, places)
    reached = arriving > 0
    if design.free_destinations:
        effects = np.where(reached, np.where(np.isfinite(effects), effects, 0.0), -np.inf)
    fitted, partial = np.empty(flows.shape), np.zeros((len(flows), len(theta)))
    step, shift, best = np.zeros_like(theta), np.zeros_like(effects), -np.inf
    precision = 1e-6 if tolerance < 1e-6 else 1e-3  # the information's error is about the square of this
    for _ in range(100):
        moments = _evaluate(design, places, leaving, theta + step, effects + shift, fitted)
        likelihood = (theta + step) @ observed + arriving[reached] @ (effects + shift)[reached] - moments.log_sums
        if not likelihood >= best - 1e-12 * abs(best):
            step, shift = step / 2, shift / 2
            continue
        theta, effects, best = theta + step, effects + shift, likelihood
        gradient = observed - moments.means
        information = moments.squares - moments.by_origin.T @ ratio(moments.by_origin, leaving[:, None])
        if design.free_destinations:
            expected = moments.by_destination[:, 0]
            cross = moments.by_destination[:, 1:] - fitted.T @ ratio(moments.by_origin, leaving[:, None])
            # On the log scale the step is as good far from the solution as Newton's is near it.
            gap = expected * np.log(ratio(arriving, expected, 1.0))
            gap -= expected * gap.sum() / expected.sum()
            shift = _solve_effects(fitted, leaving, expected, gap, np.zeros_like(gap), 1e-3)
            for k in range(len(theta)):
                partial[:, k] = _solve_effects(fitted, leaving, expected, cross[:, k], partial[:, k], precision)
            information = information - cross.T @ partial
            gradient = gradient - partial.T @ (arriving - expected)
        _check_identified(information, moments.squares, design.names)
        step = np.linalg.solve(information, gradient)
        shift = shift - partial @ step
        # How far the step moves a typical log mean, whatever the units of the variables
        size = np.sqrt(step @ information @ step / leaving.sum())
        if max(size, float(np.abs(shift).max()) / 100) < tolerance:
            return Estimate(theta, effects, fitted, information)
        length = 1 / max(1.0, size, float(np.abs(shift).max()) / 3)
        step, shift = step * length, shift * length
    raise NotIdentifiedError(f"The effects of {listing(design.names)} are not identified: the fit has no maximum.")


def _sufficient(flows: Array, design: Design, places: Array) -> tuple[Array, Array, Array]:
    leaving, arriving, observed = np.empty(len(flows)), np.zeros(len(flows)), np.zeros(len(design.pairs))
    for rows in row_blocks(*flows.shape):
        block = flows[rows] * (1.0 if design.weight is None else design.weight[rows] > 0)
        np.fill_diagonal(block[:, rows], 0)
        leaving[rows] = block.sum(axis=1)
        arriving += block.sum(axis=0)
        observed += [np.einsum("ij,ij->", block, x[rows]) for x in design.pairs.values()]
    if not leaving.sum() > 0:
        raise NotIdentifiedError("There are no flows between different zones, so nothing is identified.")
    return leaving, arriving, np.r_[observed, arriving @ places]


def _evaluate(design: Design, places: Array, leaving: Array, theta: Array, effects: Array, fitted: Array) -> _Moments:
    """Write the means into `fitted`, and sum what a Newton step needs while each block is in the cache."""
    pairs, count = list(design.pairs.values()), len(design.pairs)
    pull = effects + places @ theta[count:]
    by_origin, log_sums = np.zeros((len(fitted), len(theta))), np.zeros(len(fitted))

    def evaluate(rows: slice) -> tuple[Array, Array]:
        mean, variables = fitted[rows], [x[rows] for x in pairs]
        mean[:] = pull
        for x, coefficient in zip(variables, theta, strict=False):
            mean += coefficient * x
        np.fill_diagonal(mean[:, rows], -np.inf)
        top = np.maximum(mean.max(axis=1), -1e300)
        mean -= top[:, None]
        np.exp(mean, out=mean)
        if design.weight is not None:
            mean *= design.weight[rows]
        sums = mean.sum(axis=1)
        log_sums[rows] = np.where(leaving[rows] > 0, np.log(np.maximum(sums, 1e-300)) + top, 0)
        mean *= ratio(leaving[rows], sums)[:, None]
        by_origin[rows, count:] = np.einsum("ij,jk->ik", mean, places)
        columns, products = [mean.sum(axis=0)], np.zeros((len(theta), len(theta)))
        for k, x in enumerate(variables):
            weighted = mean * x
            by_origin[rows, k] = weighted.sum(axis=1)
            columns.append(weighted.sum(axis=0))
            products[k, : k + 1] = [np.einsum("ij,ij->", weighted, other) for other in variables[: k + 1]]
        return np.transpose(columns), products

    by_destination, squares = (
        functools.reduce(np.add, parts) for parts in zip(*map_blocks(evaluate, *fitted.shape), strict=True)
    )
    squares[count:, :count] = places.T @ by_destination[:, 1:]
    squares[count:, count:] = places.T @ (by_destination[:, :1] * places)
    squares = np.tril(squares) + np.tril(squares, -1).T
    return _Moments(float(leaving @ log_sums), by_origin.sum(axis=0), squares, by_origin, by_destination)


def _solve_effects(fitted: Array, leaving: Array, expected: Array, target: Array, start: Array, rtol: float) -> Array:
    """Solve (diag(D) - mu' diag(1 / O) mu) x = target, on the scale at which its diagonal is about 1."""
    scale, per_leaver = ratio(1, np.sqrt(expected)), ratio(1, leaving)

    def product(x: Array) -> Array:
        # The matrix is singular, since only differences of effects matter; a trace of ridge keeps CG finite.
        return np.asarray((1 + 1e-12) * x - scale * (((fitted @ (scale * x)) * per_leaver) @ fitted))

    operator = LinearOperator(fitted.shape, product, dtype=float)
    floor = 1e-11 * np.sqrt(expected.sum())
    solution, _ = cg(operator, scale * target, start * np.sqrt(expected), rtol=rtol, atol=floor, maxiter=500)
    return np.asarray(scale * solution)


def _check_identified(information: Array, squares: Array, names: list[str]) -> None:
    scale = ratio(1, np.sqrt(np.diag(squares)))
    values, vectors = np.linalg.eigh(information * scale * scale[:, None])
    if len(values) and values[0] < 1e-10:
        involved = [name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.01]
        raise NotIdentifiedError(
            f"The effect of {' and '.join(involved)} is not identified: a variable is constant, or a copy of "
            "another, or there are too few zones. Remove a variable, or give its value."
        )
