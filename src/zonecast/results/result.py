"""The result of a projection, and the call that makes one."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import pandas as pd

from zonecast._errors import InputError
from zonecast._files import staged
from zonecast._progress import Progress, silent
from zonecast.maps import interactive_map, zone_features
from zonecast.results.files import write_run
from zonecast.results.tables import flows_table
from zonecast.scenarios import Model, Projection, run
from zonecast.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result(Projection):
    """A projection, with its tables, map and files. Make one with `zonecast.project`."""

    def __repr__(self) -> str:
        first, last = (f"{float(self.population[k].sum()):,.0f} in {self.years[k]}" for k in (0, -1))
        return f"Result({self.study.name!r}: {first}, {last})"

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """Each zone's change and its components over the whole projection, with its shape."""
        return zone_features(self)

    def flows(self, *, everything: bool = False) -> pd.DataFrame:
        """Tabulate flows by period. Above 100 zones it lists each zone's largest, unless asked for everything."""
        return flows_table(self, everything=everything)[0]

    def map(self, *, tiles: str | None = None) -> folium.Map:
        """Make the interactive map. `tiles`, such as "OpenStreetMap", adds a background that needs a network."""
        return interactive_map(self, tiles=tiles)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        all_flows: bool = False,
        tiles: str | None = None,
        progress: Progress = silent,
    ) -> dict[str, Any]:
        """Write the files of `zonecast run`, all or none, and return what run.json records."""
        check_destination(self.study, Path(folder))
        with staged(Path(folder)) as scratch:
            return write_run(self, scratch, all_flows=all_flows, tiles=tiles, progress=progress)


def check_destination(study: Study, folder: Path) -> None:
    """Refuse to write results among a study's own files, some of which have the same names."""
    inputs = {(study.sources.folder / name).resolve().parent for name in study.sources.hashes}
    if folder.resolve() in inputs:
        raise InputError(
            f"{folder}: the study's own files are here, and results could replace them. Choose another folder."
        )


def project(model: Model, *, to: int | None = None, progress: Progress = silent) -> Result:
    """Project a calibrated model from its base year to `to`, by default 25 years on."""
    return Result(**vars(run(model, to, progress=progress)))
