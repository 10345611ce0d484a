"""Commands that project a study."""

from pathlib import Path
from typing import Annotated

import typer

import zonecast
from zonecast.cli.console import progress_bars
from zonecast.cli.options import BaseYear, Merge, ModelName, Out, Step, StudyPath, To, open_study
from zonecast.cli.summaries import print_caveats, print_comparison, print_result


def run(
    study: StudyPath,
    out: Out = Path("out"),
    to: To = None,
    model: ModelName = "gravity",
    scenario: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A scenario; several apply in order.")
    ] = None,
    base_year: BaseYear = None,
    step: Step = None,
    merge: Merge = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="F", help="Also write gpkg, parquet, xlsx or netcdf.")
    ] = None,
    all_flows: Annotated[bool, typer.Option("--all-flows", help="List every pair in flows.csv.")] = False,
    tiles: Annotated[str | None, typer.Option(metavar="NAME", help="A map background, such as OpenStreetMap.")] = None,
) -> None:
    """Project a study, and write its tables, GeoJSON, map and report."""
    from zonecast.results.formats import checked_formats

    wanted = checked_formats(formats or ())
    with progress_bars() as progress:
        fitted = zonecast.calibrate(open_study(study, base_year, step, merge, progress), model, progress=progress)
        result = zonecast.project(fitted, to=to, scenario=scenario, progress=progress)
        record = result.save(out, formats=wanted, all_flows=all_flows, tiles=tiles, progress=progress)
    print_caveats(fitted, result.warnings)
    print_result(result)
    if left_out := record["share_of_flows_left_out"]:
        print(f"  flows.csv lists each zone's largest flows and leaves out {left_out:.0%} of migration (--all-flows).")
    print(f"\nWrote {out}. Open {out / 'map.html'} or {out / 'report.html'}")


def demo(out: Out = Path("zonecast-demo"), to: To = None) -> None:
    """Project the built-in example, Canada's provinces, and compare the migration models on it."""
    run(zonecast.example(), out, to)
    comparison = zonecast.compare(zonecast.load(zonecast.example()), to=to)
    comparison.save(out, report="comparison.html")
    print_comparison(comparison)
    print(f"\nOpen {out / 'comparison.html'}")
