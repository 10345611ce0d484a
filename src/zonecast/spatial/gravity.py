"""Fitting the production-constrained gravity model to a matrix of flows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import ALMOST_ZERO, NOBODY, Array, map_blocks, ratio
from zonecast._errors import InputError, check_choice
from zonecast._warnings import warn
from zonecast.spatial.fuller import fit_terms
from zonecast.spatial.likelihood import Design, Estimate, maximise
from zonecast.spatial.penalised import Problem, Solution, variances
from zonecast.spatial.terms import USUAL_TRAITS, Layout, Terms, mean_log_distance
from zonecast.spatial.withheld import fill_withheld, maximise_with_withheld

if TYPE_CHECKING:  # at run time the fit does without the packages that read studies
    from zonecast.study.config import Decay

_LEAST_ATTRACTIVENESS = 1e-12  # so that the logarithm of none is finite
_TOLERANCE = 1e-11  # of log likelihood for each migrant, at which an origin's beta has about four digits
_LEAST_INFORMATION = 1.0  # on an origin's beta, as a multiple of what the average migrant gives
_USUAL_PEOPLE = 100_000  # in a zone, beside which the one person that each is given does not matter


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
    terms
        The further terms that it has.
    reach, traits
        With those terms, each zone's own: one figure, and zones x traits.
    origin_betas, origin_beta_errors
        Each origin's beta and its standard error, if those were asked for; NaN where its flows cannot tell. `beta` is
        then their mean over migrants.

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
    terms: tuple[str, ...] = ()
    reach: Array | None = None
    traits: Array | None = None
    origin_betas: Array | None = None
    origin_beta_errors: Array | None = None
    _flows: tuple[Array, Array | None] | None = None

    @property
    def observed(self) -> Array:
        """The flows that it was fitted to, with NaN on the diagonal and for a pair that is not listed in full."""
        flows, listed = self._flows or (self.fitted * np.nan, None)
        is_listed = ~np.eye(len(flows), dtype=bool) & (True if listed is None else listed >= 1)
        return np.where(is_listed, flows, np.nan)

    @property
    def by_zone(self) -> dict[str, Array]:
        """Whichever each zone has of its own beta, beta_se, reach, trait_1, trait_2 and so on."""
        of_terms = Terms({}, 0.0, self.reach, self.traits).by_zone
        if self.origin_betas is None or self.origin_beta_errors is None:
            return of_terms
        return {"beta": self.origin_betas, "beta_se": self.origin_beta_errors} | of_terms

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
    terms: Literal["auto"] | Sequence[str] = (),
    traits: int = USUAL_TRAITS,
    region: ArrayLike | None = None,
    beta_by_origin: bool = False,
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
    terms
        Further terms of f, from "bend", "opportunities", "region", "reach" and "traits"; or "auto" for those that
        cross-validation chooses. The opportunities are the `mass`, or else the arrivals.
    traits
        How many hidden traits each zone has, with that term.
    region
        Each zone's region, for the factor on pairs within one.
    beta_by_origin
        Whether each origin has its own beta.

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
    data = _Data(observed, listed, None if listed is None else totals)
    fit, estimate = _fitted(data, design, theta, effects)
    wanted = None if isinstance(terms, str) and terms == "auto" else [terms] if isinstance(terms, str) else list(terms)
    if beta is not None:
        if wanted or beta_by_origin:
            raise InputError("A beta that is held means the plain model. Leave out beta, or the further terms.")
        return replace(fit, coefficients={"beta": beta, **fit.coefficients})
    if wanted == [] and not beta_by_origin:
        return fit
    people = observed.sum(axis=0) - observed.diagonal() if mass is None else np.asarray(mass, dtype=float)
    people = people * (_USUAL_PEOPLE / people.mean())  # in any unit
    layout = Layout(
        cost, decay, mean_log_distance(observed, cost), people, of_pairs.get("adjacency"), _regions(region, zones)
    )
    return _with_terms(data, design, estimate, layout, (wanted, traits), beta_by_origin=beta_by_origin)


@dataclass(frozen=True, eq=False)
class _Data:
    flows: Array
    listed: Array | None
    totals: tuple[Array, Array] | None


def _fitted(
    data: _Data, design: Design, theta: Array, effects: Array, other_figures: int = 0
) -> tuple[GravityFit, Estimate]:
    if data.listed is not None and data.totals is not None:
        estimate = maximise_with_withheld(data.flows, data.listed, data.totals, design, theta, effects)
    else:
        if data.listed is not None:
            design = replace(design, weight=data.listed if design.weight is None else data.listed * design.weight)
        estimate = maximise(data.flows, design, theta, effects)
    return _summary(data, design, estimate, other_figures), estimate


def _with_terms(
    data: _Data,
    design: Design,
    plain: Estimate,
    layout: Layout,
    wanted: tuple[list[str] | None, int],
    *,
    beta_by_origin: bool,
) -> GravityFit:
    """Fit further terms, and then the coefficients once more by Newton's method, which gives their standard errors."""
    coefficients = dict(zip(design.names, plain.theta.tolist(), strict=True))
    slopes = {name: coefficients.pop(name) for name in design.of_destinations}
    first = Terms(coefficients, layout.centre, own_beta=np.zeros(len(data.flows)) if beta_by_origin else None)
    start = Solution(first, np.maximum(plain.effects, np.log(_LEAST_ATTRACTIVENESS)), plain.fitted, slopes)
    problem = Problem(data.flows, layout, data.listed, None if design.free_destinations else design.of_destinations)
    solution = fit_terms(problem, start, *wanted, data.totals, _TOLERANCE)
    terms = solution.terms
    by_zone = sum(part.size for part in (terms.reach, terms.traits, terms.own_beta) if part is not None)
    of_zones = terms.of_zones(layout).astype(float)
    np.fill_diagonal(of_zones, -np.inf)
    fuller = replace(
        design,
        of_pairs={name: layout.variable(name).astype(float) for name in terms.coefficients},
        weight=np.exp(of_zones - of_zones.max(axis=1, keepdims=True)),
    )
    theta = np.array([*terms.coefficients.values(), *solution.of_destinations.values()])
    fit, _ = _fitted(data, fuller, theta, solution.effects, by_zone)
    if by_zone:
        if data.listed is not None and data.totals is not None:
            problem = replace(
                problem, flows=fill_withheld(data.flows, data.listed, data.totals, solution.fitted), weight=None
            )
        wider = {
            name: np.sqrt(fit.dispersion * max(variance, 0)) for name, variance in variances(problem, solution).items()
        }
        fit = replace(
            fit, standard_errors={name: max(error, float(wider[name])) for name, error in fit.standard_errors.items()}
        )
    fit = replace(fit, terms=terms.names, reach=terms.reach, traits=terms.traits)
    return fit if terms.own_beta is None else _with_origin_betas(fit, terms.own_beta, layout.variable("beta"))


def _with_origin_betas(fit: GravityFit, own_beta: Array, cost: Array) -> GravityFit:
    """Add each origin's beta and its standard error. One whose migrants say next to nothing of it has neither."""
    departures = fit.fitted.sum(axis=1)
    mean_cost = ratio((fit.fitted * cost).sum(axis=1), departures)
    information = (fit.fitted * (cost - mean_cost[:, None]) ** 2).sum(axis=1)
    is_known = information > _LEAST_INFORMATION * ratio(information.sum(), departures.sum())
    betas = fit.beta + own_beta
    return replace(
        fit,
        coefficients=fit.coefficients | {"beta": float(np.average(betas, weights=departures))},
        origin_betas=np.where(is_known, betas, np.nan),
        origin_beta_errors=np.where(is_known, np.sqrt(ratio(fit.dispersion, information)), np.nan),
    )


def _regions(region: ArrayLike | None, zones: int) -> Array | None:
    """Give each zone the number of its region, or -1 for none."""
    if region is None:
        return None
    names = np.asarray(region).astype(str)
    if names.shape != (zones,):
        raise InputError(f"region must have a name for each zone: {zones} of them.")
    return np.where(np.isin(names, ("", "nan", "None")), -1, np.unique(names, return_inverse=True)[1])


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


def _summary(data: _Data, design: Design, estimate: Estimate, other_figures: int) -> GravityFit:
    """Score an estimate on the listed pairs, and give its standard errors.

    dispersion = sum((y - mu)^2 / mu) / degrees of freedom,   variance = dispersion x information^-1
    """
    flows, listed, fitted_whole_flows = data.flows, data.listed, data.totals is not None

    def sums(rows: slice) -> tuple[float, ...]:
        y, mu = flows[rows], estimate.fitted[rows]
        if listed is None:  # mu is zero on the diagonal, so no mask is needed
            y, count = y.copy(), y.size - len(y)
            np.fill_diagonal(y[:, rows], 0)
        else:
            used = listed[rows] > 0
            np.fill_diagonal(used[:, rows], False)
            y, mu, count = y[used], mu[used], int(used.sum())
            if fitted_whole_flows:
                mu *= listed[rows][used]
        observed, common = y.sum(), np.minimum(y, mu).sum()
        squares = np.square(np.subtract(y, mu, out=y), out=y)
        return count, observed, mu.sum(), common, squares.sum(), ratio(squares, mu).sum()

    cells, observed, fitted, common, squares, pearson = np.sum(map_blocks(sums, *flows.shape), axis=0)
    origin_effects = np.count_nonzero(estimate.fitted.any(axis=1))
    destination_effects = np.count_nonzero(np.isfinite(estimate.effects)) - 1 if design.free_destinations else 0
    dispersion = pearson / max(cells - origin_effects - destination_effects - len(estimate.theta) - other_figures, 1)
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
        _flows=(flows, listed),
    )
