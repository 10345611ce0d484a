"""The interactive map of a projection, as a folium map that works offline."""

import html
from typing import Any, ClassVar

import folium
from branca.element import Element

from zonecast._errors import InputError
from zonecast.maps.assets import ASSETS, inline_leaflet, inline_modules, inline_styles, json_block
from zonecast.maps.payload import geography, map_data
from zonecast.model import Projection

_USUAL_TILES = ("OpenStreetMap", "CartoDB Positron", "CartoDB Voyager", "OpenTopoMap", "Esri WorldImagery")


class _OfflineMap(folium.Map):
    default_js: ClassVar[list[tuple[str, str]]] = []  # type: ignore[misc]
    default_css: ClassVar[list[tuple[str, str]]] = []  # type: ignore[misc]
    glyphicons_css = ""


class _Verbatim(Element):
    """Markup that never passes through Jinja, which would evaluate a zone named {{ 7*7 }}."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.markup = markup

    def render(self, **kwargs: Any) -> str:
        return self.markup


def check_tiles(tiles: str | None) -> None:
    """Refuse a background that folium does not know by name, or that needs an account's key."""
    if tiles is None:
        return
    try:
        folium.TileLayer(tiles)
    except ValueError as error:
        raise InputError(
            f"There are no tiles {tiles!r} to be had by name and without a key. Choose from {', '.join(_USUAL_TILES)}, "
            "or another name that the xyzservices package lists."
        ) from error


def interactive_map(projection: Projection, *, tiles: str | None = None) -> folium.Map:
    """Map a projection, with a year slider, a choice of measure, flow arrows and each zone's details.

    Parameters
    ----------
    projection
        Such as a `Result`.
    tiles
        The name of a background, such as "OpenStreetMap". It needs a network, and brings Web Mercator with it. Without
        one the map is equal-area, and works offline.

    Returns
    -------
    folium.Map
        It shows itself in a notebook.

    Examples
    --------
    >>> import zonecast as zc
    >>> result = zc.project(zc.calibrate(zc.load(zc.example())))
    >>> from zonecast.maps import interactive_map
    >>> interactive_map(result).save("map.html")
    """
    check_tiles(tiles)
    places = geography(projection.study)
    page = _OfflineMap(
        places["middle"], tiles=tiles, zoom_control=False, prefer_canvas=True, zoom_snap=0.1, font_size="13px"
    )
    data = {**map_data(projection), "zones": places, "equalArea": tiles is None}
    name, root = page.get_name(), page.get_root()
    assert isinstance(root, folium.Figure)
    head = f"<title>{html.escape(data['title'])}</title><link rel='icon' href='data:,'>{inline_leaflet()}"
    root.header.add_child(_Verbatim(head + inline_styles(ASSETS / "theme.css", ASSETS / "map.css") + inline_modules()))
    start = f"import {{ openMap }} from 'zonecast/viewer.js'; openMap({name}, '{name}_data');"
    root.html.add_child(_Verbatim(f"{json_block(f'{name}_data', data)}<script type='module'>{start}</script>"))
    return page
