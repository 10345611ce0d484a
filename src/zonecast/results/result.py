"""The result of a projection, and the call that makes one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import pandas as pd
from matplotlib.figure import Figure

from zonecast._errors import A_MODEL, InputError, check_argument
from zonecast._files import staged
from zonecast._notebook import card
from zonecast._parallel import Workers
from zonecast._progress import Progress, silent
from zonecast.analysis import sources_of_growth
from zonecast.maps import interactive_map, zone_features
from zonecast.maps.interactive import check_tiles
from zonecast.maps.printed import flow_map, measure_map
from zonecast.model import Model, Projection, run
from zonecast.reports import projection_charts as charts
from zonecast.reports.projection import projection_report
from zonecast.results.destination import check_destination, stale_files
from zonecast.results.files import Options, write_run
from zonecast.results.formats import checked_formats
from zonecast.results.tables import difference_table, flows_table, group_tables
from zonecast.scenarios.applying import checked_scenarios, run_scenarios
from zonecast.scenarios.scenario import ScenarioLike
from zonecast.uncertainty.draws import Draws, with_intervals


@dataclass(frozen=True, eq=False, repr=False)
class Result(Projection):
    """A projection, with its tables, map and files. Make one with `zonecast.project`."""

    def __repr__(self) -> str:
        first, last = (f"{float(self.population[k].sum()):,.0f} in {self.years[k]}" for k in (0, -1))
        count = len(self.warnings)
        warned = f"; {count} warning{'s' if count > 1 else ''}, see .warnings" if count else ""
        return f"Result({self.study.name!r}: {first}, {last}{warned})"

    def _repr_html_(self) -> str:
        zones = self.zones.set_index("zone").filter(regex="^name|^population_|^change|^difference")
        text = f"{zones.population_start.sum():,.0f} people become {zones.population_end.sum():,.0f}."
        title = f"{self.study.name}, {self.years[0]} to {self.years[-1]}"
        return card(title, " ".join([text, *self.warnings]), zones.sort_values("change_percent", ascending=False))

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """Each zone's change and its components over the whole projection, with its shape."""
        return zone_features(self)

    @property
    def baseline(self) -> "Result":
        """The same projection without its scenario."""
        return self if self.scenario is None else Result(**vars(self.scenario.baseline))

    def difference(self) -> pd.DataFrame:
        """Tabulate the scenario less its baseline, by year and zone."""
        return difference_table(self, self.baseline)

    def flows(self, *, everything: bool = False) -> pd.DataFrame:
        """Tabulate flows by period. Above 100 zones it lists each zone's largest, unless asked for everything."""
        return flows_table(self, everything=everything)[0]

    def flows_by_birthplace(self) -> pd.DataFrame:
        """Tabulate primary, return and onward migration by period and pair of zones."""
        if (table := group_tables(self).get("flows_by_birthplace")) is None:
            raise InputError("The study has no birthplaces. Give the population a group for each zone of birth.")
        return table

    def sources_of_growth(self, ages: str = "65+") -> pd.DataFrame:
        """Split each zone's change in a range of ages by its source, under any scenario."""
        adjustments = self.scenario.adjustments if self.scenario else ()
        return sources_of_growth(self.model, ages=ages, to=self.years[-1], adjustments=adjustments)

    def map(self, *, tiles: str | None = None) -> folium.Map:
        """Make the interactive map. `tiles`, such as "OpenStreetMap", adds a background that needs a network."""
        return interactive_map(self, tiles=tiles)

    def report(self) -> str:
        """Return the report as HTML."""
        return projection_report(self)

    def plot_map(self, measure: str | None = None, year: int | None = None) -> Figure:
        """Map one of the interactive map's measures, by default in the last year, in an equal-area projection."""
        return measure_map(self, measure, year)

    def plot_flows(self, year: int | None = None, *, net: bool = True) -> Figure:
        """Map the largest net or gross flows of the period that ends in `year`."""
        return flow_map(self, year, net=net)

    def plot_population(self, zones: charts.ZoneCodes = None) -> Figure:
        """Plot the counted and projected population of some zones together, by default all, with any fan."""
        return charts.population_chart(self, [zones])

    def plot_pyramid(self, zones: charts.ZoneCodes = None, year: int | None = None) -> Figure:
        """Plot sex and age in a year, with the base year in outline."""
        return charts.pyramid_chart(self, [zones], year)

    def plot_components(self, zones: charts.ZoneCodes = None) -> Figure:
        """Plot births, deaths and migration."""
        return charts.components_chart(self, zones)

    def plot_groups(self, zones: charts.ZoneCodes = None) -> Figure:
        """Plot the population of each group within zones."""
        return charts.groups_chart(self, zones)

    def plot_profiles(self) -> Figure:
        """Plot the fitted age profiles of departures, by cluster."""
        return charts.profile_chart(self.model)

    def plot_trends(self) -> Figure:
        """Plot the observed and projected GMR of the largest zones."""
        return charts.trend_chart(self)

    def plot_decay(self) -> Figure:
        """Plot how far migrants go, as modelled and as observed."""
        return charts.decay_chart(self.model)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        formats: Sequence[str] = (),
        all_flows: bool = False,
        tiles: str | None = None,
        force: bool = False,
        progress: Progress = silent,
    ) -> dict[str, Any]:
        """Write the files of `zonecast run`, all or none, and return what run.json records.

        `formats` adds any of "gpkg", "parquet", "xlsx" and "netcdf", and maps as "png" and "svg". Files that
        no earlier run wrote are replaced only with `force`.
        """
        formats = checked_formats(formats)
        check_tiles(tiles)
        check_destination(self.study, Path(folder), scenario=self.scenario is not None, force=force)
        with staged(Path(folder), stale_files(Path(folder)), force=force) as scratch:
            return write_run(self, scratch, Options(all_flows, formats, tiles, progress))


def project(
    model: Model,
    *,
    to: int | None = None,
    scenario: ScenarioLike | Sequence[ScenarioLike] | None = None,
    draws: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> Result:
    """Project a calibrated model from its base year to `to`, by default 25 years on.

    `scenario` is a file, a dictionary like one, or a list of those to apply in order. `draws` adds prediction
    intervals, made by local `workers` or on a Dask `scheduler`; finished draws are kept in the file `checkpoint`.
    """
    check_argument(model, Model, "project", A_MODEL)
    sources: Sequence[Any] = [] if scenario is None else scenario if isinstance(scenario, list | tuple) else [scenario]
    wanted = Draws(draws, seed, Workers(workers, scheduler), None if checkpoint is None else Path(checkpoint))
    scenarios, projection = checked_scenarios(model, sources), run(model, to, progress=progress)
    if scenarios:
        projection = run_scenarios(projection, scenarios, progress)
    if not draws and (
        unused := [name for name, value in (("seed", seed), ("scheduler", scheduler)) if value is not None]
    ):
        ignored = f"{' and '.join(unused)} {'are' if len(unused) > 1 else 'is'} ignored: there are no draws."
        projection = replace(projection, warnings=(*projection.warnings, ignored))
    return Result(**vars(with_intervals(projection, wanted, progress) if draws else projection))
