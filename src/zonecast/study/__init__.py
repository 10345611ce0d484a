"""study.toml and the user's tables, as checked and labelled arrays."""

from zonecast.study import reading as reading
from zonecast.study.config import Settings
from zonecast.study.loading import example, load
from zonecast.study.study import Study
from zonecast.study.table import SEXES, Table

__all__ = ["SEXES", "Settings", "Study", "Table", "example", "load"]
