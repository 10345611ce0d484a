"""The command that fits a gravity model to one table of flows."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from zonecast._errors import InputError
from zonecast.cli.console import print_table


class Constraint(StrEnum):
    """Which totals the fitted flows keep."""

    production = "production"
    doubly = "doubly"


class Decay(StrEnum):
    """The form of distance decay."""

    power = "power"
    exponential = "exponential"


def gravity(
    flows: Annotated[Path, typer.Argument(help="A table with origin, destination and flow.")],
    zones: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Boundaries or coordinates, for distances.")
    ] = None,
    distance: Annotated[str | None, typer.Option(metavar="COLUMN", help="The table's own distances.")] = None,
    mass: Annotated[str | None, typer.Option(metavar="COLUMN", help="The size of the destination.")] = None,
    constraint: Annotated[
        Constraint, typer.Option(help="production keeps departures; doubly keeps arrivals too.")
    ] = Constraint.production,
    decay: Annotated[Decay, typer.Option(help="power is d^-beta; exponential is exp(-beta d).")] = Decay.power,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit a gravity model to one table of flows, and print its coefficients."""
    from zonecast.spatial import fit_gravity
    from zonecast.study.flow_file import read_pairs

    if (zones is None) == (distance is None):
        raise InputError("Give distances in one way: either --zones FILE or --distance COLUMN.")
    notes: list[str] = []
    pairs = read_pairs(flows, zones, distance, mass, notes)
    if constraint is Constraint.doubly and mass:
        notes.append(f"{mass} is not used: under the doubly constraint each destination has its own effect.")
    fit = fit_gravity(
        pairs.flows,
        pairs.distance,
        constraint="doubly" if constraint is Constraint.doubly else "production",
        decay="power" if decay is Decay.power else "exponential",
        mass=None if constraint is Constraint.doubly else pairs.mass,
        listed=pairs.listed,
    )
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    if as_json:
        figures = {"constraint": constraint.value, "decay": decay.value, "cpc": fit.cpc, "srmse": fit.srmse}
        terms = {"beta": fit.beta, "beta_se": fit.standard_errors["beta"]}
        mass_terms = {"mass": fit.coefficients.get("mass"), "mass_se": fit.standard_errors.get("mass")}
        print(json.dumps({**terms, **mass_terms, **figures, "dispersion": fit.dispersion}, indent=2))
        return
    rows = [(name, f"{value:.6g}", f"{fit.standard_errors[name]:.3g}") for name, value in fit.coefficients.items()]
    print_table(("", "estimate", "standard error"), rows)
    print(f"\n  cpc {fit.cpc:.4f}   srmse {fit.srmse:.4f}")
    print(f"  Standard errors allow for a dispersion of {fit.dispersion:.4g}, where Poisson flows have 1.")
