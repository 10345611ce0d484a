"""Static maps, in Lambert's azimuthal equal-area projection about the study's middle."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path

from zonecast._arrays import Array
from zonecast._errors import InputError, nearest
from zonecast._warnings import by_zone
from zonecast.boundaries import Zones
from zonecast.boundaries.centres import mean_centre
from zonecast.maps.colours import NO_DATA, Classes
from zonecast.maps.extent import mainland
from zonecast.maps.figure_style import GAIN, INK, LOSS, QUIET, new_figure, plain
from zonecast.maps.largest import largest
from zonecast.maps.measures import frame_of, measures
from zonecast.maps.payload import region_centres, region_members, simplified
from zonecast.model import Projection
from zonecast.study import Study

_WARNED: dict[str, Any] = {
    "linestyle": "",
    "marker": "^",
    "color": "#d9480f",
    "markeredgecolor": "white",
    "markersize": 7,
}


@dataclass(frozen=True, eq=False)
class Backdrop:
    """Zones to draw where there is no study. Their `totals` tell the mainland from the insets."""

    zones: Zones
    totals: Array
    credit: str = ""


@dataclass(frozen=True, eq=False)
class _Frame:
    """Some zones, drawn in their own projection, in metres."""

    zones: Array
    projection: pyproj.Proj
    paths: list[Path]
    bounds: Array


@lru_cache(maxsize=2)
def _frames(study: Study | Backdrop) -> list[_Frame]:
    """Project the mainland, and then each far-flung region for an inset."""
    table, shapes = study.zones.frame, simplified(study.zones)
    main = mainland(study.zones, study.totals)
    frames = []
    for inside in (main, *(~main & (table.region == name).to_numpy() for name in table.region[~main].unique())):
        east, north = mean_centre(table.longitude[inside].to_numpy(), table.latitude[inside].to_numpy())
        projection = pyproj.Proj(proj="laea", lon_0=east, lat_0=north, ellps="WGS84")
        flat = shapely.transform(shapes[inside], projection, interleaved=False)
        points = shapely.get_dimensions(flat) == 0
        reach = max(np.ptp(shapely.total_bounds(flat).reshape(2, 2), axis=0).max(), 1e3)
        flat[points] = shapely.buffer(flat[points], reach / max(25, 4 * np.sqrt(len(flat))))
        rings = [shapely.get_rings(shapely.get_parts(shape)) for shape in shapely.orient_polygons(flat)]
        paths = [
            Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in zone)) for zone in rings
        ]
        frames.append(_Frame(np.flatnonzero(inside), projection, paths, shapely.total_bounds(flat)))
    return frames


def _draw(panel: Axes, frame: _Frame, colours: Array) -> None:
    edge = 0.08 if len(colours) > 1000 else 0.15 if len(colours) > 100 else 0.4
    panel.add_collection(
        PathCollection(frame.paths, facecolors=colours[frame.zones], edgecolors="#5b6570", linewidths=edge)
    )
    margin = np.array([-0.02, 0.02]) * (frame.bounds[2:] - frame.bounds[:2]).max()
    panel.set(xlim=frame.bounds[::2] + margin, ylim=frame.bounds[1::2] + margin, aspect="equal")
    panel.set_axis_off()


def _mark(panel: Axes, frame: _Frame, study: Study | Backdrop, codes: Sequence[str]) -> None:
    zones = study.zones.frame.iloc[frame.zones]
    if len(marked := zones[zones.index.isin(codes)]):
        panel.plot(*frame.projection(marked.longitude.to_numpy(), marked.latitude.to_numpy()), **_WARNED)


def choropleths(
    study: Study | Backdrop,
    maps: Mapping[str, Array],
    classes: Classes,
    unit: str,
    *,
    columns: int = 4,
    warned: Sequence[str] = (),
) -> Figure:
    """Draw one map for each titled array of zones' values, with a legend, the data's credit and the `warned` zones."""
    main, *insets = _frames(study)
    aspect = float(np.clip((main.bounds[3] - main.bounds[1]) / (main.bounds[2] - main.bounds[0]), 0.35, 1.3))
    columns = min(columns if aspect > 0.8 else 2, len(maps))
    rows = -(-len(maps) // columns)
    figure = new_figure(height=max(rows * (min(5.9 / columns * aspect, 5.6) + 0.3) + 0.2, 2.6))
    for number, (title, values) in enumerate(maps.items(), 1):
        panel, colours = figure.add_subplot(rows, columns, number), classes.colour(values)
        _draw(panel, main, colours)
        _mark(panel, main, study, warned)
        panel.set_title(plain(title), color=INK, fontsize=9 if len(maps) > 1 else 11)
        left = 0.0
        for inset in insets:
            width = (0.22 if len(inset.zones) > 10 else 0.11) * min(1, 2 / len(insets))
            corner = panel.inset_axes((left, -0.04, width, width / aspect * 0.7))
            _draw(corner, inset, colours)
            _mark(corner, inset, study, warned)
            left += width
    entries = list(zip(classes.colours, classes.labels, strict=True))
    entries = entries if classes.labels[0].startswith("Cluster") else entries[::-1]
    entries += [(NO_DATA, "no data")] * any(not np.isfinite(values).all() for values in maps.values())
    handles: list[Artist] = [
        Patch(facecolor=fill, edgecolor="#0003", linewidth=0.3, label=text) for fill, text in entries
    ]
    handles += [Line2D([], [], label="has a warning", **_WARNED)] if warned else []
    options = {"frameon": False, "fontsize": 8, "title_fontsize": 8, "labelspacing": 0.15, "alignment": "left"}
    figure.legend(handles=handles, title=textwrap.fill(unit, 22), loc="outside right center", **options)
    note = f"Equal-area projection{'; insets at their own scales' if insets else ''}. {study.credit}"
    figure.supxlabel(plain(textwrap.fill(note, 150)), x=0.01, ha="left", color=QUIET, fontsize=6.5)
    return figure


def plain_map(study: Study | Backdrop) -> Figure:
    """Draw the mainland's zones in grey, to put arrows on."""
    main = _frames(study)[0]
    figure = new_figure(height=min(5.9 * float(np.ptp(main.bounds[1::2]) / np.ptp(main.bounds[::2])), 6) + 0.6)
    _draw(figure.add_subplot(), main, np.full(len(study.zones), "#f1f3f5"))
    return figure


def add_signed_arrows(figure: Figure, study: Study | Backdrop, pairs: tuple[Array, Array], values: Array) -> None:
    """Draw an arrow for each pair of origin and destination, wide by its value and coloured by its sign."""
    centres = study.zones.frame[["longitude", "latitude"]].to_numpy()
    points = np.column_stack(_frames(study)[0].projection(*centres.T))
    for *pair, value in sorted(zip(*pairs, values, strict=True), key=lambda arrow: abs(arrow[2])):
        look: dict[str, Any] = {
            "color": GAIN if value > 0 else LOSS,
            "linewidth": 0.4 + 3 * abs(value) / np.abs(values).max(),
        }
        arrow = FancyArrowPatch(
            *points[pair],
            arrowstyle="-|>",
            mutation_scale=7,
            shrinkA=0,
            shrinkB=0,
            connectionstyle="arc3,rad=0.17",
            **look,
        )
        figure.axes[0].add_patch(arrow)


def add_arrows(figure: Figure, study: Study | Backdrop, centres: Array, flows: Array, most: int = 30) -> float:
    """Draw the largest of origins x destinations `flows` between `centres` on a map; return the largest drawn."""
    main, panel = _frames(study)[0], figure.axes[0]
    points = np.column_stack(main.projection(*centres.T))
    visible = np.asarray(((points >= main.bounds[:2]) & (points <= main.bounds[2:])).all(axis=1))
    origin, destination = largest(flows * visible * visible[:, None], 2000)
    long = np.hypot(*(points[origin] - points[destination]).T) > 0.04 * (main.bounds[2:] - main.bounds[:2]).max()
    pairs = list(zip(origin[long][:most], destination[long][:most], strict=True))
    for pair in reversed(pairs):
        width = 1.1 + 6 * flows[pair] / flows[pairs[0]]
        style = f"fancy,head_length={3 + 1.2 * width},head_width={2.5 + 1.4 * width},tail_width={width}"
        look: dict[str, Any] = {"facecolor": "#2a2356", "edgecolor": "white", "linewidth": 0.25, "alpha": 0.9}
        panel.add_patch(FancyArrowPatch(*points[list(pair)], arrowstyle=style, connectionstyle="arc3,rad=0.17", **look))
    return float(flows[pairs[0]]) if pairs else 0.0


def measure_map(projection: Projection, measure: str | None = None, year: int | None = None) -> Figure:
    """Map a measure in a year: by default population change, or a scenario's difference, in the last."""
    found, frame = measures(projection), frame_of(projection, year)
    if measure is not None and measure not in found:
        raise InputError(f"There is no measure {measure!r}{nearest(measure, found)}. Choose from {', '.join(found)}.")
    shown = found[measure or next(iter(found))]
    title = f"{shown.label}, {projection.years[frame]}"
    warned = list(by_zone(projection.warnings))
    return choropleths(projection.study, {title: shown.values[frame]}, shown.classes, shown.unit, warned=warned)


def flow_map(projection: Projection, year: int | None = None, *, net: bool = True) -> Figure:
    """Map the largest flows of the period that ends in `year`; between regions, if there are many zones."""
    study, frame = projection.study, max(frame_of(projection, year), 1)
    first, shown = projection.years[frame - 1], measures(projection)["net_internal"]
    flows, centres = (
        projection.flow_matrix(first) / study.ages.step,
        study.zones.frame[["longitude", "latitude"]].to_numpy(),
    )
    if (members := region_members(study.zones) if len(flows) > 100 else None) is not None:
        flows, centres = members.T @ flows @ members, np.array(region_centres(projection, members))[:, ::-1]
    figure = choropleths(study, {"": shown.values[frame]}, shown.classes, f"{shown.label}, {shown.unit}")
    for fill in (*figure.findobj(PathCollection), *figure.legends[0].get_patches()):
        fill.set_alpha(0.6)  # so that the arrows stand out
    widest = add_arrows(
        figure, study, centres, np.maximum(flows - flows.T, 0) if net else flows, min(30, len(flows) + 4)
    )
    kind = f"{'net' if net else 'gross'} flows between {'zones' if members is None else 'regions'}"
    figure.axes[0].set_title(
        f"Largest {kind}, {first}-{projection.years[frame]}\nThe widest is {widest:,.0f} people a year", fontsize=10
    )
    return figure
