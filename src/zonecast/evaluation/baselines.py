"""Simple projections that any model should beat. They use the population counts and nothing else."""

from collections.abc import Callable

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import population_at
from zonecast.study import Study

_HISTORY = 5  # years


def constant(study: Study, steps: int) -> Array:
    """Nothing changes. Like the others, this returns steps x zones x sexes x ages."""
    return np.repeat(study.population.to_numpy()[-1:], steps, axis=0)


def linear(study: Study, steps: int) -> Array:
    """Each zone's total continues its line of the last five years, and keeps its ages."""
    span = min(_HISTORY, study.base_year - int(study.population.year[0]))
    now = study.population.to_numpy()[-1]
    growth = ratio(now.sum(axis=(1, 2)) - population_at(study, study.base_year - span).sum(axis=(1, 2)), span)
    years = study.ages.step * np.arange(1, steps + 1)[:, None]
    return np.asarray(now * np.maximum(1 + years * ratio(growth, now.sum(axis=(1, 2))), 0)[..., None, None])


def hamilton_perry(study: Study, steps: int) -> Array:
    """Each cohort changes by its ratio of the last five years, and children follow the child-woman ratio.

    P(a + 1, t + 1) = P(a, t) x CCR(a), by zone and sex (Hamilton and Perry 1962).
    """
    step, first, counts = study.ages.step, study.ages.first, study.population.year.to_numpy()
    ends = [
        year
        for year in range(study.base_year, study.base_year - max(_HISTORY, step), -step)
        if year - step >= counts[0]
    ]
    ends = [year for year in ends if year in counts and year - step in counts] or ends
    before, after = (np.sum([population_at(study, year - lag) for year in ends], axis=0) for lag in (step, 0))

    def survivors(people: Array) -> Array:
        return np.concatenate([people[..., :-2], people[..., -2:].sum(axis=-1, keepdims=True)], axis=-1)

    def women(people: Array) -> Array:
        return np.asarray(people[:, :1, (first >= 15) & (first < 45)].sum(axis=-1))

    change, children = ratio(after[..., 1:], survivors(before), 1.0), ratio(after[..., 0], women(after))
    path = [study.population.to_numpy()[-1]]
    for _ in range(steps):
        people = np.concatenate([path[-1][..., :1], survivors(path[-1]) * change], axis=-1)
        people[..., 0] = children * women(people)
        path.append(people)
    return np.array(path[1:])


def baselines(study: Study) -> dict[str, Callable[[Study, int], Array]]:
    """Return the baselines for which a study has enough earlier counts."""
    history = study.base_year - int(study.population.year[0])
    needs = {"constant": (constant, 0), "linear": (linear, 1), "hamilton-perry": (hamilton_perry, study.ages.step)}
    return {name: method for name, (method, years) in needs.items() if history >= years}
