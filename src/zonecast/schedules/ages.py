"""Age groups, their labels, and the period-cohorts of a projection."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonecast._arrays import Array

OLDEST = 116
"""Single years of age run from 0 to 115, and an open group ends here."""

MID_AGES = np.arange(OLDEST) + 0.5


class AgeGroup(NamedTuple):
    """Completed years from `first` up to, but not including, `end`."""

    first: int
    end: int

    def __str__(self) -> str:
        if self.end >= OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.end == self.first + 1 else f"{self.first}-{self.end - 1}"


ALL_AGES = AgeGroup(0, OLDEST)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLER = re.compile(r"(?<![a-z])(aged?|ages|years?|yrs?|old|of|y|from)(?![a-z])")
_N = r"(\d{1,3})"
_FORMS = [
    (re.compile(pattern), group)
    for pattern, group in (
        (rf"{_N}(?:\.0+)?", lambda a: (a, a + 1)),
        (rf"{_N} ?(?:to under|to less than|and under|[-] ?<) ?{_N}", lambda a, b: (a, b)),
        (rf"\[{_N}, ?{_N}\)", lambda a, b: (a, b)),
        (rf"{_N} ?(?:-|to|t|through|\.\.| ) ?{_N}", lambda a, b: (a, b + 1)),
        (rf"{_N} ?(?:\+|-|plus|(?:and|or|&) (?:over|older|above|more|up))", lambda a: (a, OLDEST)),
        (rf"(?:ge|>=|≥) ?{_N}", lambda a: (a, OLDEST)),
        (rf"(?:under|less than|below|lt|u|<) ?{_N}", lambda a: (0, a)),
        (rf"(?:le|<=|≤|up to) ?{_N}", lambda a: (0, a + 1)),
        (rf"{_N} (?:and|or) (?:under|younger|less|below)", lambda a: (0, a + 1)),
        (r"in 1st|under one|infants?", lambda: (0, 1)),
        (r"(?:total|all|t)(?: (?:all|groups|total))*", lambda: (0, OLDEST)),
    )
]


def parse_age(label: str) -> AgeGroup | None:
    """Read an age label such as "0-4", "0 to 4", "Under 1 year", "85 and over" or "Y_GE85".

    Totals give ALL_AGES. A label that is no age gives None.
    """
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", label.casefold()).replace("_", " ")
    text = " ".join(_FILLER.sub(" ", text).split())
    for pattern, group in _FORMS:
        if match := pattern.fullmatch(text):
            first, end = group(*map(int, match.groups()))
            if first < end <= 200 and first <= 130:
                return AgeGroup(min(first, OLDEST - 1), min(end, OLDEST))
    return None


def age_from_date(label: str) -> AgeGroup | None:
    """Undo a spreadsheet's reading of an age group as a date: "05-Sep" was 5-9, "Oct-14" was 10-14."""
    text = label.casefold().strip()
    if full := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[ t]00:00:00)?", text):
        year, month, day = map(int, full.groups())
        # The program completed the date with this year or with the first of the month.
        pairs = [sorted((month, day)), [month, year % 100] if day == 1 else [0, 0]]
    else:
        parts = re.split(r"[-/ .]+", text)
        if len(parts) != 2 or sum(part[:3] in _MONTHS for part in parts) != 1:
            return None
        numbers = [_MONTHS.index(part[:3]) + 1 if part[:3] in _MONTHS else part for part in parts]
        if not all(re.fullmatch(r"[0-9]{1,2}", str(number)) for number in numbers):
            return None
        pairs = [sorted(map(int, numbers))]
    usual = [pair for pair in pairs if pair in ([1, 4], [5, 9], [10, 14], [5, 14], [10, 19], [1, 14])]
    return AgeGroup(usual[0][0], usual[0][1] + 1) if usual else None


def membership(groups: Sequence[AgeGroup]) -> Array:
    """Single ages x groups: 1 where the age is in the group."""
    first, end = np.array(groups).T
    return np.asarray((first <= MID_AGES[:, None]) & (end > MID_AGES[:, None]), dtype=float)


@dataclass(frozen=True)
class Ages:
    """The age groups of a projection: `step` years wide, the last open from `open_age`.

    There is one more period-cohort than groups. Cohort 0 is born in the period; cohort c starts in group
    c - 1 and ends in group c; the last two both end in the open group (Rees 1989, eq. 5 and 6).
    """

    step: int
    open_age: int

    def __len__(self) -> int:
        return self.open_age // self.step + 1

    @property
    def first(self) -> Array:
        """Youngest age of each group."""
        return np.arange(0, self.open_age + 1, self.step)

    @property
    def groups(self) -> list[AgeGroup]:
        """The groups, youngest first."""
        return [AgeGroup(a, a + self.step if a < self.open_age else OLDEST) for a in self.first.tolist()]

    @property
    def cohort_ages(self) -> Array:
        """Youngest age of each cohort at the end of a period, which is about its mean age within it."""
        return np.arange(len(self) + 1) * self.step

    @property
    def cohort_labels(self) -> list[str]:
        """Each cohort by its age at the start of a period."""
        return ["born", *map(str, self.groups)]

    @property
    def duration(self) -> Array:
        """Years for which each cohort is at risk in a period: half of it for those born in it."""
        return np.array([self.step / 2, *[self.step] * len(self)])

    @cached_property
    def lexis(self) -> Array:
        """Single ages x cohorts: the share of time lived at an age that falls to each cohort.

        Someone aged x in the group that starts at a began the period in that group with chance
        (x - a) / step, and otherwise in the one before (Rees 1984, choices, Figure 1).
        """
        ages = np.arange(OLDEST)
        group = np.minimum(ages // self.step, len(self) - 1)
        same = np.minimum((MID_AGES - group * self.step) / self.step, 1.0)
        shares = np.zeros((OLDEST, len(self) + 1))
        shares[ages, group], shares[ages, group + 1] = 1 - same, same
        return np.asarray(shares)

    @cached_property
    def cohort_mean(self) -> Array:
        """Single ages x cohorts: weights that average an age curve over each cohort."""
        weights = self.lexis * (self.open_age + self.step > MID_AGES)[:, None]
        return np.asarray(weights / weights.sum(axis=0))

    @cached_property
    def area(self) -> Array:
        """Years of age below the open group that each cohort spans: rates times these give a gross rate."""
        return np.asarray(self.lexis[: self.open_age].sum(axis=0))

    def cohorts_in(self, group: AgeGroup) -> Array:
        """Share of each cohort whose age at the end of a period is in `group`."""
        first = np.minimum(self.cohort_ages, self.open_age)
        overlap = np.minimum(first + self.step, group.end) - np.maximum(first, group.first)
        return np.asarray(np.clip(overlap / self.step, 0, 1))


def to_cohorts(population: Array, births: Array | float = 0.0) -> Array:
    """Cohorts at the start of a period, from the population by age group and the period's births."""
    cohorts = np.empty((*population.shape[:-1], population.shape[-1] + 1))
    cohorts[..., 0], cohorts[..., 1:] = births, population
    return cohorts


def to_groups(cohorts: Array) -> Array:
    """Population by age group from the cohorts at the end of a period: the last two merge."""
    population = cohorts[..., :-1].copy()
    population[..., -1] += cohorts[..., -1]
    return population
