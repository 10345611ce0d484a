"""Putting a study's counts on one basis."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.accounts.history.counts import TREND_YEARS, Counts
from zonecast.accounts.history.jumps import FEW_PEOPLE, Jump, find_jumps, find_transfers, without_jumps
from zonecast.accounts.history.rebasing import expected_count, previous_census, rebased
from zonecast.accounts.history.shocks import years_of_excess_deaths
from zonecast.study import Study, Table
from zonecast.study.cells import zone_names

_SHORTEST_SPAN = 2  # years of counts, from which the rest of a longer step is estimated


@dataclass(frozen=True, eq=False)
class History:
    """A study's past, as its rates and trends use it.

    `comparable` counts are all on the latest basis and boundaries. Those `at_risk` are rebased, but on the boundaries
    of their own day, as that day's events are. `breaks` are those that could not be rebased. `skipped` years are left
    out of rates and trends. `restated` zones had a jump. `comparable` has an estimate for any single missing year; and
    if the counts span less than a step, it ends with one for a year after the base year.
    """

    comparable: Counts
    at_risk: Counts
    breaks: tuple[int, ...]
    skipped: tuple[int, ...]
    restated: frozenset[int]
    assumptions: tuple[str, ...]

    @property
    def is_unbroken(self) -> Array:
        """For each interval between the comparable counts, whether no break falls in it."""
        return _without(self.comparable.years, [year - 1 for year in self.breaks])

    def is_mostly_skipped(self, start: int, length: int) -> bool:
        """Tell whether more than half of an interval's years are left out."""
        return 2 * sum(start <= year < start + length for year in self.skipped) > length

    def usable_years(self, table: Table) -> list[int]:
        """Return the years of a table that are not left out; or all, if that would leave none."""
        return [year for year in table.years if not self.is_mostly_skipped(year, table.spec.interval)] or table.years


def _without(count_years: Array, calendar_years: Iterable[int]) -> Array:
    """Mark the intervals between counts that hold none of some calendar years."""
    is_clear = np.ones(len(count_years) - 1, dtype=bool)
    for year in calendar_years:
        is_clear &= (year < count_years[:-1]) | (year >= count_years[1:])
    return is_clear


def comparable_history(study: Study) -> History:
    """Set shock years aside, rebase at each break, and restate zones that jump."""
    published, assumptions = Counts.as_published(study), list[str]()
    skipped = _skipped_years(study, assumptions)
    breaks = sorted({year for year in study.breaks if published.years[0] < year <= published.years[-1]})
    unbroken = _without(published.years, [year - 1 for year in breaks])
    ordinary = unbroken & (_without(published.years, skipped) | (np.diff(published.years) > 1))

    jumps = find_jumps(published, _recorded_net_migration(study, published.years), unbroken, study.zones)
    _report_jumps(study, published, jumps, assumptions)
    jumps += _restated_ages(study, published, jumps)
    counts, remaining = without_jumps(published, jumps), []
    for year in breaks:
        position = int(np.searchsorted(counts.years, year))
        length = int(counts.years[position] - counts.years[position - 1])
        expected = expected_count(counts, position - 1, length, ordinary) if study.settings.rebase else None
        if expected is None:
            remaining.append(year)
        elif transfers := find_transfers(counts, position, expected.sum(axis=(1, 2))):
            names = listing(zone_names(study.zones, np.array([jump.zone for jump in transfers])))
            assumptions.append(f"The break of {year} is taken as territory that moved between {names}.")
            counts, jumps = without_jumps(counts, transfers), jumps + transfers
        else:
            census = previous_census(counts, int(counts.years[position]), breaks)
            assumptions.append(_describe_revision(study, counts, position, expected, census))
            counts = rebased(counts, position, expected, census)

    at_risk = counts
    if jumps:
        boundaries = ratio(published.people, without_jumps(published, jumps).people, 1.0)
        at_risk = replace(counts, people=counts.people * boundaries)
    if not remaining:
        counts = _extended_to_a_step(counts, ordinary, assumptions)
        counts = _with_single_gaps_filled(counts, ordinary)
    restated = frozenset(jump.zone for jump in jumps)
    return History(counts, at_risk, tuple(remaining), skipped, restated, tuple(assumptions))


def _restated_ages(study: Study, counts: Counts, found: list[Jump]) -> list[Jump]:
    """Return a jump of no size at each boundary change, which restates the ages of those who changed zone."""
    zones = study.zones.frame.index
    changes = {
        (int(zones.get_indexer([code])[0]), int(np.searchsorted(counts.years, year)))
        for year, code in study.sources.restated
        if code in zones and year <= counts.years[-1]
    }
    changes -= {(jump.zone, jump.position) for jump in found}
    # Over a longer interval, a zone's ages change too much for that to be told apart.
    return [
        Jump(zone, k, 0.0, is_large=False) for zone, k in sorted(changes) if counts.years[k] - counts.years[k - 1] == 1
    ]


def _skipped_years(study: Study, assumptions: list[str]) -> tuple[int, ...]:
    given = study.settings.skip_years
    if given is not None:
        if given:
            assumptions.append(f"The rates and trends leave out {listing(sorted(given))} ([model] skip_years).")
        return tuple(sorted(given))
    shocks = years_of_excess_deaths(study)
    recent = {year: size for year, size in shocks.items() if year >= study.base_year - TREND_YEARS}
    if recent:
        years = listing(f"{year} ({size:+.0%})" for year, size in recent.items())
        assumptions.append(
            f"Deaths were unusually many in {years}, so the rates and trends leave that out. To keep it, set "
            "[model] skip_years = []."
        )
    return tuple(recent)


def _recorded_net_migration(study: Study, years: Array) -> Array:
    """Return arrivals less departures, as intervals between counts x zones; NaN where no table has any of its years."""
    net = np.full((len(years) - 1, len(study.zones)), np.nan)
    ends = [(tables[-1], "zone") for tables in (study.of("in_migration"), study.of("out_migration")) if tables]
    if len(ends) < 2:
        ends = [(table, end) for table in study.of("flows")[-1:] for end in ("destination", "origin")]
    if not ends:
        return net
    yearly = []
    for table, column in ends:
        position = np.searchsorted(table.years, table.index("year"))
        moves = add_up(
            (len(table.years), net.shape[1]), (position, table.index(column)), np.nan_to_num(table.rows.value)
        )
        starts = np.array(table.years)
        overlaps = (starts < years[1:, None]) & (starts + table.spec.interval > years[:-1, None])
        yearly.append(ratio(overlaps @ moves, table.spec.interval * overlaps.sum(axis=1, keepdims=True), np.nan))
    return np.asarray((yearly[0] - yearly[1]) * np.diff(years)[:, None])


def _report_jumps(study: Study, counts: Counts, jumps: list[Jump], assumptions: list[str]) -> None:
    """Warn of large jumps in the years that rates come from, and note the small ones."""
    recent = [jump for jump in jumps if counts.years[jump.position] > study.base_year - study.settings.base_period]
    if large := [jump for jump in recent if jump.is_large]:
        warn(
            f"The counts change by more than the tables explain: {_described(study, counts, large)}. "
            "The last count is kept, and the "
            "jump is not carried on. If a boundary moved, add a [[boundary_change]], or join the zones with merge. If "
            "a count was revised, list the year under [population] breaks. Otherwise check the counts.",
            study.zones.frame.index[[jump.zone for jump in large]],
        )
    if small := [jump for jump in recent if not jump.is_large]:
        said = _described(study, counts, small)
        assumptions.append(f"A change that stands out from a zone's other years is not carried on: {said}.")


def warn_of_later_jumps(study: Study, first: int, last: int) -> None:
    """Warn of large jumps between two years, which no projection from the first could foresee."""
    counts = Counts.as_published(study)
    usable = _without(counts.years, [year - 1 for year in study.breaks])
    jumps = find_jumps(counts, _recorded_net_migration(study, counts.years), usable, study.zones)
    if large := [jump for jump in jumps if jump.is_large and first < counts.years[jump.position] <= last]:
        warn(
            f"The counts that are scored against jump: {_described(study, counts, large)}. That counts as error. If a "
            "boundary moved, add a [[boundary_change]].",
            study.zones.frame.index[[jump.zone for jump in large]],
        )


def _described(study: Study, counts: Counts, jumps: list[Jump]) -> str:
    totals, years, jumps = counts.totals, counts.years, sorted(jumps, key=lambda jump: -abs(jump.size))
    names = zone_names(study.zones, np.array([jump.zone for jump in jumps]))
    paths = (
        f"{name} goes from {totals[k - 1, zone]:,.0f} in {years[k - 1]} to {totals[k, zone]:,.0f} in {years[k]}"
        for name, (zone, k) in zip(names, ((jump.zone, jump.position) for jump in jumps), strict=True)
    )
    return listing(paths, 4)


def _describe_revision(study: Study, counts: Counts, position: int, expected: Array, census: int) -> str:
    expected, counted = expected.sum(axis=(1, 2)), counts.totals[position]
    change = (counted + FEW_PEOPLE) / (expected + FEW_PEOPLE) - 1
    extremes = dict.fromkeys([int(change.argmin()), int(change.argmax())])
    names = zone_names(study.zones, np.array(list(extremes)))
    widest = " to ".join(f"{change[zone]:+.1%} in {name}" for zone, name in zip(extremes, names, strict=True))
    return (
        f"The revision of {counts.years[position]} ({counted.sum() / expected.sum() - 1:+.1%} in all, {widest}) is "
        f"spread back along cohorts to {census} ([model] rebase)."
    )


def _with_single_gaps_filled(counts: Counts, usable: Array) -> Counts:
    """Estimate a year that is missing among yearly counts by single age.

    Cohorts change as in the years near it, and half of what that misses of the next count is spread back along them.
    """
    filled = counts
    for k in np.flatnonzero(np.diff(counts.years) == 2)[::-1].tolist() if counts.ages.step == 1 else ():
        yearly = usable & (np.diff(counts.years) == 1)
        middle, end = (expected_count(counts, k, years, yearly) for years in (1, 2))
        if middle is not None and end is not None:
            first = int(counts.years[k])
            people = np.insert(filled.people, k + 1, middle, axis=0)
            filled = rebased(Counts(counts.ages, np.insert(filled.years, k + 1, first + 1), people), k + 2, end, first)
    return filled


def _extended_to_a_step(counts: Counts, usable: Array, assumptions: list[str]) -> Counts:
    """Where the counts span less than one step, estimate the count at its end from the years that they do span."""
    first, last, step = int(counts.years[0]), int(counts.years[-1]), counts.ages.step
    if not _SHORTEST_SPAN <= last - first < step:
        return counts
    expected = expected_count(counts, len(counts.years) - 1, first + step - last, usable)
    if expected is None:
        return counts
    assumptions.append(
        f"The counts span {last - first} years, less than a step, so their cohorts are carried on to {first + step} to "
        "complete one."
    )
    people = np.concatenate([counts.people, counts.grouped(expected)[None]])
    return Counts(counts.ages, np.append(counts.years, first + step), people)
