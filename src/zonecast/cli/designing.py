"""The command that serves the scenario designer."""

from pathlib import Path
from typing import Annotated

import typer

import zonecast
from zonecast.cli.console import progress_bars, report_warnings
from zonecast.cli.options import Against, BaseYear, Merge, ModelName, Step, To, open_study


def design(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="A study. Default: the built-in example.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 8765, or any that is free.")] = None,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page.")] = True,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save here, not in the study's scenarios/.")
    ] = None,
    to: To = None,
    model: ModelName = "gravity",
    base_year: BaseYear = None,
    step: Step = None,
    merge: Merge = None,
    against: Against = None,
) -> None:
    """Design scenarios on a map, in your browser."""
    from zonecast.designer import Shelf, Workbench, listen, serve

    with listen(port) as listener:
        with progress_bars() as progress:
            loaded = open_study(study or zonecast.example(), base_year, step, merge, progress)
            bench = Workbench(zonecast.calibrate(loaded, model, progress=progress), to, progress, against=against or ())
        own = loaded.sources.folder / "scenarios"
        # The example lives in the installed package, which is no place for the user's work.
        shelf = Shelf(scenarios or (own if study else Path("zonecast-scenarios")), own)
        report_warnings(bench.baseline.warnings)
        serve(bench, shelf, listener, open_browser=browser)
