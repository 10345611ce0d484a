"""A grid of cells, and where the parts of its table are."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from zonecast._errors import InputError, listing, nearest
from zonecast.tables.labels import fold
from zonecast.tables.places import Places
from zonecast.tables.spec import Kind, TableSpec
from zonecast.tables.wide import Across

TITLE_ROWS = 40  # that are not blank
_SAMPLE = 2000  # distinct labels


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a table's parts are. The rows after position `last_heading` are its body.

    `labels` gives each role's column, `figures` each column of figures with the labels that its heading gives
    them, and `fixed` the labels that hold throughout.
    """

    last_heading: int
    headings: dict[int, list[str]]
    labels: dict[str, int]
    figures: Across
    fixed: dict[str, str]
    is_rate: bool
    notes: list[str]

    def column(self, name: str, source: str) -> int:
        """Find a column that the user has named."""
        return named_column(self.headings, name, source)


def named_column(headings: dict[int, list[str]], name: str, source: str) -> int:
    """Find the one column with a name, or say which there are."""
    found = [k for k, cells in headings.items() if fold(name) in map(fold, [*cells, " ".join(cells)])]
    if len(found) != 1:
        known = [" ".join(cells).strip() for cells in headings.values()]
        problem = "several columns are named" if found else "no column is named"
        hint = "" if found else nearest(name, known)
        raise InputError(f"{source}: {problem} {name!r}{hint}. Choose from {listing(known, 12)}.")
    return found[0]


@dataclass(eq=False)
class Sheet:
    """A grid, and what is known of the table to be found in it. `given` are labels from the sheet's name."""

    cells: pd.DataFrame
    kind: Kind
    spec: TableSpec
    places: Places | None
    source: str
    given: dict[str, str] = field(default_factory=dict)

    @cached_property
    def top(self) -> dict[int, list[str]]:
        """The first rows that are not blank, by position."""
        rows = enumerate(self.cells.iloc[:500].astype(object).to_numpy().tolist())
        return dict([(position, row) for position, row in rows if any(row)][: TITLE_ROWS + 20])

    def distinct(self, column: int, after: int) -> list[str]:
        """Return some of the distinct labels of a column's body."""
        values = self.cells[column].cat
        body = values.codes.to_numpy()[after + 1 :]
        return [
            label for label in values.categories[pd.unique(body[:: max(1, len(body) // 200_003)])[:_SAMPLE]] if label
        ]
