"""The command that fits a gravity model to one table of flows."""

import json
import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from zonecast._errors import InputError
from zonecast._warnings import collected
from zonecast.cli.console import print_table
from zonecast.cli.options import Force

if TYPE_CHECKING:
    from zonecast.spatial import GravityFit
    from zonecast.study.flow_file import Pairs

_MOST_RESIDUALS = 10_000  # pairs, which is all of them up to a hundred zones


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
    covariate: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Another variable of the destination; may be repeated.")
    ] = None,
    adjacency: Annotated[bool, typer.Option("--adjacency", help="Fit a factor for zones that touch.")] = False,
    term: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Add bend, opportunities, region, reach or traits; may be repeated. auto chooses."
        ),
    ] = None,
    traits: Annotated[int, typer.Option(metavar="N", min=1, help="Hidden traits for each zone, with that term.")] = 2,
    beta_by_origin: Annotated[bool, typer.Option("--beta-by-origin", help="Give each origin its own beta.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report with charts and maps, and tables.")
    ] = None,
    force: Force = False,
) -> None:
    """Fit a gravity model to one table of flows, and print its coefficients."""
    from zonecast.spatial import fit_gravity
    from zonecast.spatial.gravity_models import as_logarithms
    from zonecast.study.flow_file import read_pairs

    if (zones is None) == (distance is None):
        raise InputError("Give distances in one way: either --zones FILE or --distance COLUMN.")
    if term and "auto" in term and len(term) > 1:
        raise InputError("--term auto chooses all the terms. Give it alone, or name the terms.")
    notes: list[str] = []
    pairs, is_doubly = read_pairs(flows, zones, distance, mass, notes, covariate or ()), constraint is Constraint.doubly
    if is_doubly and (unused := [*filter(None, [mass]), *pairs.covariates]):
        notes.append(
            f"{', '.join(unused)} is not used: under the doubly constraint each destination has its own effect."
        )
    if adjacency and (pairs.zones is None or not pairs.zones.adjacency.any()):
        raise InputError(
            "--adjacency needs the boundaries of zones that touch. Give those as --zones, or leave it out."
        )
    with collected() as warnings:
        fit = fit_gravity(
            pairs.flows,
            pairs.distance,
            constraint="doubly" if is_doubly else "production",
            decay="power" if decay is Decay.power else "exponential",
            mass=None if is_doubly else pairs.mass,
            covariates=None if is_doubly else as_logarithms(pairs.covariates),
            adjacency=pairs.zones.adjacency if adjacency and pairs.zones else None,
            listed=pairs.listed,
            terms="auto" if term == ["auto"] else term or (),
            traits=traits,
            region=None if pairs.zones is None else pairs.zones.frame.region,
            beta_by_origin=beta_by_origin,
        )
    if out is not None:
        _save(fit, pairs, flows.name, [*warnings, *notes], out, force=force)
    for note in (*notes, *warnings):
        print(f"Note: {note}", file=sys.stderr)
    if as_json:
        print(json.dumps(_described(fit, pairs.codes, constraint, decay), indent=2))
        return
    _print_fit(fit, pairs.codes, has_terms=bool(term))
    if out is not None:
        print(f"\nWrote {out}. Open {out / 'report.html'}")


def _described(fit: "GravityFit", codes: list[str], constraint: Constraint, decay: Decay) -> dict[str, object]:
    figures = {"constraint": constraint.value, "decay": decay.value, "cpc": fit.cpc, "srmse": fit.srmse}
    terms = {"beta": fit.beta, "beta_se": fit.standard_errors["beta"]}
    mass_terms = {"mass": fit.coefficients.get("mass"), "mass_se": fit.standard_errors.get("mass")}
    every = {"coefficients": fit.coefficients, "standard_errors": fit.standard_errors, "terms": fit.terms}
    by_zone = {
        name: {code: None if math.isnan(value) else value for code, value in zip(codes, values.tolist(), strict=True)}
        for name, values in fit.by_zone.items()
    }
    return {**terms, **mass_terms, **figures, "dispersion": fit.dispersion, **every, "by_zone": by_zone}


def _print_fit(fit: "GravityFit", codes: list[str], *, has_terms: bool) -> None:
    import numpy as np

    rows = [(name, f"{value:.6g}", f"{fit.standard_errors[name]:.3g}") for name, value in fit.coefficients.items()]
    print_table(("", "estimate", "standard error"), rows)
    for name in (name for name in ("adjacency", "region") if name in fit.coefficients):
        print(f"  {name} is the log of a factor of {math.exp(fit.coefficients[name]):.3g}.")
    if fit.by_zone:
        ends = (
            (name, *(f"{values[zone]:.3g} ({codes[zone]})" for zone in (np.nanargmin(values), np.nanargmax(values))))
            for name, values in fit.by_zone.items()
        )
        print()
        print_table(("by zone", "lowest", "highest"), ends)
    if has_terms:
        print(f"\n  Further terms: {', '.join(fit.terms) or 'none'}")
    print(f"\n  cpc {fit.cpc:.4f}   srmse {fit.srmse:.4f}")
    print(f"  Standard errors allow for a dispersion of {fit.dispersion:.4g}, where Poisson flows have 1.")


def _save(fit: "GravityFit", pairs: "Pairs", title: str, notes: list[str], out: Path, *, force: bool) -> None:
    import pandas as pd

    from zonecast._csv import write_csv
    from zonecast._files import staged
    from zonecast.reports.gravity import gravity_report, residuals_table

    names = pairs.codes if pairs.zones is None else pairs.zones.frame.name.tolist()
    with staged(out, force=force) as scratch:
        by_zone = {"zone": pairs.codes, "name": names, "attractiveness": fit.attractiveness, **fit.by_zone}
        write_csv(pd.DataFrame(by_zone), scratch / "gravity_zones.csv")
        write_csv(residuals_table(fit, pairs.codes, _MOST_RESIDUALS), scratch / "gravity_residuals.csv")
        (scratch / "report.html").write_bytes(gravity_report(fit, title, names, pairs.zones, notes).encode())
