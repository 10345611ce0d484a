"""Parts of a table that stand far out from the rest of it: a year, a zone, a zone in one year, a sex or an age."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.boundaries import Zones
from zonecast.study import SEXES, Table
from zonecast.study.cells import zone_names
from zonecast.study.expected import OF_DEATHS, OF_MOTHERS

_STANDARD_ERRORS = 5  # so that among a million counts none passes by chance
_NEARBY_YEARS = 5
_MATERIAL_AGE = 0.02  # of a table's events
_ADVICE = "Check those rows for a wrong unit, a slip or a change of boundary."

# By what factor each part may differ from the rest: for births and deaths, and for migration. Real tables stay within.
_YEAR = (1.6, 3.0)
_ZONE = (3.0, 6.0)
_ZONE_IN_YEAR = (2.0, 4.0)
_SEX = (2.5, 3.0)
_AGE = (5.0, 6.0)
_END_AGE = 4  # times as much again for the first and last group, which have one neighbour and fit the curves worst
_MOST_EXTERNAL = 0.2  # a year, for each resident of one zone
_MATERIAL_ZONE = (0.003, 0.02)  # events for each person-year of the base period, beyond or short of the usual


def beyond_chance(count: ArrayLike) -> Array:
    """Return the difference from a count that Poisson chance does not reach."""
    return np.asarray(_STANDARD_ERRORS * np.sqrt(np.maximum(count, 1)))


def stands_out(observed: Array, usual: Array, factor: Array | float) -> Array:
    """Mark the counts that are more than `factor` times the usual ones, or as far below, and not by chance."""
    high, low = np.maximum(observed, usual), np.minimum(observed, usual)
    return np.asarray(high - factor * low > beyond_chance(high))


def _among(factor: float, zones: int) -> float:
    """Widen a limit with the number of zones, to its square at 10,000: among many, some are truly odd."""
    return float(factor ** (1 + np.log10(zones) / 4))


def _times(observed: float, usual: float) -> str:
    return f"{float(ratio(observed, usual)):,.3g} times" if usual else "far above"


def check_parts(table: Table, observed: Array, standard: Array, person_years: Array, used: Array, zones: Zones) -> None:
    """Warn of the first kind of part that stands out in the `used` years. Arrays are years x zones x sexes x ages."""
    which = 0 if table.kind in (*OF_MOTHERS, *OF_DEATHS) else 1
    events, expected = observed.sum(axis=(2, 3)), standard.sum(axis=(2, 3))
    years, source = np.array(table.years), table.spec.file
    by_zone = events.shape[1] > 1

    usual = _as_in_nearby_years(events, expected, years, used)
    odd = stands_out(events.sum(axis=1), usual.sum(axis=1), _YEAR[which]) & used
    material = np.abs(events - usual) > _MATERIAL_ZONE[which] * person_years[used].sum(axis=(0, 2, 3))
    odd_zones = stands_out(events, usual, _among(_ZONE_IN_YEAR[which], events.shape[1])) & material & used[:, None]
    odd_zones &= usual > 0  # a small zone's figures are often withheld as zeros
    if by_zone and odd_zones.any() and odd_zones.any(axis=0).mean() <= 0.5:
        year, zone = np.unravel_index(np.argmax(np.abs(events - usual) * odd_zones), events.shape)
        marked = odd_zones.any(axis=0)
        warn(
            f"{source}: the figures of {listing(zone_names(zones, marked), 4)} jump from year to year; "
            f"in {years[year]}, "
            f"{zones.frame.name.iloc[zone]} is at {_times(events[year, zone], usual[year, zone])} its usual level. "
            f"{_ADVICE}",
            zones.frame.index[marked],
        )
    elif odd.any():
        year = np.argmax(np.abs(events - usual).sum(axis=1) * odd)
        level = _times(events[year].sum(), usual[year].sum())
        warn(f"{source}: {years[year]} is at {level} the level of the years around it. {_ADVICE}")
    elif by_zone:
        _check_zones(table, events[used].sum(axis=0), expected[used].sum(axis=0), person_years[used], which, zones)
    observed, standard = observed[used].sum(axis=(0, 1)), standard[used].sum(axis=(0, 1))
    if table.has("sex") and standard.sum(axis=1).all():
        males, like_females = observed[1].sum(), standard[1].sum() * observed[0].sum() / standard[0].sum()
        if stands_out(males, like_females, _SEX[which]):
            warn(f"{source}: {SEXES[1]}s are at {_times(males, like_females)} the level of {SEXES[0]}s. {_ADVICE}")
    if len(table.ages) > 2:
        counts = observed.sum(axis=0)
        usual = between_neighbours(counts, standard.sum(axis=0))
        factor = np.r_[_END_AGE, np.ones(len(counts) - 2), _END_AGE] * _AGE[which]
        odd = stands_out(counts, usual, factor) & (np.abs(counts - usual) > _MATERIAL_AGE * counts.sum())
        if odd.any():
            age = np.argmax(np.abs(counts - usual) * odd)
            level = _times(counts[age], usual[age])
            warn(f"{source}: age {table.ages[age]} is at {level} the level of the ages beside it. {_ADVICE}")


def _as_in_nearby_years(events: Array, expected: Array, years: Array, used: Array) -> Array:
    """Return each zone's events in the `used` years at its median level of the other years nearby."""
    usual, level = events.copy(), ratio(events, expected, np.nan)
    for year in np.flatnonzero(used):
        apart = np.abs(years - years[year])
        nearby = (apart > 0) & (apart <= max(_NEARBY_YEARS, np.diff(years).min(initial=1000)))
        known = np.isfinite(level[nearby]).any(axis=0) & (expected[year] > 0)
        if known.any():
            usual[year, known] = expected[year, known] * np.nanmedian(level[nearby][:, known], axis=0)
    return usual


def _check_zones(table: Table, events: Array, expected: Array, person_years: Array, which: int, zones: Zones) -> None:
    # The median of all zones, which one absurd zone does not move, is no guide where most have no events.
    level = np.median(ratio(events, expected)[expected > 0])
    usual = expected * (level if np.median(events) >= _STANDARD_ERRORS**2 else ratio(events.sum(), expected.sum()))
    material = np.abs(events - usual) > _MATERIAL_ZONE[which] * person_years.sum(axis=(0, 2, 3))
    odd = stands_out(events, usual, _among(_ZONE[which], len(events))) & material
    if table.kind in ("immigration", "emigration"):  # these gather in a few gateways
        odd &= events > _MOST_EXTERNAL * person_years.sum(axis=(0, 2, 3))
    if odd.any():
        zone = np.argmax(np.abs(events - usual) * odd)
        others = (
            f" So do {listing(zone_names(zones, odd & (np.arange(len(odd)) != zone)), 4)}." if odd.sum() > 1 else ""
        )
        warn(
            f"{table.spec.file}: {zone_names(zones, np.array([zone]))[0]} stands out, at "
            f"{_times(events[zone], usual[zone])} the usual level for its size and ages.{others} {_ADVICE}",
            zones.frame.index[odd],
        )


def between_neighbours(counts: Array, standard: Array) -> Array:
    """Return the nearest count to each, along the last axis, whose level lies between those of the ages beside it."""
    level = ratio(counts, standard)
    younger = np.concatenate([level[..., 1:2], level[..., :-1]], axis=-1)
    older = np.concatenate([level[..., 1:], level[..., -2:-1]], axis=-1)
    return np.asarray(standard * np.clip(level, np.minimum(younger, older), np.maximum(younger, older)))
