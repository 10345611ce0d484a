"""Fitting the production-constrained gravity model to a matrix of flows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, map_blocks, ratio
from zonecast._errors import InputError
from zonecast._warnings import warn
from zonecast.spatial.likelihood import Design, Estimate, maximise

if TYPE_CHECKING:  # at run time the fit does without the packages that read studies
    from zonecast.study.config import Decay


@dataclass(frozen=True, eq=False)
class GravityFit:
    """A fitted gravity model.

    `coefficients` has beta (positive for decay), adjacency (the log of its factor) and each variable's own.
    `standard_errors` allow for overdispersion: they are the Poisson ones times sqrt(`dispersion`).
    """

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    dispersion: float
    attractiveness: Array
    fitted: Array
    cpc: float
    srmse: float

    @property
    def beta(self) -> float:
        """The distance decay."""
        return self.coefficients["beta"]

    def __repr__(self) -> str:
        errors = self.standard_errors
        terms = [f"{name}={value:.4g} ± {errors.get(name, 0):.2g}" for name, value in self.coefficients.items()]
        return f"GravityFit({', '.join(terms)}, cpc={self.cpc:.3f})"


def fit_gravity(
    flows: ArrayLike,
    distance: ArrayLike,
    *,
    constraint: Literal["production", "doubly"] = "production",
    decay: "Decay" = "power",
    mass: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    attractiveness: ArrayLike | None = None,
    adjacency: ArrayLike | None = None,
    beta: float | None = None,
    listed: Array | None = None,
    totals: tuple[Array, Array] | None = None,
) -> GravityFit:
    """Fit origins x destinations `flows` by Poisson maximum likelihood. The diagonal is ignored.

        M_ij = O_i W_j f(d_ij) / sum over k != i of W_k f(d_ik)

    This is Rees 1989, eq. 46, with the sum over destinations. f is d^-beta or exp(-beta d), in any unit of
    distance, times a fitted factor where `adjacency` is true; a given `beta` is held. Under the "doubly"
    constraint W is calibrated to arrivals. Otherwise W = attractiveness x mass^a x exp(b . covariates).

    `listed` is the share of each pair's figure that was published, 0 for a withheld pair. With `totals`
    (departures and arrivals, withheld flows included) those flows are estimated; without, they are left out.
    """
    observed, cost = np.asarray(flows, dtype=float), np.asarray(distance, dtype=float)
    if observed.ndim != 2 or len(set(observed.shape + cost.shape)) != 1:
        raise InputError("flows and distance must be square arrays of one size, with zones in one order.")
    if not observed.min() >= 0:
        raise InputError("flows must be numbers, none negative. Mark withheld pairs with `listed`.")
    pairs = {"beta": _friction(cost, decay)}
    if adjacency is not None:
        pairs["adjacency"] = np.asarray(adjacency)
    places = {name: np.asarray(values, dtype=float) for name, values in (covariates or {}).items()}
    if mass is not None:
        places = {"mass": _logarithm(mass, "mass"), **places}
    if constraint == "doubly" and places:
        raise InputError(f"The effect of {', '.join(places)} is not identified under the doubly constraint. Drop one.")
    held = None if beta is None else np.exp(beta * (pairs["beta"] - pairs.pop("beta").max(axis=1, keepdims=True)))
    centred = {name: values - values.mean() for name, values in places.items()}
    design = Design(pairs, centred, constraint == "doubly", held)

    # The search starts from the classical model, mass over distance.
    theta = np.array([name == "mass" or (name, decay) == ("beta", "power") for name in design.names], dtype=float)
    effects = np.zeros(len(observed))
    if design.free_destinations:
        effects = np.log(np.maximum(observed.sum(axis=0) if totals is None else totals[1], 1e-9))
    elif attractiveness is not None:
        effects = np.log(np.maximum(np.asarray(attractiveness, dtype=float), 1e-12))
    if listed is not None and totals is not None:
        estimate = _with_withheld(observed, listed, totals, design, theta, effects)
    else:
        if listed is not None:
            design = replace(design, weight=listed if held is None else listed * held)
        estimate = maximise(observed, design, theta, effects)
    fit = _summary(observed, listed, design, estimate, partly=totals is not None)
    return fit if beta is None else replace(fit, coefficients={"beta": beta, **fit.coefficients})


def _friction(cost: Array, decay: "Decay") -> Array:
    """Return the variable whose coefficient is beta."""
    friction = np.empty(cost.shape)

    def fill(rows: slice) -> None:
        block = friction[rows]
        block[:] = cost[rows]
        np.fill_diagonal(block[:, rows], max(block.max(), 1e-300))
        if not (np.isfinite(block.max()) and (block.min() > 0 if decay == "power" else block.min() >= 0)):
            raise InputError("Every distance between two zones must be a number above zero.")
        np.negative(np.log(block, out=block) if decay == "power" else block, out=block)

    map_blocks(fill, *cost.shape)
    return friction


def _logarithm(values: ArrayLike, name: str) -> Array:
    positive = np.asarray(values, dtype=float)
    if not (positive > 0).all():
        raise InputError(f"{name} must be above zero in every zone, since its logarithm is used.")
    return np.asarray(np.log(positive))


def fill_withheld(flows: Array, listed: Array, totals: tuple[Array, Array], pattern: Array) -> Array:
    """Share what each zone's totals hold beyond its listed flows among its withheld pairs, as `pattern` does."""
    hidden = np.empty(pattern.shape)
    map_blocks(lambda rows: np.multiply(pattern[rows], 1 - listed[rows], out=hidden[rows]), len(hidden), len(hidden))
    leaving, arriving = (
        np.maximum(totals[0] - flows.sum(axis=1), 0),
        np.maximum(totals[1] - flows.sum(axis=0), 0),
    )
    pull = np.ones(len(flows))
    for _ in range(8):
        pull = ratio(arriving, ratio(leaving, hidden @ pull) @ hidden)
    push = ratio(leaving, hidden @ pull)

    def fill(rows: slice) -> None:
        hidden[rows] *= np.outer(push[rows], pull)
        hidden[rows] += flows[rows]

    map_blocks(fill, len(hidden), len(hidden))
    return hidden


def _with_withheld(
    flows: Array, listed: Array, totals: tuple[Array, Array], design: Design, theta: Array, effects: Array
) -> Estimate:
    """Alternate between filling the withheld pairs from the model and refitting it (the EM algorithm)."""
    estimate = maximise(flows, design, theta, effects, tolerance=0.3)
    for _ in range(60):
        complete, before = fill_withheld(flows, listed, totals, estimate.fitted), estimate.theta
        estimate = maximise(complete, design, before, estimate.effects, tolerance=1e-4)
        change = estimate.theta - before
        if change @ estimate.information @ change < 1e-7 * complete.sum():
            return estimate
    warn("The fit to flows with withheld pairs did not converge, so beta is approximate. Check the zones' totals.")
    return estimate


def _summary(flows: Array, listed: Array | None, design: Design, estimate: Estimate, *, partly: bool) -> GravityFit:
    def sums(rows: slice) -> tuple[float, ...]:
        y, mean = flows[rows], estimate.fitted[rows]
        used = np.ones(y.shape, dtype=bool) if listed is None else listed[rows] > 0
        np.fill_diagonal(used[:, rows], False)
        y, mean = y[used], mean[used]
        if partly and listed is not None:
            mean *= listed[rows][used]
        square = np.square(y - mean)
        return (
            len(y),
            y.sum(),
            mean.sum(),
            np.minimum(y, mean).sum(),
            square.sum(),
            ratio(square, mean).sum(),
        )

    cells, total, modelled, common, squares, pearson = np.sum(map_blocks(sums, *flows.shape), axis=0)
    origins = np.count_nonzero(estimate.fitted.any(axis=1))
    effects = np.count_nonzero(np.isfinite(estimate.effects)) - 1 if design.free_destinations else 0
    dispersion = pearson / max(cells - origins - effects - len(estimate.theta), 1)
    errors = np.sqrt(dispersion * np.diag(np.linalg.inv(estimate.information)))
    pull = estimate.effects + sum(
        coefficient * x
        for coefficient, x in zip(estimate.theta[len(design.pairs) :], design.places.values(), strict=True)
    )
    weights = np.exp(pull - pull.max())
    return GravityFit(
        dict(zip(design.names, estimate.theta.tolist(), strict=True)),
        dict(zip(design.names, errors.tolist(), strict=True)),
        float(dispersion),
        weights / weights.mean(),
        estimate.fitted,
        cpc=float(2 * common / (total + modelled)),
        srmse=float(np.sqrt(squares * cells) / total),
    )


def common_part(observed: Array, fitted: Array) -> float:
    """Common part of flows, CPC = 2 sum(min(y, mu)) / (sum(y) + sum(mu)): 1 is a perfect match."""
    return float(ratio(2 * np.minimum(observed, fitted).sum(), observed.sum() + fitted.sum(), 1.0))


def srmse(observed: Array, fitted: Array) -> float:
    """Standardised root mean square error, sqrt(mean((y - mu)^2)) / mean(y): 0 is a perfect match."""
    return float(ratio(np.sqrt(np.mean((observed - fitted) ** 2)), observed.mean()))
