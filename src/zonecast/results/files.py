"""The files that a run leaves."""

import json
from pathlib import Path
from typing import Any

import zonecast
from zonecast._arrays import ratio
from zonecast._csv import write_csv
from zonecast._progress import Progress
from zonecast.maps import flow_features, interactive_map, to_geojson, zone_features
from zonecast.results.tables import components_table, flows_table, write_population
from zonecast.scenarios import Projection


def write_run(
    projection: Projection, folder: Path, *, all_flows: bool, tiles: str | None, progress: Progress
) -> dict[str, Any]:
    """Write a projection's tables, GeoJSON, map and record into a folder, and return the record."""
    progress("Writing", 0, 4)
    write_population(projection, folder / "population.csv")
    write_csv(components_table(projection), folder / "components.csv")
    progress("Writing", 1, 4)
    flows, total = flows_table(projection, everything=all_flows)
    write_csv(flows, folder / "flows.csv")
    progress("Writing", 2, 4)
    (folder / "zones.geojson").write_bytes(to_geojson(zone_features(projection)).encode())
    (folder / "flows.geojson").write_bytes(to_geojson(flow_features(projection.study.zones, total)).encode())
    progress("Writing", 3, 4)
    interactive_map(projection, tiles=tiles).save(folder / "map.html")
    left_out = round(1 - float(ratio(flows.flow.sum(), total.sum(), 1.0)), 6)
    record = {**run_record(projection), "share_of_flows_left_out": abs(left_out)}
    (folder / "run.json").write_bytes(json.dumps(record, indent=2, ensure_ascii=False).encode() + b"\n")
    progress("Writing", 4, 4)
    return record


def run_record(projection: Projection) -> dict[str, Any]:
    """Describe a run well enough to repeat it."""
    study, model = projection.study, projection.model
    return {
        "version": zonecast.__version__,
        "study": study.name,
        "model": model.migration.name,
        "base_year": study.base_year,
        "to": projection.years[-1],
        "step": study.ages.step,
        "measure": model.base.accounts.measure,
        "accounts": model.base.method,
        "base_period": str(model.base.period),
        "settings": study.settings.model_dump(mode="json"),
        "seed": study.settings.seed,
        "assumptions": model.assumptions,
        "notes": list(study.notes),
        "warnings": list(projection.warnings),
        "input_hashes": dict(study.sources.hashes),
    }
