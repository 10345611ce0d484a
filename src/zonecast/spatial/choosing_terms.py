"""Choosing terms by how well they predict the flows of pairs that the fit has not seen. The rule is our own."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array
from zonecast.spatial.penalised import Problem, Solution, solve
from zonecast.spatial.terms import TERMS

_FEWEST_ZONES = 20  # with fewer, there are under ten pairs for each zone's figures
_MOST_ZONES = 400  # that the choice is made on; the nearest to the busiest stand for the rest
_FOLDS, _ENOUGH_PAIRS = 5, 50_000  # a fifth of the pairs is held out at a time, until so many have been
_LEAST_GAIN = 0.003  # of the error
_STANDARD_ERRORS = 3  # of that gain, since five terms are tried
_STEADYING = 3 / 8  # Anscombe's, with which the square root of a Poisson count has one variance at any size
_TOLERANCE = 1e-5  # far finer than the gains that matter


def chosen_terms(problem: Problem, plain: Solution, traits: int) -> list[str]:
    """Try each term in turn, the simplest first, and keep it if it lowers the error in the held-out flows.

    A pair is held out in both directions, since either would give the other away. Errors are of square roots, so that
    the few largest flows do not decide.
    """
    if len(problem.flows) < _FEWEST_ZONES:
        return []
    problem, plain = _of_few_zones(problem, plain)
    zones = len(problem.flows)
    fold = np.triu(np.random.default_rng(0).integers(_FOLDS, size=(zones, zones)), 1)
    fold, weight = fold + fold.T, np.ones((zones, zones)) if problem.weight is None else problem.weight
    folds = min(int(np.ceil(_FOLDS * _ENOUGH_PAIRS / zones**2)), _FOLDS)
    held_out = [(fold == number) & (weight > 0) & ~np.eye(zones, dtype=bool) for number in range(folds)]
    trainings = [replace(problem, weight=weight * ~held) for held in held_out]

    def fit(starts: list[Solution], terms: list[str]) -> tuple[list[Solution], Array]:
        """Refit each fold with some terms, and return each pair's error in both directions together."""
        solutions = [
            solve(training, start, terms, traits, tolerance=_TOLERANCE)
            for training, start in zip(trainings, starts, strict=True)
        ]
        errors = sum(
            np.abs(np.sqrt(problem.flows + _STEADYING) - np.sqrt(weight * found.fitted + _STEADYING)) * held
            for found, held in zip(solutions, held_out, strict=True)
        )
        return solutions, np.asarray(errors + np.transpose(errors))[np.triu(np.any(held_out, axis=0))]

    kept = ["own_beta"] if plain.terms.own_beta is not None else []
    solutions, errors = fit([plain] * folds, kept)
    last_tried_with: dict[str, int] = {}
    for term in 2 * problem.layout.possible(TERMS):  # a term may show only once a larger misfit is mended
        if term in kept or last_tried_with.get(term) == len(kept):
            continue
        last_tried_with[term] = len(kept)
        fuller, its_errors = fit(solutions, [*kept, term])
        gain = errors - its_errors
        if gain.sum() > max(_LEAST_GAIN * errors.sum(), _STANDARD_ERRORS * gain.std() * np.sqrt(len(gain))):
            kept, solutions, errors = [*kept, term], fuller, its_errors
    return [term for term in TERMS if term in kept]


def _of_few_zones(problem: Problem, plain: Solution) -> tuple[Problem, Solution]:
    if len(problem.flows) <= _MOST_ZONES:
        return problem, plain
    zones = np.sort(np.argsort(problem.layout.distance[problem.flows.sum(axis=1).argmax()])[:_MOST_ZONES])
    pairs, variables, own_beta = np.ix_(zones, zones), problem.of_destinations, plain.terms.own_beta
    smaller = Problem(
        problem.flows[pairs],
        problem.layout.among(zones),
        None if problem.weight is None else problem.weight[pairs],
        None if variables is None else {name: values[zones] for name, values in variables.items()},
    )
    terms = replace(plain.terms, own_beta=None if own_beta is None else own_beta[zones])
    return smaller, replace(plain, terms=terms, effects=plain.effects[zones], fitted=plain.fitted[pairs])
