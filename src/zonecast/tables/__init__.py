"""Reading tables as they are published: from bytes, to a grid of text, to long rows of labels and figures."""

from zonecast.tables.plain import read_plain
from zonecast.tables.rows import Rows, read_rows
from zonecast.tables.spec import Kind, TableSpec

__all__ = ["Kind", "Rows", "TableSpec", "read_plain", "read_rows"]
