"""The events that standard age curves would give in a table's cells: the yardstick for gaps and for vital signs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from zonecast._arrays import Array, add_up, ratio
from zonecast.schedules.ages import MID_AGES, OLDEST, AgeGroup, membership
from zonecast.schedules.fertility import CHILDBEARING_AGES, STANDARD_FERTILITY, of_women
from zonecast.schedules.migration import STANDARD_MIGRATION
from zonecast.schedules.mortality import standard_mortality, years_lived
from zonecast.study.table import Table

OF_MOTHERS = ("births", "fertility")
OF_DEATHS = ("deaths", "mortality")
OF_EXTERNAL = ("immigration", "emigration", "net_external")


def standard_rates(kind: str) -> Array:
    """Return events per person-year by sex and single age: at a TFR of 1, a life expectancy of 80 or a GMR of 1."""
    if kind in OF_MOTHERS:
        return of_women(STANDARD_FERTILITY(MID_AGES))
    if kind in OF_DEATHS:
        return standard_mortality()
    return np.ones((2, OLDEST)) if kind in ("population", "stayers") else np.tile(STANDARD_MIGRATION(MID_AGES), (2, 1))


def expected_events(table: Table, population: xr.DataArray, ages: Sequence[AgeGroup] | None = None) -> Array:
    """Return the events at standard rates, as years x zones x sexes x ages: the table's own, or other `ages`."""
    years = 1 if table.is_rate or table.kind in ("population", "stayers") else table.spec.interval
    return years * _in_cells(table, population, standard_rates(table.kind), ages or table.ages)


def people_at_risk(table: Table, population: xr.DataArray, ages: Sequence[AgeGroup] | None = None) -> Array:
    """Return the people, or for births the women, in the same cells."""
    if table.kind not in OF_MOTHERS:
        return _in_cells(table, population, np.ones((2, OLDEST)), ages or table.ages)
    women = of_women(np.ones(OLDEST))
    people = _in_cells(table, population, women, ages or (table.ages if table.has("age") else [CHILDBEARING_AGES]))
    return np.asarray(people * table.sexes)  # sons and daughters have the same mothers


def _in_cells(table: Table, population: xr.DataArray, rates: Array, ages: Sequence[AgeGroup]) -> Array:
    first = population.age.to_numpy().tolist()
    groups = membership([AgeGroup(*ends) for ends in zip(first, [*first[1:], OLDEST], strict=True)])
    lived = years_lived(standard_mortality())[:, :, None] * groups
    weights = np.einsum("sxg,sx,xa->sga", ratio(lived, lived.sum(axis=1, keepdims=True)), rates, membership(ages))
    counted, people = population.year.to_numpy(), population.to_numpy()
    people = people if table.has("zone") else people.sum(axis=1, keepdims=True)
    middles = np.array(table.years) + table.spec.interval / 2
    nearness = np.array([np.interp(middles, counted, one) for one in np.eye(len(counted))])
    used = nearness.any(axis=1)
    cells = np.tensordot(nearness[used].T, np.einsum("yzsg,sga->yzsa", people[used], weights, optimize=True), 1)
    if not table.has("sex"):
        return np.asarray(cells.sum(axis=2, keepdims=True))
    return np.repeat(cells[:, :, :1] / 2, 2, axis=2) if table.kind in OF_MOTHERS else cells


def given_figures(table: Table, zones: int) -> Array:
    """Return a table as years x zones x sexes x ages, with NaN wherever it gives no figure. Groups are added up."""
    shape = (len(table.years), zones if table.has("zone") else 1, table.sexes, len(table.ages))
    index = (np.searchsorted(table.years, table.index("year")), *map(table.index, ("zone", "sex", "age")))
    values = table.rows.value.to_numpy()
    is_given = add_up(shape, index, np.isfinite(values)) > 0
    return np.where(is_given, add_up(shape, index, np.nan_to_num(values)), np.nan)


def margin(flows: Table, side: str) -> Table:
    """Add up a flow table to departures (`side` "origin") or arrivals ("destination")."""
    labels = ["year", side, *(name for name in ("sex", "age", "group") if flows.has(name))]
    rows = flows.rows.groupby(labels, as_index=False).value.sum().rename(columns={side: "zone"})
    return replace(flows, rows=rows, spec=flows.spec.model_copy(update={"absent": "zero"}))
