"""Someone else's projection, to draw or score beside our own."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast._errors import InputError, listing, nearest
from zonecast._warnings import warn
from zonecast.schedules.ages import ALL_AGES, AgeGroup
from zonecast.study.from_rows import make_tables
from zonecast.study.kinds import KINDS
from zonecast.study.last_age import unlisted_ages
from zonecast.study.study import Study
from zonecast.study.table import Table
from zonecast.tables import TableSpec, read_rows
from zonecast.tables.places import Places

Files = str | PathLike[str] | Sequence[str | PathLike[str]]

_OTHER_UNIT = 3  # times as many or as few people, which no difference of assumptions explains


@dataclass(frozen=True, eq=False)
class OtherProjection:
    """`people` as `years` x zones x sexes x `ages`, with one sex or age if none; NaN where it lacks a zone."""

    name: str
    years: list[int]
    ages: list[AgeGroup]
    people: Array

    @property
    def totals(self) -> Array:
        """People as years x zones."""
        return np.asarray(self.people.sum(axis=(2, 3)))


def read_others(files: Files, study: Study) -> tuple[OtherProjection, ...]:
    """Read tables of year, zone, population and any sex and age. Each is named by its file's stem."""
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    others = tuple(_read(path, study) for path in paths)
    if len({other.name for other in others}) < len(others):
        raise InputError(f"{listing(map(str, paths))}: two of these have one name, by which each is known. Rename one.")
    return others


def _read(path: Path, study: Study) -> OtherProjection:
    if not path.is_file():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path}: no such file{nearest(path.name, beside)}. Check the name given to --against.")
    zones, notes = study.sources.zones, list[str]()
    places = Places(zones, drop=study.sources.config.zones.drop)
    rows = read_rows(path, KINDS["population"], TableSpec(file=path.name), places, notes)
    labels = rows.text.zone.cat.categories
    unknown = [label for label in labels if not places.knows(label)]
    if len(unknown) == len(labels):
        raise InputError(
            f"{path.name}: none of its zones, such as {listing(unknown, 3)}, is in the study. Use its codes."
        )
    if unknown:
        warn(f"{path.name}: the study has no zone {listing(unknown)}, so those rows are left out.")
    tables = make_tables("population", rows, Places(zones, drop=(*places.drop, *unknown)), notes)
    finest = tables[0] if len(tables) == 1 else None  # years of unlike detail are compared by their totals
    if finest is not None and (gaps := unlisted_ages(finest.open_ages)):
        raise InputError(f"{path.name}: no population is given for ages {listing(gaps)}. Add those rows.")
    if any(table.has("sex") and table.rows.sex.nunique() < study.sexes for table in tables):
        raise InputError(f"{path.name}: it has only one sex, and the study both. Add the other.")
    parts = [_people(table, len(zones)) for table in tables]
    people = (
        parts[0] if finest is not None else np.concatenate([part.sum(axis=(2, 3), keepdims=True) for part in parts])
    )
    years = [year for table in tables for year in table.years]
    if (merger := study.sources.merger) is not None:
        joins = study.zones.frame.index.get_indexer(merger)
        people = np.stack([people[:, joins == zone].sum(axis=1) for zone in range(len(study.zones))], axis=1)
    name = Path(path.name.removesuffix(".gz")).stem
    ages = tables[0].open_ages if people.shape[3] > 1 else [ALL_AGES]
    other = OtherProjection(name, sorted(years), ages, people[np.argsort(years)])
    _check_level(other, study, path.name)
    return other


def _check_level(other: OtherProjection, study: Study, source: str) -> None:
    if np.isnan(other.totals).all():
        remedy = "Fill them in." if study.sources.merger is None else "A merged zone needs figures for all its parts."
        raise InputError(f"{source}: it has no zone's whole population. {remedy}")
    nearest_year = np.abs(np.array(other.years) - study.base_year).argmin()
    theirs = other.totals[nearest_year]
    level = float(ratio(np.nansum(theirs), study.totals[np.isfinite(theirs)].sum(), 1.0))
    if not 1 / _OTHER_UNIT < level < _OTHER_UNIT:
        warn(
            f"{source}: its population of {other.years[nearest_year]} is {level:.2g} times the study's of "
            f"{study.base_year}. "
            "Give it in persons, and of all ages."
        )


def _people(table: Table, zones: int) -> Array:
    """Lay a table out. A zone's year with no row, or with a blank figure, is unknown; a cell with no row is zero."""
    cells = np.searchsorted(table.years, table.index("year")), *map(table.index, ("zone", "sex", "age"))
    shape = len(table.years), zones, table.sexes, len(table.ages)
    is_listed = add_up(shape[:2], cells[:2], np.ones(len(table.rows))) > 0
    return np.where(is_listed[..., None, None], add_up(shape, cells, table.rows.value.to_numpy()), np.nan)
