"""A checked table: whole numbers for every label, and one figure a row."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from zonecast._arrays import Array, add_up
from zonecast.schedules.ages import ALL_AGES, OLDEST, AgeGroup
from zonecast.tables import TableSpec

SEXES = ("female", "male")
OtherAges = Literal["zero", "follow", "keep"]


@dataclass(frozen=True, eq=False)
class Table:
    """Figures of one kind, at one level of detail.

    `rows` has the columns year and value, and whichever of zone, origin, destination, sex and age the file
    has, each as a position in the zones, SEXES or `ages`. A withheld figure is NaN. Groups are by name.
    At the ages that it does not list, `other_ages` says that there are no events, that they follow the nearest
    listed age along the model curve, or that they keep the rates that they had before this table.
    """

    kind: str
    spec: TableSpec
    rows: pd.DataFrame
    ages: tuple[AgeGroup, ...] = (ALL_AGES,)
    is_rate: bool = False
    other_ages: OtherAges = "zero"

    def __repr__(self) -> str:
        return f"Table({self.kind}, {self.spec.file}: {self.describe()})"

    def has(self, column: str) -> bool:
        """Tell whether the figures are split by zone, sex or age."""
        return column in self.rows

    @cached_property
    def years(self) -> list[int]:
        """The years that have figures, in order."""
        return sorted(self.rows.year.unique().tolist())

    @property
    def open_ages(self) -> list[AgeGroup]:
        """The age groups, with the last taken as open."""
        return [*self.ages[:-1], AgeGroup(self.ages[-1].first, OLDEST)]

    @property
    def absent(self) -> str | None:
        """What the study says that a missing figure is: "zero", "unknown", or None if it does not say."""
        return self.spec.absent if "absent" in self.spec.model_fields_set else None

    def during(self, years: Iterable[int]) -> "Table":
        """Keep the rows of some years."""
        keep = self.rows.year.isin(list(years))
        return self if keep.all() else replace(self, rows=self.rows[keep])

    def index(self, column: str) -> Array:
        """Return each row's position along a column; zero where the table lacks it."""
        return np.asarray(self.rows[column]) if self.has(column) else np.zeros(len(self.rows), dtype=np.int8)

    def dense(self, zones: int) -> Array:
        """Return the figures as years x zones x sexes x ages, with length 1 along any axis that is lacking.

        A cell with no figure is zero, or NaN where `absent` is "unknown" or the figures are rates.
        """
        shape = (len(self.years), zones if self.has("zone") else 1, 1 + self.has("sex"), len(self.ages))
        index = (np.searchsorted(self.years, self.index("year")), *map(self.index, ("zone", "sex", "age")))
        values = self.rows.value.to_numpy()
        if self.spec.absent == "zero" and not self.is_rate:
            return add_up(shape, index, np.nan_to_num(values))
        return np.where(add_up(shape, index, np.ones(len(values))) > 0, add_up(shape, index, values), np.nan)

    def describe(self) -> str:
        """Say what the table covers, in a line."""
        detail = [name for name in ("zone", "origin", "destination", "sex", "group") if self.has(name)]
        if self.has("age"):
            detail.append(f"{len(self.ages)} ages ({self.ages[0]} to {self.ages[-1]})")
        first, last = self.years[0], self.years[-1]
        years = f"{first}-{last}" if last > first else str(first)
        interval = f", {self.spec.interval}-year intervals" * (self.spec.interval > 1)
        measure = f", {self.spec.measure}" * (self.kind in ("flows", "out_migration", "in_migration"))
        return f"{years}{interval}{measure}; " + (f"by {', '.join(detail)}" if detail else "national totals")
