"""An earlier home of these names, kept for programs that import them from here. See `zonecast.tables`."""

from zonecast.tables import Rows, read_plain, read_rows

__all__ = ["Rows", "read_plain", "read_rows"]
