"""Commands that measure how good the models are."""

from pathlib import Path
from typing import Annotated

import typer

import zonecast
from zonecast.cli.console import print_list, print_table, progress_bars
from zonecast.cli.options import (
    Against,
    BaseYear,
    Draws,
    Force,
    Merge,
    Out,
    Scheduler,
    Seed,
    Step,
    StudyPath,
    To,
    Workers,
    checkpoint_in,
    open_study,
)
from zonecast.cli.summaries import print_comparison, print_warnings

Models = Annotated[list[str] | None, typer.Option("--model", metavar="MODEL", help="Only this model; may be repeated.")]


def compare(
    study: StudyPath,
    out: Out = Path("out"),
    to: To = None,
    models: Models = None,
    tolerance: Annotated[
        float, typer.Option(min=0, metavar="PERCENT", help="Acceptable mean error in zone totals.")
    ] = 1.0,
    base_year: BaseYear = None,
    step: Step = None,
    merge: Merge = None,
    force: Force = False,
) -> None:
    """Show what each simpler migration model costs against the full matrix."""
    with progress_bars() as progress:
        loaded = open_study(study, base_year, step, merge, progress)
        comparison = zonecast.compare(loaded, to=to, models=models, tolerance=tolerance, progress=progress)
        comparison.save(out, force=force)
    print_comparison(comparison)
    print_warnings(comparison.warnings)
    print(f"\nWrote {out}. Open {out / 'report.html'}")


def backtest(
    study: StudyPath,
    base_year: Annotated[
        list[int],
        typer.Option(metavar="YEAR", help="Project from this year, with what was known then; may be repeated."),
    ],
    out: Out = Path("out"),
    to: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The last year to score. Default: the last counted.")
    ] = None,
    models: Models = None,
    step: Step = None,
    merge: Merge = None,
    draws: Draws = 0,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    against: Against = None,
) -> None:
    """Project from an earlier year, and score against what happened."""
    import numpy as np

    with progress_bars() as progress, checkpoint_in(out) as file:
        loaded = open_study(study, int(np.min(base_year)), step, merge, progress)
        scored = zonecast.backtest(
            loaded,
            base_year,
            to=to,
            models=models,
            draws=draws,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            checkpoint=file,
            against=against or (),
            progress=progress,
        )
        scored.save(out, force=force)
    last = scored.overall if scored.parts else scored.table[scored.table.year == scored.year].drop(columns="year")
    last = last.dropna(axis=1, how="all")
    print(f"{loaded.name}: errors {'over all base years' if scored.parts else f'in {scored.year}'}, in percent")
    print_table(
        list(last.columns),
        ([name, *(f"{value:.2f}".replace("nan", "") for value in values)] for name, *values in last.to_numpy()),
    )
    print_list("Note", scored.remarks)
    print(f"\n{scored!r}")
    print_warnings(scored.warnings)
    print(f"\nWrote {out}. Open {out / 'report.html'}")
