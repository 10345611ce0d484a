"""Fitting the production-constrained gravity model to a matrix of flows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import ALMOST_ZERO, NOBODY, Array, map_blocks, ratio
from zonecast._errors import InputError
from zonecast.spatial.likelihood import Design, Estimate, maximise
from zonecast.spatial.withheld import maximise_with_withheld

if TYPE_CHECKING:  # at run time the fit does without the packages that read studies
    from zonecast.study.config import Decay

_LEAST_ATTRACTIVENESS = 1e-12  # so that the logarithm of none is finite


@dataclass(frozen=True, eq=False)
class GravityFit:
    """A fitted gravity model. Make one with `zonecast.fit_gravity`.

    Parameters
    ----------
    coefficients
        beta, which is positive for decay; adjacency, the log of its factor; and each variable's own.
    standard_errors
        Of each coefficient. They allow for overdispersion: they are the Poisson ones times sqrt(`dispersion`).
    dispersion
        Pearson's statistic for each degree of freedom, which is 1 for Poisson flows.
    attractiveness
        Each destination's W, with a mean of 1.
    fitted
        The model's flows, as origins x destinations.
    cpc
        Their common part with the observed flows; 1 is a perfect match.
    srmse
        Their standardised root mean square error; 0 is a perfect match.

    Examples
    --------
    >>> import numpy as np
    >>> import zonecast as zc
    >>> places, people = np.array([0, 10, 30, 70]), np.array([100, 400, 200, 300])
    >>> distance = np.abs(places[:, None] - places) + np.eye(4)
    >>> flows = 1000 * people / distance**2  # synthetic, with beta = 2
    >>> fit = zc.fit_gravity(flows, distance, constraint="doubly")
    >>> fit.attractiveness.round(2).tolist(), round(fit.cpc, 3)
    ([0.4, 1.6, 0.8, 1.2], 1.0)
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
    """Fit a gravity model to flows, by Poisson maximum likelihood.

        M_ij = O_i W_j f(d_ij) / sum over k != i of W_k f(d_ik)

    These are the flows that Rees 1989, eq. 46, gives, with its sum taken over destinations. O is each origin's
    observed departures. Under the "production" constraint W = attractiveness x mass^a x exp(b . covariates).

    Parameters
    ----------
    flows
        People, as origins x destinations. The diagonal is ignored.
    distance
        Origins x destinations, in any unit.
    constraint
        "production" keeps each zone's departures. "doubly" keeps its arrivals too, by calibrating W.
    decay
        "power" for f = d^-beta, or "exponential" for f = exp(-beta d).
    mass
        Each destination's size, whose power a is fitted.
    covariates
        More variables of the destinations, by name, whose coefficients b are fitted.
    attractiveness
        A known factor of each destination's W.
    adjacency
        Origins x destinations, true where zones touch. A factor on f is fitted for those pairs.
    beta
        A value at which to hold beta, in place of fitting it.
    listed
        Origins x destinations: the share of each pair's figure that was published, 0 for a withheld pair.
    totals
        Each zone's departures and arrivals, withheld flows included. With these, the withheld flows are estimated;
        without, they are left out.

    Returns
    -------
    GravityFit
        `beta`, the other `coefficients`, their `standard_errors`, the `fitted` flows, `cpc` and `srmse`.

    Examples
    --------
    >>> import numpy as np
    >>> import zonecast as zc
    >>> places, people = np.array([0, 10, 30, 70]), np.array([100, 400, 200, 300])
    >>> distance = np.abs(places[:, None] - places) + np.eye(4)
    >>> flows = 1000 * people / distance**2  # synthetic, with beta = 2
    >>> fit = zc.fit_gravity(flows, distance, mass=people)
    >>> round(fit.beta, 4), round(fit.coefficients["mass"], 4)
    (2.0, 1.0)
    """
    observed, cost = np.asarray(flows, dtype=float), np.asarray(distance, dtype=float)
    if observed.ndim != 2 or len(set(observed.shape + cost.shape)) != 1:
        raise InputError("flows and distance must be square arrays of one size, with zones in one order.")
    if not observed.min() >= 0:
        raise InputError("flows must be numbers, none negative. Mark withheld pairs with `listed`.")
    of_pairs = {"beta": _negative_cost(cost, decay)}
    if adjacency is not None:
        of_pairs["adjacency"] = np.asarray(adjacency)
    of_destinations = {name: np.asarray(values, dtype=float) for name, values in (covariates or {}).items()}
    if mass is not None:
        of_destinations = {"mass": _logarithm(mass, "mass"), **of_destinations}
    if constraint == "doubly" and of_destinations:
        raise InputError(
            f"The effect of {', '.join(of_destinations)} is not identified under the doubly constraint. Drop one."
        )
    known_deterrence = None
    if beta is not None:
        negative_cost = of_pairs.pop("beta")
        known_deterrence = np.exp(beta * (negative_cost - negative_cost.max(axis=1, keepdims=True)))
    centred = {name: values - values.mean() for name, values in of_destinations.items()}
    design = Design(of_pairs, centred, free_destinations=constraint == "doubly", weight=known_deterrence)

    # The search starts from the classical model, mass over distance.
    classical = {"mass": 1.0, "beta": 1.0 if decay == "power" else 0.0}
    theta = np.array([classical.get(name, 0.0) for name in design.names])
    effects = np.zeros(len(observed))
    if design.free_destinations:
        arrivals = observed.sum(axis=0) if totals is None else totals[1]
        effects = np.log(np.maximum(arrivals, NOBODY))
    elif attractiveness is not None:
        effects = np.log(np.maximum(np.asarray(attractiveness, dtype=float), _LEAST_ATTRACTIVENESS))
    if listed is not None and totals is not None:
        estimate = maximise_with_withheld(observed, listed, totals, design, theta, effects)
    else:
        if listed is not None:
            design = replace(design, weight=listed if known_deterrence is None else listed * known_deterrence)
        estimate = maximise(observed, design, theta, effects)
    fit = _summary(observed, listed, design, estimate, fitted_whole_flows=totals is not None)
    return fit if beta is None else replace(fit, coefficients={"beta": beta, **fit.coefficients})


def _negative_cost(distance: Array, decay: "Decay") -> Array:
    """Return the variable whose coefficient is beta: -log d, or -d. The unused diagonal gets any finite value."""
    negative_cost = np.empty(distance.shape)

    def fill(rows: slice) -> None:
        block = negative_cost[rows]
        block[:] = distance[rows]
        np.fill_diagonal(block[:, rows], max(block.max(), ALMOST_ZERO))
        is_allowed = block.min() > 0 if decay == "power" else block.min() >= 0
        if not (is_allowed and np.isfinite(block.max())):
            raise InputError("Every distance between two zones must be a number above zero.")
        if decay == "power":
            np.log(block, out=block)
        np.negative(block, out=block)

    map_blocks(fill, *distance.shape)
    return negative_cost


def _logarithm(values: ArrayLike, name: str) -> Array:
    positive = np.asarray(values, dtype=float)
    if not (positive > 0).all():
        raise InputError(f"{name} must be above zero in every zone, since its logarithm is used.")
    return np.asarray(np.log(positive))


def _summary(
    flows: Array, listed: Array | None, design: Design, estimate: Estimate, *, fitted_whole_flows: bool
) -> GravityFit:
    """Score an estimate on the listed pairs, and give its standard errors.

    dispersion = sum((y - mu)^2 / mu) / degrees of freedom,   variance = dispersion x information^-1
    """

    def sums(rows: slice) -> tuple[float, ...]:
        y, mu = flows[rows], estimate.fitted[rows]
        used = np.ones(y.shape, dtype=bool) if listed is None else listed[rows] > 0
        np.fill_diagonal(used[:, rows], False)
        y, mu = y[used], mu[used]
        if fitted_whole_flows and listed is not None:
            mu *= listed[rows][used]
        squares = np.square(y - mu)
        return len(y), y.sum(), mu.sum(), np.minimum(y, mu).sum(), squares.sum(), ratio(squares, mu).sum()

    cells, observed, fitted, common, squares, pearson = np.sum(map_blocks(sums, *flows.shape), axis=0)
    origin_effects = np.count_nonzero(estimate.fitted.any(axis=1))
    destination_effects = np.count_nonzero(np.isfinite(estimate.effects)) - 1 if design.free_destinations else 0
    dispersion = pearson / max(cells - origin_effects - destination_effects - len(estimate.theta), 1)
    errors = np.sqrt(dispersion * np.diag(np.linalg.inv(estimate.information)))
    terms = zip(estimate.theta[len(design.of_pairs) :], design.of_destinations.values(), strict=True)
    log_attractiveness = estimate.effects + sum(coefficient * values for coefficient, values in terms)
    attractiveness = np.exp(log_attractiveness - log_attractiveness.max())
    return GravityFit(
        coefficients=dict(zip(design.names, estimate.theta.tolist(), strict=True)),
        standard_errors=dict(zip(design.names, errors.tolist(), strict=True)),
        dispersion=float(dispersion),
        attractiveness=attractiveness / attractiveness.mean(),
        fitted=estimate.fitted,
        cpc=float(2 * common / (observed + fitted)),
        srmse=float(np.sqrt(squares * cells) / observed),
    )


def common_part(observed: Array, fitted: Array) -> float:
    """Compute the common part of flows, CPC = 2 sum(min(y, mu)) / (sum(y) + sum(mu)).

    Parameters
    ----------
    observed
        y, the counted flows.
    fitted
        mu, the model's flows, in the same shape.

    Returns
    -------
    float
        From 0, for nothing in common, to 1, for a perfect match.

    Examples
    --------
    >>> import numpy as np
    >>> from zonecast.spatial import common_part
    >>> common_part(np.array([60, 40]), np.array([50, 50]))
    0.9
    """
    return float(ratio(2 * np.minimum(observed, fitted).sum(), observed.sum() + fitted.sum(), 1.0))


def srmse(observed: Array, fitted: Array) -> float:
    """Compute the standardised root mean square error, sqrt(mean((y - mu)^2)) / mean(y).

    Parameters
    ----------
    observed
        y, the counted flows.
    fitted
        mu, the model's flows, in the same shape.

    Returns
    -------
    float
        The error as a share of the mean flow; 0 is a perfect match.

    Examples
    --------
    >>> import numpy as np
    >>> from zonecast.spatial import srmse
    >>> srmse(np.array([60, 40]), np.array([50, 50]))
    0.2
    """
    return float(ratio(np.sqrt(np.mean((observed - fitted) ** 2)), observed.mean()))
