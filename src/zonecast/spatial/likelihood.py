"""Poisson maximum likelihood for flows, on N x N arrays with no dummy columns.

    mu_ij = O_i exp(eta_ij) / sum over k != i of exp(eta_ik),   eta_ij = theta . x_ij + w_j

mu is the mean flow, O the departures, x the variables and w = log W. This is a Poisson regression with an effect for
each origin and destination. Solving it so is our own: origin effects are exact by that division, and destination
effects, if free, are removed from each Newton step by conjugate gradients. No matrix larger than the flows is formed.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from zonecast._arrays import LOWEST_EXPONENT, Array, map_blocks, ratio, row_blocks
from zonecast._errors import InputError, listing

_MOST_STEPS = 100  # of Newton's method, which needs about six where there is a maximum
_ROUNDING = 1e-12  # of the log likelihood; a smaller fall is no fall
_LONGEST_EFFECT_STEP = 3  # of any w in one step; a typical log mean may move by 1
_EFFECT_TOLERANCE = 100  # times that of the coefficients, since one tiny zone's w hardly moves them
_ROUGH_SOLVE, _FINE_SOLVE = 1e-3, 1e-6  # for conjugate gradients; the information's error is about the square
_SOLVED = 1e-11  # a residual, in standard errors of the total, that is only rounding
_MOST_SOLVER_STEPS = 500
_RIDGE = 1e-12  # only differences of w matter, so their information is singular; this keeps the solution finite
_COLLINEAR = 1e-10  # the least share of a variable's sum of squares that the others must leave unexplained
_INVOLVED = 0.01  # a variable's part in such a dependence, from which it is named
_LEAST_SUM = 1e-300  # of an origin with no listed pairs, so that its logarithm is finite


class NotIdentifiedError(InputError):
    """The flows cannot tell the effects of some variables apart."""


@dataclass(frozen=True, eq=False)
class Design:
    """The variables x: those `of_pairs` are origins x destinations, and those `of_destinations` are by zone.

    `weight`, if given, multiplies each cell's mean; zero leaves the cell out. The diagonal is always out.
    """

    of_pairs: Mapping[str, Array]
    of_destinations: Mapping[str, Array]
    free_destinations: bool
    weight: Array | None = None

    @property
    def names(self) -> list[str]:
        """The coefficients, in order."""
        return [*self.of_pairs, *self.of_destinations]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients theta, destination effects w, fitted flows mu, and the Poisson information on theta."""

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
    """Run Newton's method from `theta` and `effects`, halving any step that lowers the likelihood.

        log likelihood = theta . sum(y x) + sum(D_j w_j) - sum(O_i log(sum over k of exp(eta_ik))) + a constant

    y is `flows` and D their arrivals. It ends when a step moves a typical log mean by less than `tolerance`.

    With free w, Newton's equations have two blocks. A is the information on theta, B that on w, C that across them:

        A d_theta + C' d_w = gradient of theta,   C d_theta + B d_w = gradient of w

    With offsets = B^-1 C, d_theta solves (A - C' offsets) d_theta = gradient of theta - offsets' gradient of w; and
    then d_w = B^-1 gradient of w - offsets d_theta. A - C' offsets is the information that gives standard errors.
    """
    zone_variables = np.column_stack([np.empty((len(flows), 0)), *design.of_destinations.values()])
    departures, arrivals, observed = _sufficient_statistics(flows, design, zone_variables)
    reached = arrivals > 0
    if design.free_destinations:
        effects = np.where(np.isfinite(effects), effects, 0.0)
        effects[~reached] = -np.inf
    fitted = np.empty(flows.shape)
    offsets = np.zeros((len(flows), len(theta)))  # how far each w must fall, to keep arrivals, as each theta rises
    theta_step, effects_step, best = np.zeros_like(theta), np.zeros_like(effects), -np.inf
    precision = _FINE_SOLVE if tolerance < _FINE_SOLVE else _ROUGH_SOLVE
    for _ in range(_MOST_STEPS):
        new_theta, new_effects = theta + theta_step, effects + effects_step
        moments = _evaluate(design, zone_variables, departures, new_theta, new_effects, fitted)
        likelihood = new_theta @ observed + arrivals[reached] @ new_effects[reached] - moments.log_sums
        if not likelihood >= best - _ROUNDING * abs(best):
            theta_step, effects_step = theta_step / 2, effects_step / 2
            continue
        theta, effects, best = new_theta, new_effects, likelihood

        gradient = observed - moments.means
        origin_means = ratio(moments.by_origin, departures[:, None])
        information = moments.squares - moments.by_origin.T @ origin_means
        if design.free_destinations:
            expected = moments.by_destination[:, 0]
            cross_information = moments.by_destination[:, 1:] - fitted.T @ origin_means
            # On the log scale the step is as good far from the solution as Newton's is near it.
            effects_gradient = expected * np.log(ratio(arrivals, expected, 1.0))
            effects_gradient -= expected * effects_gradient.sum() / expected.sum()
            solve = functools.partial(_solve_effects, fitted, departures, expected)
            effects_step = solve(effects_gradient, np.zeros_like(effects_gradient), _ROUGH_SOLVE)
            for k in range(len(theta)):
                offsets[:, k] = solve(cross_information[:, k], offsets[:, k], precision)
            information = information - cross_information.T @ offsets
            gradient = gradient - offsets.T @ (arrivals - expected)
        _check_identified(information, moments.squares, design.names)
        theta_step = np.linalg.solve(information, gradient)
        effects_step = effects_step - offsets @ theta_step

        # How far the step moves a typical log mean, whatever the units of the variables
        typical_move = np.sqrt(theta_step @ information @ theta_step / departures.sum())
        largest_effect_move = float(np.abs(effects_step).max())
        if max(typical_move, largest_effect_move / _EFFECT_TOLERANCE) < tolerance:
            return Estimate(theta, effects, fitted, information)
        shortening = 1 / max(1.0, typical_move, largest_effect_move / _LONGEST_EFFECT_STEP)
        theta_step, effects_step = theta_step * shortening, effects_step * shortening
    raise NotIdentifiedError(f"The effects of {listing(design.names)} are not identified: the fit has no maximum.")


def _sufficient_statistics(flows: Array, design: Design, zone_variables: Array) -> tuple[Array, Array, Array]:
    """Return all that the likelihood needs of the flows y: departures, arrivals, and sum(y x) for each variable."""
    departures, arrivals, of_pairs = np.empty(len(flows)), np.zeros(len(flows)), np.zeros(len(design.of_pairs))
    for rows in row_blocks(*flows.shape):
        block = flows[rows] * (1.0 if design.weight is None else design.weight[rows] > 0)
        np.fill_diagonal(block[:, rows], 0)
        departures[rows] = block.sum(axis=1)
        arrivals += block.sum(axis=0)
        of_pairs += [np.einsum("ij,ij->", block, x[rows]) for x in design.of_pairs.values()]
    if not departures.sum() > 0:
        raise NotIdentifiedError("There are no flows between different zones, so nothing is identified.")
    return departures, arrivals, np.r_[of_pairs, arrivals @ zone_variables]


def _evaluate(
    design: Design, zone_variables: Array, departures: Array, theta: Array, effects: Array, fitted: Array
) -> _Moments:
    """Write the means mu into `fitted`, and sum what a Newton step needs while each block is in the cache."""
    count = len(design.of_pairs)
    log_attractiveness = effects + zone_variables @ theta[count:]
    by_origin, log_sums = np.zeros((len(fitted), len(theta))), np.zeros(len(fitted))

    def evaluate(rows: slice) -> tuple[Array, Array]:
        variables = [x[rows] for x in design.of_pairs.values()]
        mu = fitted[rows]  # worked in place: it holds eta, then exp(eta), then the means
        mu[:] = log_attractiveness
        for x, coefficient in zip(variables, theta[:count], strict=True):
            mu += coefficient * x
        np.fill_diagonal(mu[:, rows], -np.inf)
        largest = np.maximum(mu.max(axis=1), LOWEST_EXPONENT)
        mu -= largest[:, None]
        np.exp(mu, out=mu)
        if design.weight is not None:
            mu *= design.weight[rows]
        accessibility = mu.sum(axis=1)
        log_sums[rows] = np.where(departures[rows] > 0, np.log(np.maximum(accessibility, _LEAST_SUM)) + largest, 0)
        mu *= ratio(departures[rows], accessibility)[:, None]  # Rees 1989, eq. 46, times the departures

        by_origin[rows, count:] = np.einsum("ij,jk->ik", mu, zone_variables)
        by_destination, squares = [mu.sum(axis=0)], np.zeros((len(theta), len(theta)))
        for k, x in enumerate(variables):
            weighted = mu * x
            by_origin[rows, k] = weighted.sum(axis=1)
            by_destination.append(weighted.sum(axis=0))
            squares[k, : k + 1] = [np.einsum("ij,ij->", weighted, other) for other in variables[: k + 1]]
        return np.transpose(by_destination), squares

    blocks = map_blocks(evaluate, *fitted.shape)
    by_destination, squares = (functools.reduce(np.add, parts) for parts in zip(*blocks, strict=True))
    squares[count:, :count] = zone_variables.T @ by_destination[:, 1:]
    squares[count:, count:] = zone_variables.T @ (by_destination[:, :1] * zone_variables)
    squares = np.tril(squares) + np.tril(squares, -1).T
    return _Moments(float(departures @ log_sums), by_origin.sum(axis=0), squares, by_origin, by_destination)


def _solve_effects(
    fitted: Array, departures: Array, arrivals: Array, target: Array, start: Array, precision: float
) -> Array:
    """Solve (diag(D) - mu' diag(1 / O) mu) x = target, where the matrix is the information on w.

    It is solved on the scale at which its diagonal is about 1. D is the `arrivals` of the `fitted` flows.
    """
    scale, per_departure = ratio(1, np.sqrt(arrivals)), ratio(1, departures)

    def product(x: Array) -> Array:
        return np.asarray((1 + _RIDGE) * x - scale * (((fitted @ (scale * x)) * per_departure) @ fitted))

    solution, _ = cg(
        LinearOperator(fitted.shape, product, dtype=float),
        scale * target,
        start * np.sqrt(arrivals),
        rtol=precision,
        atol=_SOLVED * np.sqrt(arrivals.sum()),
        maxiter=_MOST_SOLVER_STEPS,
    )
    return np.asarray(scale * solution)


def _check_identified(information: Array, squares: Array, names: list[str]) -> None:
    scale = ratio(1, np.sqrt(np.diag(squares)))
    values, vectors = np.linalg.eigh(information * scale * scale[:, None])
    if len(values) and values[0] < _COLLINEAR:
        involved = [name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > _INVOLVED]
        raise NotIdentifiedError(
            f"The effect of {' and '.join(involved)} is not identified: a variable is constant, or a copy of "
            "another, or there are too few zones. Remove a variable, or give its value."
        )
