"""How uncertain each level is, as the study's own past shows it, and random futures for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base
from zonecast.accounts.history.counts import TREND_YEARS
from zonecast.accounts.series import Series
from zonecast.model.drivers import Drivers
from zonecast.study.standard_events import OF_EXTERNAL
from zonecast.uncertainty.processes import FEWEST_YEARS, Process, fit_independent, fit_var


class Defaults(NamedTuple):
    """For the log of a level: the share of a departure that is left after a year, and the standard yearly shock."""

    persistence: float
    shock: float


@dataclass(frozen=True)
class Level:
    """A level's name, and its defaults for the nation and for a zone's difference from that."""

    name: str
    national: Defaults
    zonal: Defaults


LEVELS = {
    "births": Level("fertility", Defaults(0.97, 0.025), Defaults(0.9, 0.015)),
    "deaths": Level("mortality", Defaults(0.97, 0.015), Defaults(0.9, 0.01)),
    "immigration": Level("immigration", Defaults(0.85, 0.12), Defaults(0.85, 0.06)),
    "emigration": Level("emigration", Defaults(0.85, 0.08), Defaults(0.85, 0.06)),
    "out_migration": Level("the GMR", Defaults(0.9, 0.03), Defaults(0.9, 0.02)),
    "in_migration": Level("attractiveness", Defaults(0.9, 0.0), Defaults(0.9, 0.06)),
}
"""By the component that each drives. A common change of attractiveness moves nobody.

The values are our own: vital rates drift slowly, and migration swings more widely but returns sooner. docs/accuracy.md
gives the coverage that they reach.
"""

_MOST_VAR_ZONES, _FEWEST_VAR_YEARS = 12, 12  # a VAR has zones x zones coefficients, and needs a long past
_RUN_IN = 25  # years simulated before the base year, so that a path does not start at its mean
_WIDEST = 0.95  # of a level's departure from the central one, either way, so that no rate is negative
_GAP_IN_ERRORS = 3  # the accounts' gap is taken to be so many standard deviations of a lasting error in arrivals
_MOST_LASTING_ERROR = 0.3  # of log attractiveness; a gap beyond that says little of arrivals
_HALF_AN_EVENT = 0.5  # added to both sides of a level, so that a year with none has a logarithm
_LEAST_ARRIVALS = 0.005  # a year for each resident; where fewer arrive, growth says little of attractiveness


@dataclass(frozen=True, eq=False)
class Shocks:
    """An adjustment that multiplies levels by one draw's factors, as periods x zones for each component."""

    starts: range
    factors: dict[str, Array]

    def __call__(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Return the drivers of a period in this draw."""
        for component, factors in self.factors.items():
            drivers = drivers.scaled(component, factors[self.starts.index(year)][:, None, None])
        return drivers


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """For each component, the processes whose sum is the log of its level.

    `unexplained` is the standard deviation of a lasting error in each zone's log attractiveness.
    """

    processes: dict[str, tuple[Process, ...]]
    unexplained: Array
    base_years: int
    assumptions: tuple[str, ...]

    def draw(self, starts: range, seed: int, number: int) -> Shocks:
        """Draw one future (Rogers 2015, section 6.3.3). It depends on `seed` and `number` alone.

        Each level is measured from its own mean over the base period, since that is where the rates come from.
        A departure x multiplies it by 1 + x, which is our own. Under exp(x), rises would outweigh falls, and add up
        over the years to a median far above the projection wherever migration swings widely.
        """
        departures, years = {}, len(starts) * starts.step
        for k, (component, processes) in enumerate(self.processes.items()):
            by_period = []
            for j, process in enumerate(processes):
                path = process.simulate(_RUN_IN + years, np.random.default_rng([seed, number, k, j]))
                past, future = path[:_RUN_IN], path[_RUN_IN:]
                future = future - past[-self.base_years :].mean(axis=0)
                by_period.append(future.reshape(len(starts), starts.step, -1).mean(axis=1))
            departures[component] = np.sum(np.broadcast_arrays(*by_period), axis=0)
        lasting_error = np.random.default_rng([seed, number, len(departures), 0]).normal(0, self.unexplained)
        departures["in_migration"] = departures["in_migration"] + lasting_error
        factors = {component: 1 + np.clip(x, -_WIDEST, _WIDEST) for component, x in departures.items()}
        # A zone that more people leave also takes more in; its own process is for the balance alone.
        factors["in_migration"] = factors["in_migration"] * factors["out_migration"]
        return Shocks(starts, factors)


@dataclass(frozen=True, eq=False)
class _Past:
    """A level's `logs`, as `years` x zones, with NaN where unknown, and each zone's weight in the nation."""

    years: Array
    logs: Array
    weights: Array

    @property
    def national(self) -> Array:
        known_weights = np.isfinite(self.logs) * self.weights
        return ratio(np.nansum(self.logs * self.weights, axis=1), known_weights.sum(axis=1), np.nan)

    def without_trend(self) -> "_Past":
        slope, _ = np.polyfit(self.years, np.nan_to_num(self.national), 1)
        return replace(self, logs=self.logs - slope * (self.years - self.years[0])[:, None])


def fit_uncertainty(base: Base) -> Uncertainty:
    """Fit a VAR(1) to a long series of a few zones, and a national factor plus zone terms to any other.

    The second is our own: Rogers (2015, section 6.3) has three regions, and a VAR cannot be fitted to hundreds.
    """
    processes, assumed = {}, []
    for component, level in LEVELS.items():
        counts = getattr(base.accounts, component)
        events = counts.reshape(len(counts), -1).sum(axis=1) / base.study.ages.step  # a year, by zone
        if component == "in_migration":
            past = _past_attractiveness(base, events)
        elif component == "immigration" and not base.study.of(*OF_EXTERNAL):
            past = _past_inferred_immigration(base, events)
        else:
            past = _past_levels(base.internal.series if component == "out_migration" else base.series.get(level.name))
        is_short = len(past.years) < FEWEST_YEARS
        if component == "deaths" and not is_short:  # the projection has this trend already
            past = past.without_trend()
        processes[component] = _fit(level, past, events)
        if is_short and events.any():
            assumed.append(level.name)
    said = f"The intervals use default variances for {', '.join(assumed)}, which have under three years of data."
    base_years = round(base.period.intervals * base.period.step) if base.period.counted else base.period.length
    return Uncertainty(processes, _unexplained(base), min(base_years, _RUN_IN), (said,) if assumed else ())


def _unexplained(base: Base) -> Array:
    """Take a part of the gap between the tables and the counts, as a share of arrivals, as an error in their level."""
    arrivals = base.accounts.in_migration.sum(axis=(1, 2))
    if base.gap is None:
        return np.zeros(len(arrivals))
    error = ratio(np.abs(base.gap.sum(axis=(1, 2))), _GAP_IN_ERRORS * arrivals)
    return np.asarray(np.minimum(error, _MOST_LASTING_ERROR))


def _fit(level: Level, past: _Past, events: Array) -> tuple[Process, ...]:
    years, logs, zones = past.years, past.logs, len(events)
    is_by_zone = logs.shape[1] == zones
    is_long = len(years) >= _FEWEST_VAR_YEARS and (np.diff(years) == 1).all() and np.isfinite(logs).all()
    if is_by_zone and is_long and 1 < zones <= _MOST_VAR_ZONES:
        return (fit_var(logs, level.national.persistence),)
    national = past.national[:, None]
    own = logs - national if is_by_zone else np.full((len(years), zones), np.nan)
    return (
        fit_independent(years, national, events.sum(keepdims=True), *level.national),
        fit_independent(years, own, events, *level.zonal),
    )


def _past_levels(series: Series | None) -> _Past:
    """Return log(observed / expected events)."""
    if series is None:
        return _Past(np.empty(0), np.empty((0, 1)), np.ones(1))
    observed, expected = (np.maximum(events, 0) + _HALF_AN_EVENT for events in (series.observed, series.expected))
    logs = np.where(series.expected > 0, np.log(observed / expected), np.nan)
    return _Past(series.years, logs, series.expected.mean(axis=0))


def _past_attractiveness(base: Base, arrivals: Array) -> _Past:
    """Express each zone's growth between counts, less the nation's, as the log attractiveness that would cause it.

        log W = yearly growth of the zone's share / (yearly `arrivals` / residents)

    Counts show the whole of a zone's swings, where tables of migration miss part of them.
    """
    people = base.period.history.comparable.totals + 1  # an empty zone needs a logarithm
    years, growth = _growth(base, people / people.sum(axis=1, keepdims=True))
    return _Past(years, growth / np.maximum(arrivals / people[-1], _LEAST_ARRIVALS), arrivals)


def _past_inferred_immigration(base: Base, immigrants: Array) -> _Past:
    """With no table of it, express the swings in the nation's growth as the immigration that would cause them."""
    people = base.period.history.comparable.totals.sum(axis=1, keepdims=True)
    years, growth = _growth(base, people)
    return _Past(years, growth / max(immigrants.sum() / people[-1, 0], _LEAST_ARRIVALS), np.ones(1))


def _growth(base: Base, people: Array) -> tuple[Array, Array]:
    """Return the middle of each recent interval between comparable counts, and the yearly growth in it."""
    history, years, base_year = base.period.history, base.period.history.comparable.years, base.study.base_year
    usable = history.is_unbroken & (years[1:] > base_year - TREND_YEARS) & (years[1:] <= base_year)
    growth = np.diff(np.log(people), axis=0) / np.diff(years)[:, None]
    return ((years[1:] + years[:-1]) / 2)[usable], growth[usable]
