"""How uncertain each level is, as the study's own past shows it, and random futures for them."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base
from zonecast.accounts.series import Series
from zonecast.model.drivers import Drivers
from zonecast.uncertainty.processes import Process, fit_independent, fit_var


@dataclass(frozen=True)
class Level:
    """A level's name, and the defaults for its log: yearly persistence and shock, of the nation and of a zone."""

    name: str
    national: tuple[float, float]
    zonal: tuple[float, float]


LEVELS = {
    "births": Level("fertility", (0.97, 0.025), (0.9, 0.015)),
    "deaths": Level("mortality", (0.97, 0.015), (0.9, 0.01)),
    "immigration": Level("immigration", (0.85, 0.12), (0.85, 0.06)),
    "emigration": Level("emigration", (0.85, 0.08), (0.85, 0.06)),
    "out_migration": Level("the GMR", (0.9, 0.03), (0.9, 0.02)),
    "in_migration": Level("attractiveness", (0.9, 0.0), (0.9, 0.06)),
}
"""By the component that each drives. A common change of attractiveness moves nobody."""

_FEW_ZONES, _VAR_YEARS = 12, 12
_RUN_IN = 25  # years simulated before the base year
_WIDEST = 0.95  # of a level's departure from the central one, either way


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
        """Draw one future. It depends on `seed` and `number` alone.

        Each level is measured from its own mean over the base period, since that is where the rates come from.
        A departure x multiplies it by 1 + x. Under exp(x), rises would outweigh falls, and add up over the years to
        a median far above the projection wherever migration swings widely.
        """
        logs, years = {}, len(starts) * starts.step
        for k, (component, processes) in enumerate(self.processes.items()):
            paths = []
            for j, process in enumerate(processes):
                path = process.simulate(_RUN_IN + years, np.random.default_rng([seed, number, k, j]))
                future = path[_RUN_IN:] - path[:_RUN_IN][-self.base_years :].mean(axis=0)
                paths.append(future.reshape(len(starts), starts.step, -1).mean(axis=1))
            logs[component] = np.sum(np.broadcast_arrays(*paths), axis=0)
        # A zone that more people leave also takes more in; its own process is for the balance alone.
        lasting = np.random.default_rng([seed, number, len(logs), 0]).normal(0, self.unexplained)
        logs["in_migration"] = logs["in_migration"] + lasting
        factors = {name: 1 + np.clip(values, -_WIDEST, _WIDEST) for name, values in logs.items()}
        factors["in_migration"] = factors["in_migration"] * factors["out_migration"]
        return Shocks(starts, factors)


def fit_uncertainty(base: Base) -> Uncertainty:
    """Fit a VAR(1) to a long series of a few zones, and a national factor plus zone terms to any other."""
    series = {component: base.series.get(level.name) for component, level in LEVELS.items()}
    series["out_migration"] = base.internal.series
    processes, assumed = {}, []
    for component, level in LEVELS.items():
        counts = getattr(base.accounts, component)
        events = counts.reshape(len(counts), -1).sum(axis=1) / base.study.ages.step
        years, logs, weights = _balance(base, events) if component == "in_migration" else _logs(series[component])
        if component == "deaths" and len(years) > 2:  # the projection has this trend already
            logs = logs - np.polyfit(years, np.nan_to_num(_national(logs, weights)), 1)[0] * (years - years[0])[:, None]
        processes[component] = _fit(level, years, logs, weights, events)
        assumed += [level.name] * bool(len(years) < 3 and events.any())
    said = f"The intervals use default variances for {', '.join(assumed)}, which have under three years of data."
    return Uncertainty(processes, _unexplained(base), max(int(base.period.length), 1), (said,) * bool(assumed))


def _unexplained(base: Base) -> Array:
    """Take a third of the gap between the tables and the counts, as a share of arrivals, for doubt about the level."""
    arrivals = base.accounts.in_migration.sum(axis=(1, 2))
    gap = 0 * arrivals if base.gap is None else base.gap.sum(axis=(1, 2))
    return np.minimum(ratio(np.abs(gap), 3 * arrivals), 0.3)


def _fit(level: Level, years: Array, logs: Array, weights: Array, events: Array) -> tuple[Process, ...]:
    by_zone = logs.shape[1] == len(events)
    long = len(years) >= _VAR_YEARS and (np.diff(years) == 1).all() and np.isfinite(logs).all()
    if by_zone and long and 1 < len(events) <= _FEW_ZONES:
        return (fit_var(logs, level.national[0]),)
    nation = _national(logs, weights)[:, None]
    own = logs - nation if by_zone else np.full((len(years), len(events)), np.nan)
    return (
        fit_independent(years, nation, events.sum(keepdims=True), *level.national),
        fit_independent(years, own, events, *level.zonal),
    )


def _national(logs: Array, weights: Array) -> Array:
    return ratio(np.nansum(logs * weights, axis=1), (np.isfinite(logs) * weights).sum(axis=1), np.nan)


def _logs(series: Series | None) -> tuple[Array, Array, Array]:
    """Return a series' years, its log levels by year and zone, and each zone's weight."""
    if series is None:
        return np.empty(0), np.empty((0, 1)), np.ones(1)
    logs = np.log((np.maximum(series.observed, 0) + 0.5) / (np.maximum(series.expected, 0) + 0.5))
    return series.years, np.where(series.expected > 0, logs, np.nan), series.expected.mean(axis=0)


def _balance(base: Base, arrivals: Array) -> tuple[Array, Array, Array]:
    """Express each zone's growth between counts, less the nation's, as the log attractiveness that would cause it.

    Counts show the whole of a zone's swings, where tables of migration miss part of them.
    """
    study = base.study
    people, years = study.population.to_numpy().sum(axis=(2, 3))[-21:] + 1, study.population.year.to_numpy()[-21:]
    growth = np.diff(np.log(people / people.sum(axis=1, keepdims=True)), axis=0) / np.diff(years)[:, None]
    comparable = np.ones(len(growth), dtype=bool)
    for year in (year for spec in study.sources.config.population for year in spec.breaks):
        comparable &= (year <= years[:-1]) | (year > years[1:])
    logs = growth / np.maximum(arrivals / people[-1], 0.005)
    return ((years[1:] + years[:-1]) / 2)[comparable], logs[comparable], arrivals
