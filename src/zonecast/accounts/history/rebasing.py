"""Spreading a census's revision back over the years in which the error built up.

Offices do this after each census, along cohorts, since the error is mostly of migration that went unrecorded. They
use all their components; our rule needs only the counts. Arrays are zones x sexes x single ages, with the open group
last.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.history.counts import Counts

_USUAL_CENSUS_INTERVAL = 10  # years
_SHORTEST_CENSUS_INTERVAL = 5  # years; a break that is nearer to the next was a revision of method, and not a census
_NEARBY_INTERVALS = 4  # from which the change across a break is expected; more would reach other times
_SMALL_COHORT = 1.0  # people added to both sides of a ratio, so that a cohort of a few cannot give an endless one


def expected_count(counts: Counts, start: int, years: int, usable: Array) -> Array | None:
    """Carry the count at position `start` some `years` on, as cohorts changed in the nearest `usable` intervals.

        P(x + years, t + years) = P(x, t) x cohort change ratio(x + years)

    Those born meanwhile are as many as those of their age were. None if no interval is of that length or of one year.
    """
    lengths = np.diff(counts.years)
    for length in dict.fromkeys((years, 1)):
        candidates = np.flatnonzero(usable & (lengths == length))
        nearest_first = candidates[np.argsort(np.abs(candidates - start), kind="stable")][:_NEARBY_INTERVALS]
        if not len(nearest_first):
            continue
        before = sum(_aged(counts.single_ages(k), length) for k in nearest_first)
        after = sum(counts.single_ages(k + 1) for k in nearest_first)
        change_ratio, people = (after + _SMALL_COHORT) / (before + _SMALL_COHORT), counts.single_ages(start)
        for _ in range(years // length):
            people = _aged(people, length) * change_ratio
        return people
    return None


def _aged(people: Array, years: int) -> Array:
    """Make everyone some years older. The ages that this leaves empty keep their people, who stand for newborns."""
    aged = people.copy()
    aged[..., years:-1] = people[..., : -1 - years]
    aged[..., -1] = people[..., -1 - years :].sum(axis=-1)
    return aged


def previous_census(counts: Counts, year: int, breaks: Sequence[int]) -> int:
    """Return the year from which the error that was corrected in `year` built up."""
    earlier_breaks = [earlier for earlier in breaks if earlier <= year - _SHORTEST_CENSUS_INTERVAL]
    return max(year - _USUAL_CENSUS_INTERVAL, int(counts.years[0]), *earlier_breaks)


def rebased(counts: Counts, position: int, expected: Array, census: int) -> Counts:
    """Revise the counts between a `census` and the one at `position`, which was `expected` to be otherwise.

        revised(x - k, t - k) = published(x - k, t - k) + (count - expected)(x, t) x share of the error built up

    A cohort's error builds up evenly from the census, or from its birth if that is later. The open group's is shared
    among the ages that it came from. No cohort is cut below zero, and each zone's total gets the whole of its share.
    """
    year, people = int(counts.years[position]), counts.people.copy()
    revision = counts.single_ages(position) - expected
    age = np.arange(revision.shape[-1])
    years_of_error = np.minimum(age + 0.5, year - census)
    for k in np.flatnonzero((counts.years > census) & (counts.years < year)):
        years_back, published = year - int(counts.years[k]), counts.single_ages(int(k))
        built_up = revision * np.maximum(1 - years_back / years_of_error, 0)
        change = np.zeros_like(published)
        change[..., : -1 - years_back] = built_up[..., years_back:-1]
        later_open = published[..., -1 - years_back :]
        change[..., -1 - years_back :] = built_up[..., -1:] * ratio(later_open, later_open.sum(axis=-1, keepdims=True))
        revised = np.maximum(published + change, 0)
        total = np.maximum((published + change).sum(axis=(1, 2), keepdims=True), 0)
        people[k] = counts.grouped(revised * ratio(total, revised.sum(axis=(1, 2), keepdims=True)))
    return replace(counts, people=people)
