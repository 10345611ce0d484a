"""Simple projections that any model should beat. They use the population counts and nothing else.

Each returns people as steps x zones x sexes x ages.
"""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import population_at
from zonecast.schedules import AgeGroup
from zonecast.schedules.ages import FEMALE, to_groups
from zonecast.study import Study

_HISTORY = 5  # years, as in the models' default base period
_MOTHERS = AgeGroup(15, 45)  # the women of the usual child-woman ratio


def constant(study: Study, steps: int) -> Array:
    """Nothing changes."""
    return np.repeat(study.population.to_numpy()[-1:], steps, axis=0)


def linear(study: Study, steps: int) -> Array:
    """Each zone's total continues its line of the last five years, and keeps its ages."""
    span = min(_HISTORY, study.base_year - int(study.population.year[0]))
    people = study.population.to_numpy()[-1]
    total, earlier_total = people.sum(axis=(1, 2)), population_at(study, study.base_year - span).sum(axis=(1, 2))
    yearly_growth = ratio(ratio(total - earlier_total, span), total)
    years = study.ages.step * np.arange(1, steps + 1)[:, None]
    return np.asarray(people * np.maximum(1 + years * yearly_growth, 0)[..., None, None])


def hamilton_perry(study: Study, steps: int) -> Array:
    """Each cohort changes by its ratio of the last five years, and children follow the child-woman ratio.

    P(a + 1, t + 1) = P(a, t) x CCR(a), by zone and sex (Hamilton and Perry 1962).
    """
    step, first_ages, counted = study.ages.step, study.ages.first, study.population.year.to_numpy()
    recent = range(study.base_year, study.base_year - max(_HISTORY, step), -step)
    ends = [year for year in recent if year - step >= counted[0]]
    ends = [year for year in ends if year in counted and year - step in counted] or ends
    before = np.sum([population_at(study, year - step) for year in ends], axis=0)
    after = np.sum([population_at(study, year) for year in ends], axis=0)

    def mothers(people: Array) -> Array:
        """Return zones x 1, to divide the children of each sex by."""
        women = people[:, FEMALE, (first_ages >= _MOTHERS.first) & (first_ages < _MOTHERS.end)]
        return np.asarray(women.sum(axis=-1, keepdims=True))

    # to_groups joins the last two groups, as they are a step later.
    cohort_change_ratio = ratio(after[..., 1:], to_groups(before), 1.0)
    child_woman_ratio = ratio(after[..., 0], mothers(after))
    path = [study.population.to_numpy()[-1]]
    for _ in range(steps):
        people = path[-1].copy()
        people[..., 1:] = to_groups(path[-1]) * cohort_change_ratio
        people[..., 0] = child_woman_ratio * mothers(people)
        path.append(people)
    return np.array(path[1:])


def baselines(study: Study) -> dict[str, Callable[[Study, int], Array]]:
    """Return the baselines for which a study has enough earlier counts."""
    history = study.base_year - int(study.population.year[0])
    needs = {"constant": (constant, 0), "linear": (linear, 1), "hamilton-perry": (hamilton_perry, study.ages.step)}
    return {name: method for name, (method, years) in needs.items() if history >= years}
