"""What a reader is told of a table: its file, its form and the columns to look for."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from zonecast._errors import nearest
from zonecast.tables.documents import Positive, Schema, Text, Texts, as_list, as_table

GROUP_COLUMNS = ("group", "from", "to")
ZONE_COLUMNS = ("zone", "origin", "destination")
ROLES = ("year", "zone", "origin", "destination", "sex", "age", *GROUP_COLUMNS)
Measure = Literal["moves", "transitions", "last_residence"]
Holds = Literal["rates", "death-probabilities", "survival-probabilities", "survival-ratios", "survivors"]


@dataclass(frozen=True)
class Kind:
    """A kind of table: the usual name of its figures, and the columns that it needs and may have."""

    value: str
    needs: tuple[str, ...] = ("year", "zone")
    may_have: tuple[str, ...] = ("sex", "age", "group")
    or_rate: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column but the figures."""
        return self.needs + self.may_have


def _only(allowed: tuple[str, ...], table: dict[str, Any]) -> dict[str, Any]:
    if unknown := [f"{key!r}{nearest(key, allowed)}" for key in table if key not in allowed]:
        raise ValueError(f"unknown key {', '.join(unknown)}. The keys are {', '.join(allowed)}.")
    return table


class Lookup(Schema):
    """A file that takes a table's codes, in the column `from`, to the study's zones, in the column `to`."""

    file: str
    source: str | None = Field(None, alias="from")
    to: str | None = None


class TableSpec(Schema):
    """One table: where it is, what its figures mean, and whatever of its form cannot be guessed."""

    file: str
    interval: Annotated[int, Field(ge=1, le=25)] = 1
    age_at: Literal["event", "start", "end"] = "event"
    measure: Measure = "moves"
    absent: Literal["zero", "unknown"] = "zero"
    holds: Holds | None = None
    breaks: Annotated[tuple[int, ...], BeforeValidator(as_list)] = ()

    member: str | None = None
    sheet: Texts = ()
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = None
    columns: Annotated[dict[str, Text], AfterValidator(partial(_only, (*ROLES, "value")))] = Field(default_factory=dict)
    ignore: Texts = ()
    rows: Literal["origin", "destination"] | None = None
    fixed: Annotated[dict[str, Text], AfterValidator(partial(_only, ROLES))] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    labels: Annotated[dict[str, dict[str, Text]], AfterValidator(partial(_only, ROLES))] = Field(default_factory=dict)
    lookup: Annotated[Lookup | None, BeforeValidator(as_table)] = None
    drop: Texts = ()
    outside: Texts = ()
    missing: Texts = ()
    year_is: Literal["start", "end"] = "start"
    times: Positive = 1.0
    add_up: bool = False

    @property
    def joins_zones(self) -> bool:
        """Whether several of the table's places may be one zone, or all be outside."""
        return bool(self.lookup or self.outside or self.labels.keys() & set(ZONE_COLUMNS))
