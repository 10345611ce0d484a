"""Wide tables: years, sexes, ages or zones across the columns."""

from zonecast._errors import InputError, listing
from zonecast.tables.places import Places
from zonecast.tables.spec import ZONE_COLUMNS, TableSpec
from zonecast.tables.vocabulary import facets

Across = dict[int, dict[str, str]]
"""For each column of figures, the labels that its heading gives them."""


def read_across(
    headings: dict[int, list[str]], roles: list[str], places: Places | None, spec: TableSpec, where: str
) -> Across:
    """Read the headings of columns of numbers as labels for `roles`. The result is empty if the table is not wide.

    A heading that spans several columns stands only in the first. No column among the figures is passed over.
    """
    columns = [column for column, cells in headings.items() if any(cells)]
    found: Across = {column: {} for column in columns}
    unread: dict[int, str] = {}
    place_role = next((role for role in roles if role in ZONE_COLUMNS), None)
    depth = len(headings[columns[0]]) if columns else 0
    for row in reversed(range(depth)):
        cells, spanning = {}, ""
        for column in columns:
            spanning = headings[column][row] or spanning * (row < depth - 1)
            cells[column] = spanning
        taken = {role for labels in found.values() for role in labels}
        read = _read_row(cells, None if place_role in taken else place_role, places, spec)
        roles_read = {role for labels in read.values() for role in labels or ()}
        # A row above may be a caption, or the names of zones whose codes are below.
        if row == depth - 1 or (roles_read and roles_read <= set(roles) - taken):
            for column, labels in read.items():
                found[column] |= labels or {}
                unread |= {column: cells[column]} if labels is None else {}
    labelled = [column for column in columns if found[column]]
    used = {role for column in labelled for role in found[column]}
    if len(labelled) < 2 or not used <= set(roles):
        return {}
    if strays := [repr(unread[column]) for column in unread if column >= labelled[0]]:
        raise InputError(
            f"{where}: cannot read the headings {listing(strays)} as {' and '.join(sorted(used))}. "
            "Correct them, restate them under labels, or list them under ignore."
        )
    # A column that lacks the sex or the age is their total; one that lacks anything else is of no use.
    totals = dict.fromkeys(used & {"sex", "age"}, "total")
    across = {c: totals | found[c] for c in columns if c not in unread and used - totals.keys() <= found[c].keys()}
    if len({tuple(sorted(labels.items())) for labels in across.values()}) < len(across):
        raise InputError(
            f"{where}: several columns have the same heading. Keep one of each, or list the others under ignore."
        )
    return across


def _read_row(
    cells: dict[int, str], place_role: str | None, places: Places | None, spec: TableSpec
) -> dict[int, dict[str, str] | None]:
    restated = {
        label: {str(role): label}
        for role, labels in spec.labels.items()
        if role not in ZONE_COLUMNS
        for label in labels
    }
    read = {column: restated.get(text) or facets(text) for column, text in cells.items()}
    texts = set(cells.values()) - {""}
    if place_role and places and texts and sum(map(places.knows, texts)) >= min(len(texts), len(places.zones)) / 2:
        # Unknown zones are kept as zones, to be reported with their near matches.
        return {
            c: labels if labels and place_role in labels else {place_role: cells[c]} if cells[c] else {}
            for c, labels in read.items()
        }
    return read
