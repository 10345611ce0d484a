"""Population tables as one array by year, zone, sex and age."""

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, listing
from zonecast._warnings import warn
from zonecast.boundaries import Zones
from zonecast.schedules.ages import AgeGroup, Ages, membership
from zonecast.schedules.graduation import regroup
from zonecast.schedules.mortality import standard_mortality, years_lived
from zonecast.study.last_age import unlisted_ages
from zonecast.study.table import SEXES, Table

_OLDEST_OPEN_AGE = 110  # so that the open group holds some of the single ages, which end at 115
_OPEN_AGE_WITHOUT_AGES = 90  # as in most offices' tables by single year
_USUAL_STEP, _LONGEST_STEP = 5, 10  # years; the first is for groups of uneven width, or wider than the second
_EARLY_CHILDHOOD = 5  # years of age, which tables often split as 0 and 1-4 whatever their other groups
# An open group that starts younger would hide the ages of dying, and some of childbearing, so it is split up to 85.
_YOUNGEST_OPEN_AGE, _USUAL_OPEN_AGE = 65, 85
_STATIONARY_TRACE = 1e-12  # of a stationary population, which shapes a zone that was empty in the finer table
_LOW_OPEN_AGE = 80  # an open group that starts below it hides most of the ages at which people die


def projection_ages(table: Table, step: int | None, assumptions: list[str]) -> Ages:
    """Choose the projection's age groups from the base year's: their width is the step, unless one is given."""
    if not table.has("age"):
        step = step or 1
        return Ages(step, _OPEN_AGE_WITHOUT_AGES // step * step)
    groups = _complete(table)
    widths = {group.end - group.first for group in groups[:-1] if group.first >= _EARLY_CHILDHOOD} or {_USUAL_STEP}
    regular = len(widths) == 1 and max(widths) <= _LONGEST_STEP
    step = step or (widths.pop() if regular else _USUAL_STEP)
    open_age = groups[-1].first if groups[-1].first >= _YOUNGEST_OPEN_AGE else _USUAL_OPEN_AGE
    if groups[-1].first < _LOW_OPEN_AGE:
        warn(
            f"{table.spec.file}: the open age group, {groups[-1]}, starts young. The ages within it are estimated, so "
            "the number of older people may be off by 5% or more in time. Give ages to 85+ if you can."
        )
    ages = Ages(step, min(open_age, _OLDEST_OPEN_AGE) // step * step)
    if not {group.first for group in groups} >= set(ages.first.tolist()):
        assumptions.append(f"The population is graduated to {step}-year age groups; each group's total is kept.")
    return ages


def _complete(table: Table) -> list[AgeGroup]:
    """Return the table's ages with the last open, checking that they leave no gap."""
    groups = table.open_ages
    if gaps := unlisted_ages(groups):
        raise InputError(f"{table.spec.file}: no population is given for ages {listing(gaps)}. Add those rows.")
    return groups


def population_array(tables: list[Table], zones: Zones, ages: Ages, assumptions: list[str]) -> xr.DataArray:
    """Combine population tables. A coarse table scales the latest finer one, or else a stationary population."""
    counts: dict[int, Array] = {}
    fine: dict[int, Array] = {}
    stationary = years_lived(standard_mortality()) @ membership(ages.groups)
    for table in sorted(tables, key=lambda table: (not table.has("age"), not table.has("sex"), -len(table.ages))):
        values = _checked(table, zones)
        if table.has("age"):
            values = regroup(values, _complete(table), ages.groups)
        axes = tuple(axis for axis, name in ((1, "sex"), (2, "age")) if not table.has(name))
        for year, totals in zip(table.years, values, strict=True):
            earlier = max((known for known in fine if known <= year), default=min(fine, default=None))
            shape = stationary[None] * _STATIONARY_TRACE + (0 if earlier is None else fine[earlier])
            if axes and earlier is None and table is tables[-1] and year == table.years[-1]:
                lacking = " or ".join(("", "sex", "age")[axis] for axis in axes)
                assumptions.append(f"The population has no {lacking}: it is split as a stationary population is.")
            counts[year] = totals * ratio(shape, shape.sum(axis=axes, keepdims=True)) if axes else totals
            if not axes:
                fine[year] = totals
    years = sorted(counts)
    return labelled(np.stack([counts[year] for year in years]), years, zones, ages)


def labelled(population: Array, years: list[int], zones: Zones, ages: Ages) -> xr.DataArray:
    """Label people by year, zone, sex and age. `age` is a group's youngest age, and `age_group` its name."""
    coords = {"year": years, "zone": zones.codes, "sex": list(SEXES), "age": ages.first}
    array = xr.DataArray(population, coords, name="population")
    return array.assign_coords(age_group=("age", list(map(str, ages.groups))))


def long_form(people: xr.DataArray) -> pd.Series:
    """List a labelled array cell by cell, with ages by the names of their groups."""
    return people.assign_coords(age=people.age_group.to_numpy()).drop_vars("age_group").to_series()


def _checked(table: Table, zones: Zones) -> Array:
    values = table.dense(len(zones))
    if not values.sum(axis=(1, 2, 3)).all():
        raise InputError(f"{table.spec.file}: nobody lives in any zone in one of the years. Remove that year.")
    return values
