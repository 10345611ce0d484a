"""Scaling zones to the national projection in a [future.population] table."""

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.scaling import totals_like
from zonecast.model.drivers import Drivers, Trial
from zonecast.model.future.targets import MOST_PASSES, PRECISION
from zonecast.schedules.ages import membership
from zonecast.schedules.graduation import graduate
from zonecast.study import Study, Table

_MISSED = 1e-3  # of the national population; a smaller miss is within the rounding of a table in thousands


def with_national_population(study: Study, drivers: Drivers, year: int, population: Array, trial: Trial) -> Drivers:
    """Meet the tables that span the period's end, by adding external migrants to every zone in proportion.

        added = the cell's end x (wanted / projected - 1), for its sex and age in the nation

    That is repeated, since added migrants also die and bear children. Booking the difference so is our own, and keeps
    the components adding up.
    """
    end_year = year + study.ages.step
    tables = [t for t in study.future if t.kind == "population" and t.years[0] <= end_year <= t.years[-1]]
    asked = [(table, _wanted(table, end_year), _members(study, table, population)) for table in tables]
    own, added = drivers.rates, np.zeros_like(drivers.out_rates)
    for table, wanted, members in asked:
        for _ in range(MOST_PASSES):
            end = trial(drivers, population).end
            factor = np.nan_to_num(ratio(wanted, totals_like(end, table, members)[0], 1.0), nan=1.0)
            shortfall = (factor - 1) @ members.T
            if np.abs(shortfall).max() < PRECISION:
                break
            added += end * shortfall
            drivers = drivers.with_rates(
                immigrants=own.immigrants + np.maximum(added, 0), emigrants=own.emigrants + np.maximum(-added, 0)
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
    people = graduate(population.sum(axis=(0, 1)), ages.groups) + NOBODY
    final_groups = [*ages.groups, ages.groups[-1]]  # the last two cohorts end in the open group
    single = membership(final_groups) * people[:, None]
    groups = list(table.ages) if table.other_ages == "keep" else table.open_ages
    return ratio(single.T @ membership(groups), single.sum(axis=0)[:, None])
