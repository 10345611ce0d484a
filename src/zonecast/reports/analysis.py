"""The report of `analyse`."""

from zonecast.analysis import Findings
from zonecast.reports import analysis_charts as charts
from zonecast.reports.page import (
    both_ends,
    headlines,
    page,
    paragraph,
    picture,
    section,
    signed,
    small_print,
    table,
    warning_box,
)


def summary(findings: Findings) -> str:
    """Give the main findings in a few sentences."""
    stable, sources = findings.stable, findings.sources
    return (
        f"At today's rates and with no international migration, the population would in the end change by "
        f"{stable.rate:+.2%} a year. With fertility at replacement from now on, it would settle at "
        f"{stable.momentum:.0%} of its present size. By {sources.to.iloc[0]}, people aged {sources.ages.iloc[0]} "
        f"change by {signed(sources.change.sum())}: {signed(sources.ageing_in_place.sum())} by ageing in place and "
        f"{signed(sources.international_migration.sum())} by international migration."
    )


def analysis_report(findings: Findings) -> str:
    """Show where lives are spent, where the rates lead, and why an age range grows."""
    study, stable, lives = findings.model.study, findings.stable, findings.life_table
    people, start = stable.zones.share, f"age {lives.age}" if lives.age else "birth"
    return page(
        study.name,
        f"What the rates of {study.base_year} imply",
        warning_box(findings.warnings),
        headlines(
            [
                (f"{lives.zones.life_expectancy @ people:.1f}", f"years to live from {start}"),
                (f"{lives.zones.retention @ people:.0f}%", "of them in the same zone"),
                (f"{stable.net_reproduction:.2f}", "net reproduction rate"),
                (f"{stable.rate:+.2%}", "intrinsic growth a year"),
            ]
        ),
        paragraph(summary(findings), lead=True),
        _lives(findings, start),
        _stable(findings),
        _sources(findings),
        small_print(study, [*findings.model.assumptions, *lives.assumptions]),
    )


def _lives(findings: Findings, start: str) -> str:
    study, zones = findings.model.study, findings.life_table.zones
    groups = study.groups.names if study.groups and not study.groups.homes.any() else ()
    columns = {
        "name": ("Zone", ""),
        "life_expectancy": ("Life expectancy", ".1f"),
        **{f"years_in_{name}": (f"Years {name}", ".1f") for name in groups},
        "years_at_home": ("Years in the zone", ".1f"),
        "retention": ("Retention, %", ".1f"),
        "net_migraproduction": ("Moves", ".2f"),
    }
    maps = (
        (charts.life_table_map(findings, "retention"), "The share of life spent in the zone where it starts."),
        (charts.life_table_map(findings, "net_migraproduction"), "The moves between zones that a life holds."),
        (charts.years_map(findings, findings.stable.zones.share.idxmax()), "The lives of the largest zone's people."),
    )
    return section(
        "Where lives are spent",
        paragraph(f"What someone in each zone can expect from {start} on, if nobody left the country."),
        table(both_ends(zones.sort_values("retention", ascending=False), study), columns),
        *(picture(*drawn, raster=True) for drawn in maps if len(zones) > 1),
    )


def _stable(findings: Findings) -> str:
    stable = findings.stable
    columns = {
        "name": ("Zone", ""),
        "share": ("Share today", ".3%"),
        "stable_share": ("Stable share", ".3%"),
        "spatial_momentum": ("Spatial momentum", ".2f"),
        "momentum": ("Momentum", ".2f"),
        "stationary_population": ("Stationary, with immigration", ",.0f"),
    }
    ranked = stable.zones.sort_values("momentum", ascending=False)
    return section(
        "Where constant rates lead",
        paragraph(
            "If rates never changed, each zone and age would end with a fixed share of the population. This describes "
            "today's rates and is no forecast. Momentum is a zone's final population over its present one, if "
            f"fertility were at replacement: the nation's age momentum, {stable.momentum:.2f}, times the zone's "
            "spatial momentum."
        ),
        table(both_ends(ranked, findings.model.study), columns),
        picture(charts.stable_map(findings), "Stable shares against today's.", raster=True) if len(ranked) > 1 else "",
        picture(charts.stable_ages_chart(findings), "The ages of all zones together."),
    )


def _sources(findings: Findings) -> str:
    sources, (ages, first, last) = findings.sources, findings.sources.iloc[0][["ages", "from", "to"]]
    columns = {
        "name": ("Zone", ""),
        "change_rate": ("% a year", "+.2f"),
        "change": ("Change", "+,.0f"),
        "ageing_in_place": ("Ageing in place", "+,.0f"),
        "internal_migration": ("Internal migration", "+,.0f"),
        "international_migration": ("International", "+,.0f"),
    }
    return section(
        f"Why ages {ages} change, {first} to {last}",
        paragraph("Ageing in place is those who reach these ages in a zone, less those who die in or outgrow them."),
        table(both_ends(sources.sort_values("change_rate", ascending=False), findings.model.study), columns),
        picture(charts.sources_maps(findings), "The three sources add up to the change.", raster=True),
    )
