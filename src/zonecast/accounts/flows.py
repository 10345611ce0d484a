"""The origin-destination pattern of the base period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast.accounts.scaling import Scaler
from zonecast.study import Table


@dataclass(frozen=True, eq=False)
class Flows:
    """Observed flows between zones, summed over the base years of the latest flow table.

    `split` (sexes x table ages x cohorts) shares each of the table's age groups among the cohorts.
    `totals`, where pairs are withheld and the zones' totals known, holds departures and arrivals.
    """

    table: Table
    zones: int
    split: Array
    totals: tuple[Array, Array] | None = None

    @property
    def has_ages(self) -> bool:
        """Whether the flows were counted by age."""
        return self.table.has("age")

    def matrix(self, cohorts: Array | None = None) -> Array:
        """Origins x destinations, of everyone or of the cohorts marked true. Withheld cells are zero."""
        values = np.nan_to_num(self.table.rows.value.to_numpy())
        if cohorts is not None:
            values = values * (self.split @ cohorts)[self.table.index("sex"), self.table.index("age")]
        return add_up((self.zones, self.zones), self._pairs, values)

    def by_cohort(self) -> Array:
        """Sexes x cohorts x origins x destinations. Flows without sex stand for either."""
        sexes, groups, _ = self.split.shape
        index = (self.table.index("sex"), self.table.index("age"), *self._pairs)
        cells = add_up((sexes, groups, self.zones, self.zones), index, np.nan_to_num(self.table.rows.value))
        flows = np.einsum("sgij,sgc->scij", cells, self.split, optimize=True)
        return np.asarray(np.broadcast_to(flows, (2, *flows.shape[1:])))

    @cached_property
    def listed(self) -> Array | None:
        """Share of each pair's cells that have a figure; None where an absent cell is zero."""
        if self.table.spec.absent == "zero":
            return None
        cells = len(self.table.years) * len(self.table.ages) * (1 + self.table.has("sex"))
        known = add_up((self.zones, self.zones), self._pairs, np.isfinite(self.table.rows.value.to_numpy()))
        return np.minimum(known / cells, 1).astype(np.float32)

    @property
    def _pairs(self) -> tuple[Array, Array]:
        return self.table.index("origin"), self.table.index("destination")


def base_flows(scaler: Scaler, tables: list[Table], departures: Array) -> Flows:
    """Take the pattern from the latest of the flow tables. `departures` are rates on the grid."""
    table = max(tables, key=lambda table: (table.years[-1] + table.spec.interval, len(table.ages)))
    table = table.during(scaler.period.years_of(table))
    members, zones = scaler.lexis.members(table)[0], len(scaler.study.zones)
    events = (departures * scaler.people).sum(axis=0)
    events = events if table.has("sex") else events.sum(axis=0, keepdims=True)
    split = np.einsum("sx,xg,xc->sgc", events, members, scaler.lexis.to_cohorts, optimize=True)
    split = ratio(split, split.sum(axis=2, keepdims=True))
    if table.spec.absent == "zero":
        return Flows(table, zones, split)
    out, into = (_totals(scaler, table, kind) for kind in ("out_migration", "in_migration"))
    return Flows(table, zones, split, None if out is None or into is None else (out, into))


def _totals(scaler: Scaler, flows: Table, kind: str) -> Array | None:
    for table in scaler.study.of(kind):
        alike = (table.spec.measure, table.spec.interval) == (flows.spec.measure, flows.spec.interval)
        if alike and set(flows.years) <= set(table.years):
            return np.asarray(np.nansum(table.during(flows.years).dense(len(scaler.study.zones)), axis=(0, 2, 3)))
    return None
