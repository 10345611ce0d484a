"""Fitting the production-constrained gravity model to a matrix of flows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import ALMOST_ZERO, NOBODY, Array, map_blocks, ratio
from zonecast._errors import InputError, check_choice
from zonecast._warnings import warn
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
        Their common part with the observed flows, over the listed pairs of different zones; 1 is a perfect match.
    srmse
        Their standardised root mean square error over the same pairs; 0 is a perfect match.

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
    listed: ArrayLike | None = None,
    totals: tuple[Array, Array] | None = None,
) -> GravityFit:
    """Fit a gravity model to flows, by Poisson maximum likelihood.

        M_ij = O_i W_j f(d_ij) / sum over k != i of W_k f(d_ik)

    These are the flows that Rees 1989, eq. 46, gives, with its sum taken over destinations. O is each origin's
    observed departures. Under the "production" constraint W = attractiveness x mass^a x exp(b . covariates), and
    with none of those, all destinations are equally attractive.

    Parameters
    ----------
    flows
        People, as origins x destinations. The diagonal is ignored.
    distance
        Origins x destinations, in any unit.
    constraint
        "production" keeps each zone's departures. "doubly" keeps its arrivals too, by calibrating W, and so
        takes no `mass` or `covariates`.
    decay
        "power" for f = d^-beta, or "exponential" for f = exp(-beta d).
    mass
        Each destination's size, whose power a is fitted.
    covariates
        More variables of the destinations, by name, whose coefficients b are fitted. A DataFrame will do.
    attractiveness
        A known factor of each destination's W.
    adjacency
        Origins x destinations, true where zones touch. A factor on f is fitted for those pairs.
    beta
        A value at which to hold beta, in place of fitting it.
    listed
        Origins x destinations: the share of each pair's figure that was published, 0 for a withheld pair, whose
        flow is given as 0 or NaN.
    totals
        Each zone's departures and arrivals, withheld flows included. With these, the pairs that are not `listed`
        are estimated; without, they are left out.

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
    check_choice("constraint", constraint, ("production", "doubly"))
    check_choice("decay", decay, ("power", "exponential"))
    observed, cost, listed = _checked_pairs(flows, distance, listed)
    zones = len(observed)
    of_pairs = {"beta": _negative_cost(cost, decay)}
    if adjacency is not None:
        of_pairs["adjacency"] = _shaped(adjacency, "adjacency", zones, zones)
    of_destinations = _destination_variables(mass, covariates, zones)
    if constraint == "doubly" and of_destinations:
        raise InputError(
            f"The effect of {', '.join(of_destinations)} is not identified under the doubly constraint, which gives "
            'each destination its own. Leave it out, or use constraint="production".'
        )
    if totals is not None:
        totals = _checked_totals(totals, zones, has_withheld_pairs=listed is not None)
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
        effects = np.log(np.maximum(_shaped(attractiveness, "attractiveness", zones), _LEAST_ATTRACTIVENESS))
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


def _shaped(values: ArrayLike, name: str, *shape: int) -> Array:
    """Return an argument as an array of finite numbers, one for each zone or for each pair."""
    array = np.asarray(values)
    if array.dtype == object:  # as a column of mixed types is
        array = array.astype(float)
    if array.shape != shape or array.dtype.kind not in "biuf" or not np.isfinite([array.min(), array.max()]).all():
        each = "zone" if len(shape) == 1 else "pair of zones"
        raise InputError(f"{name} must have a finite number for each {each}: {' x '.join(map(str, shape))} of them.")
    return array


def _checked_pairs(
    flows: ArrayLike, distance: ArrayLike, listed: ArrayLike | None
) -> tuple[Array, Array, Array | None]:
    observed, cost = np.asarray(flows, dtype=float), np.asarray(distance, dtype=float)
    if observed.ndim != 2 or len(set(observed.shape + cost.shape)) != 1:
        raise InputError("flows and distance must be square arrays of one size, with zones in one order.")
    published = None if listed is None else _shaped(listed, "listed", *observed.shape)
    if published is not None and np.isnan(observed.min()):
        observed = np.where(np.isnan(observed) & (published == 0), 0, observed)
    if not observed.min() >= 0:
        raise InputError("flows must be numbers, none negative. Mark withheld pairs with `listed`.")
    return observed, cost, published


def _checked_totals(totals: tuple[Array, Array], zones: int, *, has_withheld_pairs: bool) -> tuple[Array, Array]:
    if not has_withheld_pairs:
        warn("totals are ignored: they only fill in withheld pairs. Mark those with `listed`.")
    departures, arrivals = totals
    return _shaped(departures, "The first of totals", zones), _shaped(arrivals, "The second of totals", zones)


def _destination_variables(
    mass: ArrayLike | None, covariates: Mapping[str, ArrayLike] | None, zones: int
) -> dict[str, Array]:
    variables = {}
    if mass is not None:
        sizes = _shaped(mass, "mass", zones).astype(float)
        if not (sizes > 0).all():
            raise InputError("mass must be above zero in every zone, since its logarithm is used.")
        variables["mass"] = np.log(sizes)
    if covariates is not None:
        for name, values in covariates.items():
            if name in ("beta", "adjacency", *variables):
                raise InputError(f"A covariate cannot be named {name!r}, which is another coefficient. Rename it.")
            variables[name] = _shaped(values, name, zones).astype(float)
    return variables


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


def common_part(observed: ArrayLike, fitted: ArrayLike) -> float:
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
    >>> from zonecast.spatial import common_part
    >>> common_part([60, 40], [50, 50])
    0.9
    """
    y, mu = np.asarray(observed), np.asarray(fitted)
    return float(ratio(2 * np.minimum(y, mu).sum(), y.sum() + mu.sum(), 1.0))


def srmse(observed: ArrayLike, fitted: ArrayLike) -> float:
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
    >>> from zonecast.spatial import srmse
    >>> srmse([60, 40], [50, 50])
    0.2
    """
    y, mu = np.asarray(observed), np.asarray(fitted)
    return float(ratio(np.sqrt(np.mean((y - mu) ** 2)), y.mean()))
