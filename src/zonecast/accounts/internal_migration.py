"""Departures and arrivals between zones in the base period."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast.accounts.base_period import mean_population
from zonecast.accounts.conversions import as_transitions
from zonecast.accounts.flows import Flows, base_flows
from zonecast.accounts.scaling import Scaler
from zonecast.accounts.series import Series, table_series
from zonecast.schedules.ages import MID_AGES
from zonecast.schedules.migration import STANDARD_MIGRATION
from zonecast.study import Table
from zonecast.study.standard_events import margin

ASSUMED_GMR = 1.0
_FEWEST_TO_BALANCE = 50  # departures; among fewer, an excess of arrivals is mostly chance


@dataclass(frozen=True, eq=False)
class Internal:
    """Departures and arrivals per person-year by zone, sex and cohort, as the tables measure them.

    `level` is the table that set the level of departures. `counted` is the share of the population that a
    table of stayers and the departures account for. `excess` is the share by which arrivals exceed departures.
    """

    departures: Array
    arrivals: Array
    level: Table | None = None
    counted: Array | None = None
    excess: float = 0.0
    has_ages: bool = False
    flows: Flows | None = None
    series: Series | None = None


def internal_migration(scaler: Scaler, assumptions: list[str], *, adjusted: bool = False) -> Internal:
    """Estimate departures and arrivals. Flows give their shape, and in and out totals, if any, their level.

    `adjusted` says that the accounts will be adjusted to the counts.
    """
    study, shape = scaler.study, scaler.everywhere(STANDARD_MIGRATION(MID_AGES))
    flow_tables = scaler.in_order([as_transitions(table, study) for table in study.of("flows")])
    if any(table.spec.measure == "last_residence" for table in study.of("flows", "out_migration", "in_migration")):
        assumptions.append("Migration by last residence is turned into transitions, which is approximate.")
    leaving = [margin(table, "origin") for table in flow_tables] + scaler.in_order(study.of("out_migration"))
    coming = [margin(table, "destination") for table in flow_tables] + scaler.in_order(study.of("in_migration"))
    if len(study.zones) == 1:
        return Internal(*np.zeros((2, *scaler.by_cohort(shape).shape)))
    if not leaving and not coming:
        rates = scaler.by_cohort(shape)
        gmr = typed_gmr(scaler, assumptions, adjusted=adjusted)
        rates = rates * ratio(gmr, (rates @ study.ages.area).mean(axis=1))[:, None, None]
        return Internal(rates, rates)

    departures, arrivals = shape, shape
    for table in leaving or coming:
        departures = scaler.scale(departures, table)
    if coming:
        arrivals = np.broadcast_to(
            ratio((departures * scaler.people).sum(axis=0), scaler.people.sum(axis=0)), shape.shape
        )
        for table in coming:
            arrivals = scaler.scale(arrivals, table)
    else:
        arrivals = _other_ends(departures, scaler.people)
    if not leaving:
        departures = _other_ends(arrivals, scaler.people)
    if not (leaving and coming):
        assumptions.append(f"No {'arrivals' if leaving else 'departures'} are given: they are shared by population.")
    if not (has_ages := any(table.has("age") for table in leaving + coming)):
        assumptions.append("Migration has no ages, and starts from the standard Rogers-Castro curve.")
    level = (leaving or coming)[-1]
    series = _series(scaler, level, departures) if leaving else None
    if study.settings.trend and series is not None and len(series.years) == 1 < len(level.years):
        assumptions.append("The GMR has no trend: there are no populations for the earlier years of migration.")
    if level.kind == "flows" and any(table.spec.absent == "unknown" for table in flow_tables):
        assumptions.append(
            "Some flows are withheld and no out_migration table includes them: migration is understated."
        )
    return Internal(
        scaler.by_cohort(departures),
        scaler.by_cohort(arrivals),
        level,
        _counted(scaler, level, departures),
        _excess(scaler, leaving[-1], coming[-1], departures, arrivals) if leaving and coming else 0.0,
        has_ages,
        base_flows(scaler, flow_tables, departures) if flow_tables else None,
        series,
    )


def _other_ends(rates: Array, people: Array) -> Array:
    """Return the rates at the other end of some moves, which are shared among the other zones by population."""
    each = ratio(rates * people, people.sum(axis=0) - people)
    return np.asarray(np.maximum(each.sum(axis=0) - each, 0))


def typed_gmr(scaler: Scaler, assumptions: list[str], *, adjusted: bool) -> Array:
    """Each zone's gross migraproduction rate from [model] gmr, or the assumed one."""
    gmr, zones = scaler.study.settings.gmr, scaler.study.zones
    if gmr is None:
        verb = "is adjusted to the counts, from" if adjusted else "is taken as"
        assumptions.append(f"No migration is given: each zone's GMR {verb} {ASSUMED_GMR:g} ([model] gmr).")
    assumptions.append("Migration has no ages, and starts from the standard Rogers-Castro curve.")
    if isinstance(gmr, str):
        return zones.column(gmr, "[model] gmr", least=0)
    return np.full(len(zones), ASSUMED_GMR if gmr is None else gmr)


def _excess(scaler: Scaler, leaving: Table, coming: Table, out_rates: Array, in_rates: Array) -> float:
    """Compare arrivals with departures, where two tables of totals count the same thing in the same years."""
    alike = leaving.spec.measure == coming.spec.measure and leaving.spec.interval == coming.spec.interval
    if (
        not alike
        or "flows" in (leaving.kind, coming.kind)
        or scaler.period.years_of(leaving) != scaler.period.years_of(coming)
    ):
        return 0.0
    years = len(scaler.period.years_of(leaving))

    def total(table: Table, rates: Array) -> float:
        figures, exposure = scaler.observed(table)
        is_whole = table.other_ages == "zero" and np.isfinite(figures).all()
        return float(years * (figures.sum() if is_whole else (rates * exposure).sum()))

    arrivals, departures = total(coming, in_rates), total(leaving, out_rates)
    if departures < _FEWEST_TO_BALANCE:
        return 0.0
    return arrivals / departures - 1


def _stayers(scaler: Scaler, level: Table) -> list[Table]:
    tables = scaler.study.of("stayers") if level.spec.measure != "moves" else []
    return scaler.in_order([table for table in tables if table.spec.interval == level.spec.interval])


def _counted(scaler: Scaler, level: Table, departures: Array) -> Array | None:
    method, tables = scaler.study.settings.stayers, _stayers(scaler, level)
    if method == "counted" and not tables:
        raise InputError(
            'study.toml, [model] stayers: "counted" needs transitions and a [stayers] table of the same interval. '
            "Add one, or remove the line."
        )
    if method not in (None, "counted") or not tables:
        return None
    staying = np.maximum(1 / level.spec.interval - departures, 0.05 / level.spec.interval)
    for table in tables:
        staying = scaler.scale(staying, table)
    counted = scaler.by_cohort(staying + departures) * level.spec.interval
    # Where a zone has next to no stayers, the table has left it out.
    return np.where(scaler.by_cohort(staying) * level.spec.interval > 1e-3, counted, np.nan)


def _series(scaler: Scaler, level: Table, departures: Array) -> Series:
    """Follow departures through the years, allowing for changes in how many people the source covers."""
    series = table_series(scaler, level, departures)
    years, zones = (series.years - level.spec.interval / 2).round().astype(int).tolist(), len(scaler.study.zones)
    for stayers in [table for table in _stayers(scaler, level) if set(years) <= set(table.years)][-1:]:
        people = [mean_population(scaler.study, [year], level.spec.interval).sum(axis=(1, 2)) for year in years]
        counted = ratio(series.observed + np.nansum(stayers.during(years).dense(zones), axis=(2, 3)), people)
        coverage = ratio(counted, counted[np.isin(years, scaler.period.years_of(level))].mean(axis=0))
        series = replace(series, expected=series.expected * coverage)
    return series
