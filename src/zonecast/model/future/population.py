"""Scaling zones to the national projection in a [future.population] table."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.scaling import totals_like
from zonecast.model.drivers import Drivers, Trial
from zonecast.schedules.ages import membership
from zonecast.schedules.graduation import graduate
from zonecast.study import Study, Table

_MOST_PASSES = 100
_PRECISION = 1e-7
_MISSED = 1e-3  # of the national population
_NOBODY = 1e-9  # so that an empty age still has a weight


def with_national_population(study: Study, drivers: Drivers, year: int, population: Array, trial: Trial) -> Drivers:
    """Meet the tables that span the period's end. The difference is booked as external migration."""
    end_year = year + study.ages.step
    tables = [t for t in study.future if t.kind == "population" and t.years[0] <= end_year <= t.years[-1]]
    asked = [(table, _wanted(table, end_year), _members(study, table, population)) for table in tables]
    base, extra = drivers.rates, np.zeros_like(drivers.out_rates)
    for table, wanted, members in asked:
        for _ in range(_MOST_PASSES):
            end = trial(drivers, population).end
            gap = (np.nan_to_num(ratio(wanted, totals_like(end, table, members)[0], 1.0), nan=1.0) - 1) @ members.T
            if np.abs(gap).max() < _PRECISION:
                break
            extra += end * gap
            drivers = drivers.with_rates(
                immigrants=base.immigrants + np.maximum(extra, 0), emigrants=base.emigrants + np.maximum(-extra, 0)
            )
    for table, wanted, members in asked:
        missed = np.nansum(np.abs(wanted - totals_like(end, table, members)[0]))
        if missed > _MISSED * np.nansum(wanted):
            warn(
                f"{table.spec.file}: the population of {end_year} cannot be met, by {missed:,.0f} people. Its ages may "
                "be finer than the projection's, or another [future] table sets the same people.",
                topic=f"{table.spec.file} is not met",
            )
    return drivers


def _wanted(table: Table, year: int) -> Array:
    """Return sexes x ages in a year, on a line between the table's years."""
    weights = np.array([np.interp(year, table.years, one) for one in np.eye(len(table.years))])
    return np.asarray(np.tensordot(weights[weights > 0], table.dense(1)[weights > 0, 0], 1))


def _members(study: Study, table: Table, population: Array) -> Array:
    """Return the share of each cohort that ends the period in each of the table's age groups."""
    ages = study.ages
    people = graduate(population.sum(axis=(0, 1)), ages.groups) + _NOBODY
    single = membership(ages.groups)[:, [*range(len(ages)), -1]] * people[:, None]
    groups = list(table.ages) if table.other_ages == "keep" else table.open_ages
    return ratio(single.T @ membership(groups), single.sum(axis=0)[:, None])
