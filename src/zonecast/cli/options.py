"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder, or its study.toml.")]
BaseYear = Annotated[int | None, typer.Option(metavar="YEAR", help="Use only what was known in this year.")]
To = Annotated[int | None, typer.Option(metavar="YEAR", help="The last year. Default: 25 years on.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
ModelName = Annotated[
    str,
    typer.Option("--model", metavar="MODEL", help="A migration model's name, or the folder of a saved one."),
]
