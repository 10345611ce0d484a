"""Groups within zones, such as birthplaces or states of health: who is in them, and which tables tell them apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zonecast._arrays import NOBODY, TRACE, Array, ratio
from zonecast._errors import InputError, Problems, listing, nearest
from zonecast.boundaries import Zones
from zonecast.schedules.ages import Ages, membership
from zonecast.study.config import GroupsSpec
from zonecast.study.table import Table
from zonecast.tables.places import Places
from zonecast.tables.spec import GROUP_COLUMNS

_EMPTY_ZONE = 1e-18  # people in each group and cell; far fewer than the trace of any zone with a person


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups of a study. `shares` is groups x zones x sexes x ages, and adds up to 1 over groups.

    `tables` are those with groups. `homes` is groups x zones, true where a group was born in a zone.
    `newborns` is "mother", "birthplace" or a group's name.
    """

    names: tuple[str, ...]
    shares: Array
    tables: tuple[Table, ...]
    homes: Array
    newborns: str

    def of(self, *kinds: str) -> list[Table]:
        """Return the tables of some kinds, the most recent last."""
        return sorted((table for table in self.tables if table.kind in kinds), key=lambda table: table.years[-1])


def dense_by_group(table: Table, names: Sequence[str], zones: int, column: str = "group") -> Array:
    """Return a table's figures as groups x years x zones x sexes x ages."""
    # Rows of other groups are blanked, not dropped, so that every group has all the years.
    blank = np.nan if table.is_rate else 0.0
    parts = []
    for name in names:
        rows = table.rows.assign(value=table.rows.value.where(table.rows[column] == name, blank))
        rows = rows.groupby([c for c in rows if c not in (*GROUP_COLUMNS, "value")], as_index=False).value.sum(
            min_count=1
        )
        parts.append(replace(table, rows=rows).dense(zones))
    return np.array(parts)


def find_groups(
    tables: Sequence[Table], zones: Zones, ages: Ages, spec: GroupsSpec, assumptions: list[str]
) -> Groups | None:
    """Take the groups from the latest population table that has any; None if there are not two."""
    grouped = [table for table in tables if table.has("group") or table.kind == "transitions"]
    counts = [table for table in grouped if table.kind == "population"]
    latest = max(counts, key=lambda table: (table.years[-1], len(table.ages)), default=None)
    if latest is None or latest.rows.group.nunique() < 2:
        needing = [table.spec.file for table in grouped if table.kind == "transitions"]
        if spec != GroupsSpec():
            needing.append("study.toml")
        if needing:
            raise InputError(f"{needing[0]}: the population has no groups. Give it a column named group.")
        several = [table for table in grouped if table.rows.group.nunique() > 1]
        assumptions += [f"The groups of {table.spec.file} are added up: the population has none." for table in several]
        return None
    names = tuple(dict.fromkeys(name for table in counts for name in table.rows.group.unique()))
    shares = group_shares(latest, names, len(zones), ages)
    if latest.years[-1] < max(table.years[-1] for table in tables if table.kind == "population"):
        assumptions.append(f"Each group's share of the population is taken from {latest.years[-1]}.")

    homes = np.array([Places(zones).find(name)[0] == np.arange(len(zones)) for name in names])
    birthplaces = bool((homes.sum(axis=0) == 1).all())
    newborns = spec.newborns or ("birthplace" if birthplaces else "mother")
    if spec.newborns is None:
        rule = "the group of the zone where they are born" if birthplaces else "their mother's group"
        assumptions.append(f"Newborns join {rule} ([groups] newborns).")
    _check(grouped, names, spec, birthplaces)
    return Groups(names, shares, tuple(grouped), homes & birthplaces, newborns)


def group_shares(table: Table, names: Sequence[str], zones: int, ages: Ages) -> Array:
    """Return each group's share of a population table's last year, as groups x zones x sexes x ages."""
    people = np.nan_to_num(dense_by_group(table.during(table.years[-1:]), names, zones)[:, 0])
    people = people @ _overlap(table, ages).T
    # An empty age takes its zone's shares, and an empty zone equal ones.
    people = people + TRACE * people.sum(axis=(2, 3), keepdims=True) + _EMPTY_ZONE
    return np.broadcast_to(people / people.sum(axis=0), (len(names), zones, 2, len(ages)))


def _overlap(table: Table, ages: Ages) -> Array:
    """Return the share of each of the projection's age groups that falls in each of a table's."""
    own = membership(ages.groups)
    return ratio(own.T @ membership(table.open_ages), own.sum(axis=0)[:, None])


def _check(tables: list[Table], names: tuple[str, ...], spec: GroupsSpec, birthplaces: bool) -> None:
    problems, choices = Problems(), f"The population's groups are {listing(names, 12)}."
    for table in tables:
        for labels in (table.rows[column] for column in GROUP_COLUMNS if table.has(column)):
            if len(unknown := labels[~labels.isin(names)]):
                named = listing(f"{name!r}{nearest(name, names)}" for name in unknown.unique())
                problems.append(
                    f"{table.spec.file}, rows {listing(unknown.index.unique())}: no group {named}. {choices}"
                )
        if table.kind == "transitions" and table.is_rate and len(blank := table.rows.index[table.rows.value.isna()]):
            problems.append(f"{table.spec.file}, rows {listing(blank)}: the rate is missing. Give it, or write 0.")
        if table.is_rate and table.has("group") and (lacking := sorted(set(names) - set(table.rows.group))):
            problems.append(f"{table.spec.file}: no rates for the groups {listing(lacking)}. Add them.")
    for key, name, rules in (
        ("newborns", spec.newborns, ("mother", "birthplace")),
        ("immigrants", spec.immigrants, ()),
    ):
        if name is not None and name not in (*rules, *names):
            problems.append(
                f"study.toml, [groups] {key}: no group {name!r}{nearest(name, [*rules, *names])}. {choices}"
            )
    if not birthplaces and (spec.newborns == "birthplace" or spec.home_pull is not None):
        problems.append(f"study.toml, [groups]: birthplaces need one group named after each zone. {choices}")
    problems.check()


def without_groups(table: Table, groups: Groups | None, population: Array, ages: Ages) -> Table:
    """Add up a table over its groups; rates are averaged over the base year's people."""
    if not table.has("group"):
        return table
    weight: Array | float = 1.0
    if table.is_rate and groups is not None:
        people = (groups.shares * population) @ _overlap(table, ages) + NOBODY
        people = people[:, :, :1].repeat(2, axis=2) if table.kind == "fertility" else people
        people = people.sum(tuple(k for k, name in ((1, "zone"), (2, "sex")) if not table.has(name)), keepdims=True)
        weight = people[pd.Index(groups.names).get_indexer(table.rows.group), *map(table.index, ("zone", "sex", "age"))]
    elif table.is_rate and table.rows.group.nunique() > 1:
        raise InputError(f"{table.spec.file}: rates by group need a population by group. Add one, or set where.")
    rows = table.rows.assign(
        value=table.rows.value * weight, weight=weight * table.rows.value.notna(), row=table.rows.index
    )
    cells = rows.groupby(list(table.rows.columns.drop(["group", "value"])), sort=False)
    value = cells.value.sum(min_count=1) / (cells.weight.sum() if table.is_rate else 1)
    return replace(table, rows=pd.DataFrame({"value": value, "row": cells.row.first()}).reset_index().set_index("row"))
