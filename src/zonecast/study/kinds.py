"""The kinds of table in a study, and the columns of each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """A kind of table: the usual name of its figures, and the columns that it needs and may have."""

    value: str
    needs: tuple[str, ...] = ("year", "zone")
    may_have: tuple[str, ...] = ("sex", "age")

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column but the figures."""
        return self.needs + self.may_have


_NATIONAL_OR_BY_ZONE = {"needs": ("year",), "may_have": ("zone", "sex", "age")}

KINDS = {
    "population": Kind("population"),
    "births": Kind("births", **_NATIONAL_OR_BY_ZONE),
    "fertility": Kind("rate", **_NATIONAL_OR_BY_ZONE),
    "deaths": Kind("deaths", **_NATIONAL_OR_BY_ZONE),
    "mortality": Kind("rate", **_NATIONAL_OR_BY_ZONE),
    "flows": Kind("flow", needs=("year", "origin", "destination")),
    "out_migration": Kind("count"),
    "in_migration": Kind("count"),
    "stayers": Kind("count"),
    "immigration": Kind("count", **_NATIONAL_OR_BY_ZONE),
    "emigration": Kind("count", **_NATIONAL_OR_BY_ZONE),
    "net_external": Kind("count", **_NATIONAL_OR_BY_ZONE),
}

COSTS = Kind("cost", needs=("origin", "destination"), may_have=())
ZONE_COLUMNS = ("zone", "origin", "destination")
