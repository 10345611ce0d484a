"""GeoJSON, the interactive map, figures and reports."""

from zonecast.maps.geojson import flow_features, to_geojson, zone_features
from zonecast.maps.interactive import interactive_map

__all__ = ["flow_features", "interactive_map", "to_geojson", "zone_features"]
