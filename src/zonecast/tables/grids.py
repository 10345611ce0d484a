"""Any table file as grids of text: one for a CSV or Parquet file, and one for each sheet of a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from zonecast import _limits
from zonecast._errors import InputError
from zonecast.tables.archives import check_sheet_extent, is_workbook, unpacked
from zonecast.tables.decoding import decode
from zonecast.tables.spec import TableSpec

_SEPARATORS = ("\t", ";", "|", ",")
_CELLS_A_CHUNK = 3_000_000
_BYTES_A_CELL = 12  # a category's code, and the copies made on the way to a checked table


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as trimmed text, in numbered categorical columns, indexed by the row in the file.

    A number that the file holds as a number, not as text, is written so that no decimal mark can confuse it.
    """

    cells: pd.DataFrame
    separator: str = ""


def read_grids(path: Path, spec: TableSpec, notes: list[str]) -> dict[str, Callable[[], Grid]]:
    """Return a reader for each sheet by name; other files have one, named ""."""
    content = unpacked(path, spec.member)
    if is_workbook(content, spec.file):
        return _sheets(content, spec.file)
    if content.startswith(b"PAR1"):
        return {"": partial(_parquet, content, spec.file)}
    return {"": partial(_delimited, content, spec, notes)}


def _column(values: Iterable[object], text: Callable[[object], str] = str) -> pd.Categorical:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    again, labels = pd.factorize(
        np.array([text(value).strip(" \t\r\n\xa0\ufeff\u200b\x1a") for value in distinct], dtype=object)
    )
    return pd.Categorical.from_codes(again[codes], pd.Index(labels, dtype=object), validate=False)


def _typed(value: object) -> str:
    if isinstance(value, float | np.floating):
        number = float(value)
        return "" if np.isnan(number) else str(int(number)) if number.is_integer() else f"{number:.16e}"
    return "" if pd.isna(value) else str(value)


def _numbered(columns: list[pd.Categorical], source: str, separator: str = "", first: int = 1) -> Grid:
    cells = pd.DataFrame(dict(enumerate(columns)))
    if len(columns) > _limits.MOST_COLUMNS:
        raise InputError(f"{source}: more than {_limits.MOST_COLUMNS:,} columns. Put the table in long form.")
    return Grid(cells.set_axis(pd.RangeIndex(first, first + len(cells))), separator)


def _sheets(content: bytes, source: str) -> dict[str, Callable[[], Grid]]:
    from python_calamine import CalamineError, CalamineWorkbook

    def read(name: str) -> Grid:
        try:
            sheet = workbook.get_sheet_by_name(name)
        except CalamineError as error:
            raise InputError(f"{source}: the sheet {name!r} cannot be read ({error}). Save it as CSV.") from error
        if sheet.total_height * sheet.total_width > _limits.MOST_SHEET_CELLS:
            raise InputError(
                f"{source}: the sheet {name!r} has over {_limits.MOST_SHEET_CELLS:,} cells. Save it as CSV."
            )
        rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
        return _numbered(
            [_column(np.array(column, dtype=object), _typed) for column in zip(*rows, strict=True)], source
        )

    check_sheet_extent(content, source)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        raise InputError(
            f"{source}: not a readable workbook ({error}). Remove any password, or save it as CSV."
        ) from error
    return {name: partial(read, name) for name in workbook.sheet_names}


def _parquet(content: bytes, source: str) -> Grid:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(f"{source}: Parquet needs pyarrow. Install it with: pip install pyarrow") from error
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        _limits.require_memory(
            file.metadata.num_rows * file.metadata.num_columns * 3 * _BYTES_A_CELL, source, "Split it by year."
        )
        table = file.read()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{source}: not a readable Parquet file ({error}). Write it again.") from error
    kept = [name for name in table.column_names if not name.startswith("__index_level_")]
    columns = [[_column(np.array([name], dtype=object)), _column(table[name].to_pandas(), _typed)] for name in kept]
    return _numbered([union_categoricals(parts) for parts in columns], source, first=0)


def _delimited(content: bytes, spec: TableSpec, notes: list[str]) -> Grid:
    if spec.encoding or not content.isascii() or b"\0" in content[:1000]:
        content = decode(content, spec.file, notes, spec.encoding).encode()
    if b"\0" in content or content.lstrip()[:1] == b"<":
        raise InputError(f"{spec.file}: this is not a table of text. Save it as CSV or xlsx.")
    head = content[:1_000_000].decode(errors="ignore")
    stated = re.match(r'"?sep=(.)"?\s*[\r\n]', head)
    separator = spec.separator or (stated[1] if stated else _separator(head))
    width = max(_widths(head, separator), default=0)
    _limits.require_memory(
        len(content) + content.count(separator.encode()) * 2 * _BYTES_A_CELL, spec.file, "Split it by year."
    )
    # One column to spare catches a line that is longer than any near the top, which pandas might cut short.
    while width <= _limits.MOST_COLUMNS:
        options = {
            "header": None,
            "names": range(width + 1),
            "dtype": object,  # as "category", pandas would turn the code 01 into a number
            "na_filter": False,
            "skip_blank_lines": False,
        }
        try:
            chunks = pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                skipinitialspace=True,
                chunksize=_CELLS_A_CHUNK // (width + 1),
                engine="c",
                **options,
            )
            parts = [[_column(chunk[column].to_numpy(), _typed) for column in chunk] for chunk in chunks]
        except pd.errors.EmptyDataError:
            parts = []
        except (pd.errors.ParserError, ValueError) as error:
            if not (longer := re.search(r"saw (\d+)", str(error))):
                raise InputError(
                    f"{spec.file}: not valid CSV ({str(error).strip()}). Look for an unclosed quotation mark."
                ) from error
            width = max(int(longer[1]), width + 1)
            continue
        columns = [union_categoricals(pieces) for pieces in zip(*parts, strict=True)]
        if not columns or not any(columns[-1].categories):
            return _numbered(columns[:-1], spec.file, separator)
        width = 2 * width + 1
    raise InputError(f"{spec.file}: more than {_limits.MOST_COLUMNS:,} columns. Put the table in long form.")


def _widths(head: str, separator: str) -> list[int]:
    try:
        return [
            len(row) for row in csv.reader(head.splitlines()[:300], delimiter=separator, skipinitialspace=True) if row
        ]
    except csv.Error:
        return []


def _separator(head: str) -> str:
    """Choose the separator that cuts most lines into equally many cells; commas last, as figures may hold them."""
    regular = {mark: max(Counter(w for w in _widths(head, mark) if w > 1).values(), default=0) for mark in _SEPARATORS}
    return next(mark for mark in _SEPARATORS if regular[mark] >= 0.7 * max(regular.values()))
