"""The vital signs of each table on its own, before any accounts are built on it.

A table is compared with the events that standard curves would give its population. The nation's level shows wrong
units; a year, zone, sex or age that stands far out from the rest shows a fault in that part.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, Problems
from zonecast._warnings import warn
from zonecast.accounts.exposure import BasePeriod
from zonecast.accounts.outliers import beyond_chance, check_parts
from zonecast.accounts.plausible import CRUDE_DEATHS, EXTERNAL, LIFE_EXPECTANCY, MOVERS, NET_EXTERNAL, TFR, Range
from zonecast.schedules.ages import ALL_AGES
from zonecast.schedules.mortality import life_expectancy, standard_mortality
from zonecast.study import Study, Table
from zonecast.study.expected import OF_DEATHS, OF_MOTHERS, expected_events, given_figures, margin, people_at_risk

_USUAL = {"births": 1.8, "deaths": 1.0, "moves": 0.04, "external": 0.008}  # TFR, ratio to standard, shares a year
_HIGH_MORTALITY = 2.5  # times the standard; below it, many deaths come from old age alone
_SEVERAL_YEARS = {
    "births": 4.5,
    "deaths": 3.0,
    "moves": 0.08,
    "external": 0.02,
}  # levels that suggest a longer interval
_DISAGREEMENT = 2.5  # between two tables of the same thing, or between births and the children counted
_FEWEST_TO_COMPARE = 100  # events
_WRONG_UNIT = 0.01  # of the usual events
_YOUNG_CHILDREN = 5  # years of age
_INTERNAL = ("flows", "out_migration", "in_migration")


@dataclass(frozen=True, eq=False)
class _Events:
    """A table's events, those at standard rates, and the person-years, as years x zones x sexes x ages."""

    table: Table
    observed: Array
    standard: Array
    person_years: Array

    @property
    def subject(self) -> str:
        kind = self.table.kind
        if kind in (*OF_MOTHERS, *OF_DEATHS):
            return "births" if kind in OF_MOTHERS else "deaths"
        return "moves" if kind in _INTERNAL else "external"

    @property
    def years_a_figure(self) -> int:
        return 1 if self.table.is_rate else self.table.spec.interval

    def level(self, years: Array, events: float | None = None) -> float:
        """Return the TFR, the ratio of deaths to the standard, or the share who move in a year."""
        base = self.standard if self.subject in ("births", "deaths") else self.person_years
        return float(ratio(abs(self.observed[years].sum()) if events is None else events, base[years].sum()))


def check_tables(study: Study, period: BasePeriod) -> None:
    """Refuse tables whose level no population shows, and warn of unlikely levels and of parts that stand out."""
    problems, levels = Problems(), []
    for table in (*study.tables, *study.future):
        if table.kind in ("population", "stayers"):
            continue
        is_future = table in study.future
        events = _events(table, study)
        used = np.isin(table.years, table.years if is_future else period.years_of(table))
        if not events.standard[used].sum() > 0:
            continue
        with problems.collect():
            is_likely = _check_level(events, used, study, is_future=is_future)
            # A future's parts are the user's choice, and net figures have no level to compare.
            if not is_future and table.kind != "net_external" and events.observed[used].any():
                check_parts(events.table, events.observed, events.standard, events.person_years, used, study.zones)
            if is_likely and not is_future:
                levels.append((table, events.subject, events.level(used), events.observed[used].sum()))
                _check_interval(table, events, used, study)
    problems.check()
    _check_agreement(levels)


def _events(table: Table, study: Study) -> _Events:
    is_partial = table.absent == "unknown"
    table = margin(table, "origin") if table.kind == "flows" else table
    figures, people = given_figures(table, len(study.zones)), people_at_risk(table, study.population)
    if table.is_rate:
        figures = figures * people
    known = np.isfinite(figures) | (not is_partial and not table.is_rate)
    standard, years = expected_events(table, study.population), 1 if table.is_rate else table.spec.interval
    if table.kind == "births" and study.females_only and table.has("sex"):
        known[:, :, 1] = False
    return _Events(table, np.nan_to_num(figures), standard * known, years * people * known)


def _signs(events: _Events, years: Array, count: float, study: Study) -> Iterator[tuple[Range, float]]:
    """Yield the nation's vital signs if the table had `count` events in some years."""
    level = events.level(years, count)
    if events.subject == "births":
        yield TFR, level
    elif events.subject == "deaths":
        yield LIFE_EXPECTANCY, float(life_expectancy(standard_mortality() * level).mean())
        if level > _HIGH_MORTALITY:
            yield CRUDE_DEATHS, count / (events.years_a_figure * years.sum() * study.totals.sum())
    elif events.subject == "moves":
        yield MOVERS, level
    else:
        yield NET_EXTERNAL if events.table.kind == "net_external" else EXTERNAL, level


def _check_level(events: _Events, years: Array, study: Study, *, is_future: bool) -> bool:
    """Judge the nation's level, giving a small count the benefit of its chance variation. Tell whether it is likely."""
    table, count = events.table, abs(float(events.observed[years].sum()))
    if count == 0 and (is_future or events.subject not in ("births", "deaths")):
        return False  # plainly meant
    usual = _USUAL[events.subject] * count / events.level(years) if count else np.inf
    benefit = 0.0 if table.is_rate else min(abs(usual - count), float(beyond_chance(count))) * np.sign(usual - count)
    is_likely = True
    for (limits, level), (_, kindest) in zip(
        _signs(events, years, count, study), _signs(events, years, count + benefit, study), strict=False
    ):
        said = f"{table.spec.file} gives {limits.describe(level)}"
        cause = _cause(table, events.level(years) / _USUAL[events.subject])
        # Few events may be a thought experiment or a partial count, unless they are so few that the unit is wrong.
        may_be_meant = count < usual and (is_future or not 0 < count < _WRONG_UNIT * usual)
        if not limits.is_possible(kindest) and not may_be_meant:
            raise InputError(f"{said}, which no population shows. {cause}")
        if not limits.is_likely(kindest):
            warn(f"{said}, which is unlikely. {cause}", topic=table.spec.file)
            is_likely = False
    return is_likely


def _cause(table: Table, times_usual: float) -> str:
    """Name the likely cause of a level that is so many times the usual one, and the setting that mends it."""
    if table.is_rate:
        if times_usual > 300:
            return "If its rates are per 1,000, set times = 0.001."
        if times_usual > 30:
            return "If its rates are percentages, set times = 0.01."
        if table.kind == "mortality":
            return 'If these are not rates per person-year, say what they are, as with holds = "death-probabilities".'
        return "Rates are per person-year. If they are for five years together, set times = 0.2; else check times."
    if times_usual > 50:
        return "If the population is in thousands, set times = 1000 under [population]."
    if times_usual > 1:
        return (
            "If each figure covers several years, set interval, as in interval = 5. Or totals may be among their parts."
        )
    return "If its figures are in thousands, set times = 1000. If they are rates or percentages, give counts instead."


def _check_interval(table: Table, events: _Events, years: Array, study: Study) -> None:
    """Warn of likely levels that the table's years, or the children counted, show to be of several years."""
    spacing, level = np.unique(np.diff(table.years)), events.level(years)
    undeclared = "interval" not in table.spec.model_fields_set and not table.is_rate
    is_high = level > _SEVERAL_YEARS[events.subject] and abs(events.observed[years].sum()) >= _FEWEST_TO_COMPARE
    if undeclared and len(spacing) == 1 and 1 < spacing[0] <= 10 and is_high:
        warn(
            f"{table.spec.file}: its years are {spacing[0]} apart and its level is high, but each figure is taken as "
            "one "
            f"year's. Set interval = {spacing[0]} if they are totals, or interval = 1 to confirm.",
            topic=table.spec.file,
        )
    is_recent = table.years[-1] + table.spec.interval > study.base_year - _YOUNG_CHILDREN
    if events.subject == "births" and is_recent and any(counts.has("age") for counts in study.of("population")):
        young = study.ages.first < _YOUNG_CHILDREN
        children = (
            study.population[-1].to_numpy()[..., young].sum() / (young.sum() * study.ages.step) / study.share_of_births
        )
        births = level * expected_events(table, study.population, [ALL_AGES])[-1].sum() / events.years_a_figure
        if (
            beyond_chance(children) < abs(births - children)
            and not 1 / _DISAGREEMENT < ratio(births, children, np.inf) < _DISAGREEMENT
        ):
            warn(
                f"{table.spec.file} gives {births:,.0f} births a year, but the population has {children:,.0f} children "
                f"at each year of age under five. {_cause(table, float(ratio(births, children, np.inf)))}",
                topic=table.spec.file,
            )


def _check_agreement(levels: list[tuple[Table, str, float, float]]) -> None:
    """Warn of two tables that count the same events in the same way, at very different levels."""
    alike: dict[tuple[str, ...], list[tuple[float, str]]] = {}
    for table, subject, level, count in levels:
        partial = table.kind == "flows" and table.absent == "unknown"
        if not partial and count >= _FEWEST_TO_COMPARE:
            measure = "" if table.spec.measure == "moves" else f"{table.spec.measure} {table.spec.interval}"
            key = (table.kind if subject == "external" else subject, measure)
            alike.setdefault(key, []).append((level, table.spec.file))
    for tables in alike.values():
        (low, lowest), (high, highest) = min(tables), max(tables)
        if high > _DISAGREEMENT * low:
            warn(
                f"{highest} is at {high / low:,.1f} times the level of {lowest}, though they count the same "
                "events. Check the interval and times of each, and that they are of the same zones."
            )
