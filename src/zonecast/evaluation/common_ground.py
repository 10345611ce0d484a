"""The zones, sexes and ages on which a backtest can score everyone alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import InputError, listing
from zonecast.evaluation.scores import scores
from zonecast.schedules.ages import OLDEST, AgeGroup
from zonecast.study import Study
from zonecast.study.against import OtherProjection


@dataclass(frozen=True, eq=False)
class CommonGround:
    """A mark for each of the `zones` that are scored, the `first_ages` of the groups, and whether it is `by_sex`."""

    zones: Array
    first_ages: list[int]
    by_sex: bool

    def shaped(self, people: Array, ages: Sequence[AgeGroup]) -> Array:
        """Bring zones x sexes x some `ages` to this ground."""
        people = people[self.zones] if self.by_sex else people[self.zones].sum(axis=1, keepdims=True)
        starts = np.flatnonzero(np.isin([group.first for group in ages], self.first_ages))
        return np.asarray(np.add.reduceat(people, starts, axis=2))

    def scores(self, found: Array, ages: Sequence[AgeGroup], counted: Array) -> dict[str, float]:
        """Score a projection against counts that are already `shaped`. One with no ages is scored on totals alone."""
        if len(ages) > 1 and len(self.first_ages) > 1:
            return scores(self.shaped(found, ages), counted)
        totals = (people.sum(axis=(1, 2), keepdims=True) for people in (found[self.zones], counted))
        return scores(*totals) | {"age_wape": np.nan}

    def describe(self, study: Study) -> list[str]:
        """Say how that differs from the study's own detail."""
        said = []
        if not self.zones.all():
            said.append(
                f"Every score is of the {self.zones.sum():,} of {len(self.zones):,} zones that all projections cover."
            )
        if 1 < len(self.first_ages) < len(study.ages):
            said.append(f"Ages are scored in the {len(self.first_ages)} groups that all projections have.")
        if len(self.first_ages) > 1 and not self.by_sex:
            said.append("The counts or a projection have no sex, so ages are scored for both sexes together.")
        return said


def common_ground(then: Study, now: Study, year: int, others: Sequence[OtherProjection]) -> CommonGround:
    """Find what a year's count, our projections and those `others` that have the year all say."""

    def is_counted_by(column: str) -> bool:
        return any(table.has(column) and year in table.years for table in now.of("population"))

    zones, by_sex = np.ones(len(then.zones), dtype=bool), is_counted_by("sex")
    first_ages = set(then.ages.first.tolist()) if is_counted_by("age") else {0}
    for other in (other for other in others if year in other.years):
        zones &= np.isfinite(other.totals[other.years.index(year)])
        if other.ages[0].end < OLDEST:
            first_ages &= {group.first for group in other.ages}
            by_sex &= other.people.shape[2] > 1
    if not zones.any():
        raise InputError(
            f"{listing(other.name for other in others)}: no zone has a figure for {year} in each. Score them apart."
        )
    return CommonGround(zones, sorted(first_ages), by_sex)
