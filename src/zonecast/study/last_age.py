"""Ages that a table does not list at all, and a last age group that is written as closed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._arrays import NOBODY, Array, ratio
from zonecast._errors import InputError, listing
from zonecast._warnings import warn
from zonecast.schedules.ages import MID_AGES, OLDEST, AgeGroup, membership
from zonecast.schedules.mortality import standard_mortality, years_lived
from zonecast.study.gaps import least_gap
from zonecast.study.standard_events import OF_DEATHS, OF_MOTHERS, expected_events, given_figures, people_at_risk
from zonecast.study.table import OtherAges, Table

_NOBODY_OLDER = 100  # so few live beyond it that a last group ending here may be taken as open
_ESTIMATED_FROM = 80  # the youngest age from which missing older people are few enough to estimate
_YOUNG_AND_OLD = ((55.0, 0.025), (76.0, 0.0))  # life expectancy and growth, of populations with few and many old people
_GENERATION = 20  # years of age below the last group, by whose share a population is judged young or old
_MATERIAL = 0.02  # of a table's events; fewer at the unlisted ages change little
_WORTH_NAMING = _MATERIAL / 10  # of them, for one age to be named in the warning
_TOO_FEW_TO_STEER = 0.5  # of all events; if more than this is unlisted, the rest says little of its level
_LUMPINESS = 3.0  # the standard curves are only a rough guide to the ends of the age range


def unlisted_ages(groups: Sequence[AgeGroup]) -> list[AgeGroup]:
    """Return the ranges of age before, between and after some groups."""
    bounded = [AgeGroup(0, 0), *groups, AgeGroup(OLDEST, OLDEST)]
    return [AgeGroup(before.end, after.first) for before, after in pairwise(bounded) if before.end < after.first]


def with_oldest_people(table: Table, zones: int, assumptions: list[str]) -> Table:
    """Settle a population whose last age group is closed: it is really open, or the oldest people are missing."""
    last, source = table.ages[-1], table.spec.file
    if last.end >= _NOBODY_OLDER or len(table.ages) < 2:
        return table
    counts = np.nansum(given_figures(table, zones), axis=(0, 1, 2))
    before, closed, opened = _model_ages(table, counts) @ membership([table.ages[-2], last, table.open_ages[-1]])
    if _looks_open(counts[-2:], np.array([before, closed]), opened):
        assumptions.append(f"{source}: the last age, {last}, holds so many that it is taken as {last.first}+.")
        return replace(table, ages=tuple(table.open_ages))
    older = AgeGroup(last.end, OLDEST)
    if_open = f'If {last} does include them, say so with labels.age = {{ "{last}" = "{last.first}+" }}.'
    if last.end < _ESTIMATED_FROM:
        raise InputError(f"{source}: no population is given for ages {older}. Add those rows. {if_open}")
    if table.absent == "zero":
        return table
    lived = years_lived(standard_mortality()) @ membership([last, older])
    share = lived[:, 1] / lived[:, 0] if table.has("sex") else lived[:, 1:].sum(axis=0) / lived[:, 0].sum()
    added = table.rows[table.rows.age == len(table.ages) - 1].assign(age=len(table.ages))
    added = added.assign(value=added.value * share[added.get("sex", np.zeros(len(added), dtype=int))])
    people = added.value[added.year == table.years[-1]].sum()
    warn(
        f"{source}: no population is given for ages {older}, so {people:,.0f} are estimated. Add those rows. {if_open}"
    )
    return replace(table, rows=pd.concat([table.rows, added]), ages=(*table.ages, older))


def _model_ages(table: Table, counts: Array) -> Array:
    """Return the stable population, by single age, between a young and an old one that is as old as a table's."""
    young, old = (
        years_lived(standard_mortality(years)[0]) * np.exp(-growth * MID_AGES) for years, growth in _YOUNG_AND_OLD
    )
    members, first = membership(table.ages[:-1]), np.array([group.first for group in table.ages[:-1]])
    older = first >= min(first[-1], table.ages[-1].first - _GENERATION)

    def ageing(people: Array) -> float:
        return float(np.log(max(people[older].sum(), NOBODY) / max(people.sum(), NOBODY)))

    weight = np.interp(ageing(counts[:-1]), [ageing(young @ members), ageing(old @ members)], [0, 1])
    return np.asarray(young ** (1 - weight) * old**weight)


def _looks_open(observed: Array, closed: Array, opened: float) -> bool:
    """Tell whether the last of two groups is nearer, in ratio, to what is expected of it `opened` than `closed`."""
    level = ratio(observed[0], closed[0])
    return bool(observed[1] > level * np.sqrt(closed[1] * opened))


def with_other_ages(
    table: Table, siblings: list[Table], population: xr.DataArray, assumptions: list[str], *, future: bool
) -> Table:
    """Decide what a table of events means for the ages that it does not list. `siblings` count the same events."""
    if not table.has("age") or not unlisted_ages(table.ages):
        return table
    national = _of_the_nation(table)
    if _last_is_open(national, population):
        if table.ages[-1].end < _NOBODY_OLDER and table.ages[-1].first < int(population.age[-1]):
            last = table.ages[-1]
            assumptions.append(f"{table.spec.file}: the last age, {last}, is taken as {last.first}+.")
        table, national = (replace(each, ages=tuple(table.open_ages)) for each in (table, national))
    unborn = table.spec.interval if table.spec.measure != "moves" or table.spec.age_at == "end" else 0
    others = [ages for ages in unlisted_ages(table.ages) if ages.end > unborn]
    if not others or (table.absent == "zero" and table.kind != "mortality"):
        return table
    listed = expected_events(national, population).sum()
    unlisted = expected_events(national, population, others).sum(axis=(0, 1, 2))
    in_siblings = any(_overlap(sibling.ages, others) for sibling in siblings if sibling.has("age"))
    share_unlisted = float(ratio(unlisted.sum(), listed + unlisted.sum()))
    treatment, outcome = _treatment(table, share_unlisted, left_to_others=future or in_siblings)

    events = national.rows.value.to_numpy()
    # Deaths are expected at the standard level where the listed ages are too few to set one.
    level = 1.0 if treatment == "keep" and table.kind == "deaths" else ratio(np.nansum(np.abs(events)), listed)
    is_many = table.is_rate or level * unlisted.max() >= least_gap(events, len(events), _LUMPINESS)
    is_material = is_many and share_unlisted > _MATERIAL
    if is_material and table.absent is None and not in_siblings:
        remedy = "" if table.kind in OF_DEATHS else ', or say what they are with absent = "zero" or "unknown"'
        ages = listing(ages for ages, count in zip(others, unlisted, strict=True) if count > _WORTH_NAMING * listed)
        warn(f"{table.spec.file}: no figures for ages {ages}, which {outcome}. Add those rows{remedy}.")
    # Nobody is immortal, however few the deaths at an age.
    is_estimated = is_material or table.absent == "unknown" or table.kind in OF_DEATHS
    return replace(table, other_ages=treatment) if is_estimated else table


def _treatment(table: Table, share_unlisted: float, *, left_to_others: bool) -> tuple[OtherAges, str]:
    """Choose what becomes of unlisted ages that are not plainly zero, and put it in words."""
    if left_to_others:
        return "keep", "keep the model's figures"
    if share_unlisted > _TOO_FEW_TO_STEER and table.kind in OF_DEATHS:
        return "keep", "follow the standard curve"
    # Migrants may really be of a few ages, as students are, and no estimate should outnumber those counted.
    is_narrow = share_unlisted > _TOO_FEW_TO_STEER and table.kind not in OF_MOTHERS
    if table.absent is None and (is_narrow or table.kind == "net_external"):
        return "zero", "are taken to have none"
    return "follow", "are estimated from the standard curve"


def _overlap(groups: Sequence[AgeGroup], others: Sequence[AgeGroup]) -> bool:
    return bool((membership(groups).T @ membership(others)).any())


def _of_the_nation(table: Table) -> Table:
    """Reduce a table to its years and ages: counts are added up, and rates averaged."""
    cells = table.rows.groupby(["year", "age"], as_index=False).value
    return replace(table, rows=cells.mean() if table.is_rate else cells.sum())


def _last_is_open(national: Table, population: xr.DataArray) -> bool:
    last = national.ages[-1]
    if last.end == OLDEST or national.kind in OF_MOTHERS or len(national.ages) < 2:
        return False
    if last.first >= int(population.age[-1]) or last.end >= _NOBODY_OLDER:
        return True
    ages = [national.ages[-2], last, national.open_ages[-1]]
    expected = expected_events(national, population, ages).sum(axis=(0, 1, 2))
    if national.is_rate:
        expected = ratio(expected, people_at_risk(national, population, ages).sum(axis=(0, 1, 2)))
    observed = np.nansum(np.abs(given_figures(national, 1)), axis=(0, 1, 2))[-2:]
    return _looks_open(observed, expected[:2], expected[2])
