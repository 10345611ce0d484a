"""Reading tidy CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

from zonecast._errors import InputError, listing, nearest
from zonecast.study.kinds import Kind


def read_plain(path: Path) -> pd.DataFrame:
    """Read a table as text, indexed by its row in the file."""
    try:
        frame = pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8-sig").astype("category")
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name}: cannot be read ({error}). Save it as CSV in UTF-8.") from error
    frame.index += 2
    return frame.rename(columns=lambda name: name.strip().lower())


def read_long(path: Path, kind: Kind) -> pd.DataFrame:
    """Read the labels of a kind of table as categories, and its figures as the column value."""
    frame = read_plain(path)
    if kind.or_rate and "rate" in frame:
        kind = Kind("rate", kind.needs, kind.may_have)
    if missing := [
        f"{name!r}{nearest(name, frame.columns)}" for name in (*kind.needs, kind.value) if name not in frame
    ]:
        raise InputError(f"{path.name}, row 1: no column {listing(missing)}. Add or rename it.")
    figures = frame[kind.value].cat
    values = pd.to_numeric(pd.Series(figures.categories), errors="coerce").to_numpy(float)[figures.codes]
    if np.isnan(values).any():
        raise InputError(f"{path.name}, rows {listing(frame.index[np.isnan(values)])}: not a number. Correct it.")
    rows = frame[[name for name in kind.columns if name in frame]].assign(value=values)
    rows.attrs["is_rate"] = kind.value == "rate"
    return rows
