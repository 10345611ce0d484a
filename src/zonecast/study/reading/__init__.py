"""Reading tables as they are published: from bytes, to a grid of text, to long rows of labels and figures."""

from zonecast.study.reading.plain import read_plain
from zonecast.study.reading.rows import Rows, read_rows

__all__ = ["Rows", "read_plain", "read_rows"]
