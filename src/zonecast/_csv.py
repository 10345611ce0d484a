"""Writing tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Readers here take it off."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def csv_field(text: str) -> str:
    """Write text as one field of a CSV file."""
    text = inert(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def csv_text(frame: pd.DataFrame) -> str:
    """Write a table as CSV, with every digit of its numbers."""
    labels = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.assign(**{name: frame[name].astype(str).astype("category").map(inert) for name in labels})
    return str(safe.rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Save a table as CSV in UTF-8."""
    path.write_bytes(csv_text(frame).encode())
