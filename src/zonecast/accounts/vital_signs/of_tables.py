"""The vital signs of each table on its own, before any accounts are built on it.

A table is compared with the events that standard curves would give its population. The nation's level shows wrong
units; a year, zone, sex or age that stands far out from the rest shows a fault in that part.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, Problems
from zonecast._warnings import warn
from zonecast.accounts.base_period import BasePeriod
from zonecast.accounts.vital_signs.limits import (
    CRUDE_DEATHS,
    EXTERNAL,
    LIFE_EXPECTANCY,
    MOVERS,
    NET_EXTERNAL,
    TFR,
    Range,
)
from zonecast.accounts.vital_signs.outliers import beyond_chance, check_both_ways, check_parts, stands_out
from zonecast.schedules.ages import ALL_AGES, MALE
from zonecast.schedules.mortality import life_expectancy, standard_mortality
from zonecast.study import Study, Table
from zonecast.study.standard_events import OF_DEATHS, OF_MOTHERS, expected_events, given_figures, margin, people_at_risk

_USUAL = {"births": 1.8, "deaths": 1.0, "moves": 0.04, "external": 0.008}  # TFR, ratio to standard, shares a year
_HIGH_MORTALITY = 2.5  # times the standard; below it, many deaths come from old age alone
# Levels, in the same units, that are more often of several years together than of one
_SEVERAL_YEARS = {"births": 4.5, "deaths": 3.0, "moves": 0.08, "external": 0.02}
_CENSUS_QUESTION = 5  # years; the usual "where did you live five years ago?"
_DISAGREEMENT = 2.5  # between two tables of the same events
_BIRTHS_TO_CHILDREN = 1.7  # infant deaths and migration part them by up to about 1.3
_FUTURE_LEAP = 4  # times the past's level; figures for five years together would be five times
_PER_CENT, _PER_THOUSAND = 30, 300  # times the usual level, from which those units are the likely cause
_LONGEST_SPACING = 10  # years between figures that may each cover the time between them
_LARGE_ZONE = 50_000  # people; a tenth leave a smaller zone every year
_FEWEST_TO_COMPARE = 100  # events, whose chance variation is a tenth
_WRONG_UNIT = 0.01  # of the usual events; so few are in thousands, or are rates
_YOUNG_CHILDREN = 5  # years of age, below which the count is compared with recent births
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


@dataclass(frozen=True, eq=False)
class _Level:
    """A table's `level` in the years that are used, as `_Events.level` gives it, and its `count` of events in them."""

    table: Table
    subject: str
    level: float
    count: float

    @property
    def is_comparable(self) -> bool:
        is_partial = self.table.other_ages == "keep" or (self.table.kind == "flows" and self.table.absent == "unknown")
        return not is_partial and self.count >= _FEWEST_TO_COMPARE

    def counts_like(self, other: "_Level") -> bool:
        """Tell whether two tables count the same events. Transitions over different intervals do not."""
        first, second = self.table, other.table
        if self.subject != other.subject or (self.subject == "external" and first.kind != second.kind):
            return False
        if first.spec.measure == second.spec.measure == "moves":
            return True
        return first.measures_like(second)


def check_tables(study: Study, period: BasePeriod) -> None:
    """Refuse tables whose level no population shows, and warn of unlikely levels and of parts that stand out."""
    problems, past = Problems(), list[_Level]()
    for table in (*study.tables, *study.future):
        if table.kind in ("population", "stayers"):
            continue
        is_future, events = table in study.future, _events(table, study)
        used = np.isin(table.years, table.years if is_future else period.years_of(table))
        if not events.standard[used].sum() > 0:
            continue
        level = _Level(table, events.subject, events.level(used), float(events.observed[used].sum()))
        with problems.collect():
            is_likely = _check_level(events, used, study, is_future=is_future)
            if is_future:  # its parts are the user's choice
                _check_against_past(level, past)
                continue
            if table.kind != "net_external" and level.count:
                check_parts(events.table, events.observed, events.standard, events.person_years, used, study.zones)
            if table.kind == "flows" and table.absent != "unknown":
                lived = events.person_years[used].sum(axis=(0, 2, 3))
                check_both_ways(table.during(period.years_of(table)), lived, study.zones)
            if is_likely:
                past.append(level)
                _check_interval(level, study)
                _check_against_children(level, study)
    problems.check()
    _check_agreement(past)


def _events(table: Table, study: Study) -> _Events:
    is_partial = table.absent == "unknown"
    table = margin(table, "origin") if table.kind == "flows" else table
    figures, people = given_figures(table, len(study.zones)), people_at_risk(table, study.population)
    if table.is_rate:
        figures = figures * people
    known = np.isfinite(figures) | (not is_partial and not table.is_rate)
    standard, years = expected_events(table, study.population), 1 if table.is_rate else table.spec.interval
    if table.kind == "births" and study.females_only and table.has("sex"):
        known[:, :, MALE] = False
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
    chance = 0.0 if table.is_rate else float(beyond_chance(count))
    nearest_to_usual = count + np.clip(usual - count, -chance, chance)
    is_likely = True
    as_counted, at_best = _signs(events, years, count, study), _signs(events, years, nearest_to_usual, study)
    for (limits, level), (_, best_level) in zip(as_counted, at_best, strict=False):
        said = f"{table.spec.file} gives {limits.describe(level)}"
        cause = _cause(table, events.level(years) / _USUAL[events.subject])
        # Few events may be a thought experiment or a partial count, unless they are so few that the unit is wrong.
        may_be_meant = count < usual and (is_future or not 0 < count < _WRONG_UNIT * usual)
        if not limits.is_possible(best_level) and not may_be_meant:
            raise InputError(f"{said}, which no population shows. {cause}")
        if not limits.is_likely(best_level):
            warn(f"{said}, which is unlikely. {cause}", topic=table.spec.file)
            is_likely = False
    return is_likely


def _cause(table: Table, times_usual: float) -> str:
    """Name the likely cause of a level that is so many times the usual one, and the setting that mends it."""
    spec = table.spec
    if spec.holds is not None:
        return f"Check that its figures are {spec.holds.replace('-', ' ')}, as holds says."
    if spec.times != 1 and (spec.times > 1) == (times_usual > 1):
        return (
            f"Check times = {spec.times:g}: it is 0.001 for rates per 1,000, 0.01 for percentages and 1000 for "
            "thousands."
        )
    if table.is_rate:
        if times_usual > _PER_THOUSAND:
            return "If its rates are per 1,000, set times = 0.001."
        if times_usual > _PER_CENT:
            return "If its rates are percentages, set times = 0.01."
        if times_usual < 1:
            return "Rates are per person-year. Check their unit, and that no ages are missing."
        if table.kind == "mortality":
            return 'If these are not rates per person-year, say what they are, as with holds = "death-probabilities".'
        return "Rates are per person-year. If they are for five years together, set times = 0.2."
    if times_usual > 2 * _PER_CENT:
        return "If the population is in thousands, set times = 1000 under [population]."
    if times_usual > 1:
        return (
            "If each figure covers several years, set interval, as in interval = 5. Or totals may be among their parts."
        )
    if times_usual < 1 / _PER_CENT:
        return (
            "If its figures are in thousands, set times = 1000. If they are rates or percentages, give counts instead."
        )
    if spec.interval > 1:
        return f"If each figure is for one year, remove interval = {spec.interval}."
    return "It may be for one sex or a part of the year, or hold rates in place of counts."


def _check_interval(level: _Level, study: Study) -> None:
    """Warn of a likely level that is more likely still to be of several years."""
    table, spacing = level.table, np.unique(np.diff(level.table.years))
    is_high = level.level > _SEVERAL_YEARS[level.subject] and abs(level.count) >= _FEWEST_TO_COMPARE
    if not is_high or table.is_rate or "interval" in table.spec.model_fields_set:
        return
    if len(spacing) == 1 and 1 < spacing[0] <= _LONGEST_SPACING:
        sign, years = f"its years are {spacing[0]} apart and its level is high", spacing[0]
    elif table.spec.measure != "moves" and level.subject == "moves" and study.totals.mean() > _LARGE_ZONE:
        sign, years = f"{level.level:.0%} change zone, as in a census question on five years ago", _CENSUS_QUESTION
    else:
        return
    warn(
        f"{table.spec.file}: {sign}, but each figure is taken as one year's. Set interval = {years} if it covers so "
        "many, or interval = 1 to confirm.",
        topic=table.spec.file,
    )


def _check_against_children(level: _Level, study: Study) -> None:
    """Warn of recent births that are far from the young children of the base year."""
    table, young = level.table, study.ages.first < _YOUNG_CHILDREN
    is_recent = table.years[-1] + table.spec.interval > study.base_year - _YOUNG_CHILDREN
    has_ages = any(counts.has("age") for counts in study.of("population"))
    if level.subject != "births" or not is_recent or not has_ages or table.other_ages == "keep":
        return
    years_of_age = young.sum() * study.ages.step
    children = study.population[-1].to_numpy()[..., young].sum() / years_of_age / study.share_of_births
    years_a_figure = 1 if table.is_rate else table.spec.interval
    at_tfr_of_1 = expected_events(table, study.population, [ALL_AGES])[-1].sum() / years_a_figure
    births = level.level * at_tfr_of_1
    if stands_out(births, children, _BIRTHS_TO_CHILDREN):
        warn(
            f"{table.spec.file} gives {births:,.0f} births a year, but the population has {children:,.0f} children "
            f"at each year of age under five. {_cause(table, float(ratio(births, children, np.inf)))}",
            topic=table.spec.file,
        )


def _check_agreement(levels: list[_Level]) -> None:
    """Warn of two tables that count the same events in the same way, at very different levels."""
    whole = [level for level in levels if level.is_comparable]
    for low, high in permutations(whole, 2):
        if low.counts_like(high) and high.level > _DISAGREEMENT * low.level:
            warn(
                f"{high.table.spec.file} is at {high.level / low.level:,.1f} times the level of {low.table.spec.file}, "
                "though they count the same events. Check the interval and times of each.",
                topic=f"levels of {low.subject}",
            )


def _check_against_past(future: _Level, past: list[_Level]) -> None:
    """Warn of a future whose level is so far from the past's that its unit is in doubt."""
    table = future.table
    is_whole = (table.absent != "unknown" or not table.has("zone")) and table.other_ages != "keep"
    if not future.count or table.kind == "net_external" or not is_whole:
        return
    is_yearly = 1 in np.diff(table.years)  # so its figures cannot be for several years each
    most_times = _PER_CENT if is_yearly else _FUTURE_LEAP
    for before in past:
        if before.is_comparable and before.counts_like(future):
            times = future.level / before.level
            if not 1 / _PER_CENT < times < most_times:
                warn(
                    f"{table.spec.file} is at {times:,.2g} times the level of {before.table.spec.file}. "
                    f"{_cause(table, times)}",
                    topic=table.spec.file,
                )
