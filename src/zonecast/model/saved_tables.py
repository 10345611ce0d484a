"""The tables of a saved model, read back after a user may have edited them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from zonecast._arrays import Array, add_up
from zonecast._errors import InputError, listing, nearest
from zonecast.boundaries import Zones
from zonecast.schedules.age_labels import age_from_date
from zonecast.tables import read_plain
from zonecast.tables.places import Places
from zonecast.tables.spec import ZONE_COLUMNS


@dataclass(frozen=True, eq=False)
class SavedTable:
    """A file with one row for each combination of the labels in `axes`, in any order. It is read on first use."""

    path: Path
    zones: Zones
    axes: Mapping[str, list[str]]

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return read_plain(self.path)

    def has(self, name: str) -> bool:
        """Tell whether there is such a column."""
        return name in self._frame

    def _text(self, name: str) -> pd.Series:
        if not self.has(name):
            raise InputError(f"{self.path.name}: no column {name!r}{nearest(name, self._frame.columns)}. Put it back.")
        return self._frame[name]

    def position(self, name: str) -> Array:
        """Return each row's place along one of the axes."""
        text = self._text(name).astype("category").cat
        if name in ZONE_COLUMNS:
            found = Places(self.zones).match(list(text.categories), self.path.name, [])
        else:
            labels = [str(age_from_date(label) or label).lower() for label in text.categories]
            found = pd.Index(self.axes[name]).get_indexer(labels)
        if (found < 0).any():
            raise InputError(
                f"{self.path.name}, rows {listing(self._frame.index[found[text.codes] < 0])}: the study has no "
                f"{name} {listing(text.categories[found < 0])}. Correct it, or calibrate again."
            )
        return np.asarray(found[text.codes])

    def numbers(self, name: str, least: float = 0.0, most: float = np.inf) -> Array:
        """Return a column as numbers, in the file's order."""
        text = self._text(name).astype(str).str.replace(",", ".")
        values = text.where(pd.to_numeric(text, errors="coerce").notna(), "nan").to_numpy(dtype=float)
        if (wrong := ~(np.isfinite(values) & (values >= least) & (values <= most))).any():
            raise InputError(
                f"{self.path.name}, rows {listing(self._frame.index[wrong])}: {name} must be a number from "
                f"{least:g} to {most:g}. Correct it."
            )
        return np.asarray(values)

    def column(self, name: str, least: float = 0.0, most: float = np.inf) -> Array:
        """Return a column as an array with one axis for each of `axes`."""
        shape, index = tuple(map(len, self.axes.values())), tuple(map(self.position, self.axes))
        if len(wrong := np.argwhere(add_up(shape, index, np.ones(len(self._frame))) != 1)):
            cells = (
                " ".join(labels[k] for labels, k in zip(self.axes.values(), cell, strict=True)) for cell in wrong[:6]
            )
            raise InputError(
                f"{self.path.name}: there must be exactly one row for {listing(cells)}. Add or remove rows."
            )
        return add_up(shape, index, self.numbers(name, least, most))
