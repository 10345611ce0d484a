"""Short accounts of a study, a model and a result, for the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from zonecast.cli.console import print_list, print_table

if TYPE_CHECKING:
    from zonecast import Model, Result, Study


def print_study(study: Study) -> None:
    """Say what was read."""
    people, ages = float(study.population[-1].sum()), study.ages
    print(f"{study.name}: {len(study.zones):,} zones, {people:,.0f} people in {study.base_year}")
    print(f"Steps of {ages.step} year{'s' * (ages.step > 1)}; ages {ages.groups[0]} to {ages.groups[-1]}")
    print_list("Read", (f"{table.kind} from {table.spec.file}: {table.describe()}" for table in study.tables))


def print_model(model: Model) -> None:
    """Give a migration model's main figures."""
    from zonecast.spatial.destinations import BANDS, ONE_BAND

    departures, decay = model.migration.departures, model.migration.destinations.deterrence
    clusters = f"; {len(departures.schedules)} cluster(s) of age profiles" if departures.schedules else ""
    print(
        f"\nModel {model.migration.name}: GMR from {departures.gmr.min():.2f} to {departures.gmr.max():.2f}{clusters}"
    )
    if decay is not None:
        errors = [f"{error:.2g}" if error else "-" for error in decay.standard_error] or ["-"] * len(decay.beta)
        bands = BANDS if len(decay.beta) > 1 else ONE_BAND
        rows = zip(
            bands,
            (f"{b:.4g}" for b in decay.beta),
            errors,
            (f"{a:.2f}" for a in decay.adjacency),
            strict=False,
        )
        print_table(("ages", "beta", "standard error", "adjacency factor"), rows)


def print_caveats(model: Model, warnings: tuple[str, ...] = ()) -> None:
    """List what was guessed in reading, what was assumed, and what went amiss."""
    print_list("Notes on the files", model.study.notes)
    print_list("Assumptions", model.assumptions)
    print_list("Warnings", warnings)


def print_result(result: Result) -> None:
    """Give a projection's headline figures."""
    zones, years = result.zones, result.years
    start, end = zones.population_start.sum(), zones.population_end.sum()
    print(f"\n{result.study.name}, {result.model.migration.name} model")
    print(f"  {start:,.0f} people in {years[0]}, {end:,.0f} in {years[-1]} ({end / start - 1:+.1%})")
    ranked = zones.dropna(subset="change_percent").sort_values("change_percent", ascending=False)
    for label, rows in (("Highest", ranked.head(3)), ("Lowest", ranked.tail(3)[::-1])) if len(ranked) > 5 else ():
        print(f"  {label} growth: " + ", ".join(f"{row.name} {row.change_percent:+.1f}%" for row in rows.itertuples()))
