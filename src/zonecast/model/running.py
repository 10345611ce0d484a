"""Running a model, and what is kept of the run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from zonecast._arrays import Array
from zonecast._errors import InputError
from zonecast._limits import MOST_YEARS, memory, require_memory
from zonecast._progress import Progress, silent
from zonecast._warnings import collected, distinct
from zonecast.accounts.accounts import COMPONENTS
from zonecast.model.drivers import Adjustment, departures_by_cohort, relative_pull
from zonecast.model.growth_checks import check_outcome, check_possible
from zonecast.model.model import Model
from zonecast.model.projection import COLUMNS, Projection
from zonecast.projection import Arrivals
from zonecast.spatial.allocation import Allocation
from zonecast.study import Study
from zonecast.study.population import labelled

DEFAULT_YEARS = 25


def period_starts(study: Study, to: int | None, warnings: list[str]) -> range:
    """Return the years in which periods start, enough to reach `to`."""
    first, step = study.base_year, study.ages.step
    last = first + DEFAULT_YEARS if to is None else to
    if not first < last <= first + MOST_YEARS:
        raise InputError(f"Cannot project to {last}: choose a year from {first + 1} to {first + MOST_YEARS}.")
    starts = range(first, last, step)
    if to is not None and starts[-1] + step != to:
        warnings.append(f"Steps of {step} years from {first} do not land on {to}: the run ends in {starts[-1] + step}.")
    return starts


def run(
    model: Model,
    to: int | None = None,
    adjustments: Sequence[Adjustment] = (),
    progress: Progress = silent,
    *,
    planned: Array | None = None,
) -> Projection:
    """Project from the base year to `to`, by default 25 years on, and check the outcome.

    Zones that are marked as `planned` are meant to grow as they do, and are not warned of.
    """
    with collected() as warnings:
        projection = _projected(model, to, adjustments, progress)
        check_outcome(model.study, projection.population, planned)
    return replace(projection, warnings=distinct(model.warnings, projection.warnings, warnings))


def _projected(model: Model, to: int | None, adjustments: Sequence[Adjustment], progress: Progress) -> Projection:
    study, warnings = model.study, list[str]()
    starts = period_starts(study, to, warnings)
    each = (
        8 * 6 * (study.groups.shares if study.groups else study.population[-1]).size
    )  # bytes a step: the population, and what its flows are made from
    fitting = study.base_year + starts.step * int(memory() / each)
    require_memory(
        each * len(starts), f"Projecting {len(starts):,} steps", f"A run to {fitting}, or with --step 5, would fit."
    )
    population = np.empty((len(starts) + 1, *study.population.shape[1:]))
    population[0] = study.population[-1]
    components, levels = (
        np.empty((len(COLUMNS), *population[1:].shape[:2])),
        np.empty((2, *population[1:].shape[:2])),
    )
    departures, capped, shares = [], 0.0, [study.groups.shares] if study.groups else []
    for k, (period, split, outcome) in enumerate(model.steps(starts, adjustments)):
        accounts, arrivals = outcome.accounts, period.arrivals
        assert isinstance(arrivals, Allocation)
        check_possible(outcome.population, starts[k] + starts.step)
        population[k + 1] = outcome.population
        counts = (
            population[k],
            accounts.births[:, None],
            *(getattr(accounts, name) for name in COMPONENTS),
            population[k + 1],
        )
        components[:, k] = [values.sum(axis=(1, 2)) for values in counts]
        leaving = accounts.out_migration.reshape(len(study.zones), -1)
        gmr = (period.out_rates @ study.ages.area).mean(axis=1)
        levels[:, k] = (
            gmr,
            relative_pull(
                arrivals.attractiveness, departures_by_cohort(period.out_rates, population[k]), population[k]
            ),
        )
        moving: list[tuple[Arrivals, Array]] = [(arrivals, leaving)]
        if split is not None and outcome.shares is not None and outcome.departures is not None:
            own = outcome.departures.reshape(-1, *leaving.shape)
            moving = [(part.arrivals, people) for part, people in zip(split.parts, own, strict=True)]
            shares.append(outcome.shares)
        departures.append(moving)
        capped += outcome.capped
        progress("Projecting", k + 1, len(starts))
    if capped >= 0.5:
        warnings.append(f"Emigration was capped where a cohort had too few people: {capped:,.0f} fewer left in all.")

    def by_period(names: Sequence[str], values: Array) -> xr.Dataset:
        variables = {name: (("year", "zone"), array) for name, array in zip(names, values, strict=True)}
        return xr.Dataset(variables, {"year": list(starts), "zone": study.zones.codes})

    people = labelled(population, [*starts, starts[-1] + starts.step], study.zones, study.ages)
    parts = by_period(COLUMNS, components), by_period(("gmr", "attractiveness"), levels)
    groups = None
    if study.groups is not None:
        groups = people.expand_dims(group=list(study.groups.names), axis=1) * np.array(shares)
    return Projection(model, people, *parts, tuple(warnings), tuple(departures), groups)
