"""Commands that start, check and calibrate a study."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

import zonecast
from zonecast._errors import InputError
from zonecast._files import staged
from zonecast.cli.console import progress_bars
from zonecast.cli.options import BaseYear, ModelName, Out, StudyPath
from zonecast.cli.summaries import print_caveats, print_model, print_study


def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Copy the built-in example, to edit into a study of your own."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: something is there already. Choose a new or empty folder.")
    with staged(folder) as scratch:
        skipped = shutil.ignore_patterns("*.py", "__pycache__")
        shutil.copytree(zonecast.example(), scratch, ignore=skipped, dirs_exist_ok=True, copy_function=shutil.copyfile)
    print(f"Copied the example to {folder}. Edit study.toml there, then: zonecast check {folder}")


def check(study: StudyPath, base_year: BaseYear = None) -> None:
    """Say what was read, what is assumed, and every problem."""
    with progress_bars() as progress:
        model = zonecast.calibrate(zonecast.load(study, base_year=base_year, progress=progress), progress=progress)
    print_study(model.study)
    print_caveats(model)
    print("\nNo problems.")


def calibrate(
    study: StudyPath, out: Out = Path("out"), model: ModelName = "gravity", base_year: BaseYear = None
) -> None:
    """Fit a migration model, and save it to read, edit and run."""
    with progress_bars() as progress:
        fitted = zonecast.calibrate(
            zonecast.load(study, base_year=base_year, progress=progress), model, progress=progress
        )
        fitted.save(out)
    print_caveats(fitted)
    print_model(fitted)
    print(f"\nWrote {out / 'model.toml'} and its tables. To use them: zonecast run {study} --model {out}")
