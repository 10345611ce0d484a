"""How a cohort survives one step, and so how many of it are at risk.

Rees (1989, eq. 22 and 29) takes the population at risk to be the mean of a cohort's start and end. More generally

    par = (1 - w) P0 + w P1

and w, the weight of the end, is 1/2 but for the two cases here. They are our own, and keep every cohort's survivors
right, and never negative. A *hazard* is a rate per person-year times the years at risk in the step.
"""

import numpy as np

from zonecast._arrays import Array

LINEAR_UP_TO = 0.6
"""Up to this hazard of death T, the survivors at w = 1/2 are within 2% of exp(-T)."""

EXPONENTIAL_FROM = 1.2
"""From this hazard of death, exp(-T) survive. At w = 1/2 they would be a sixth too few."""

_EMPTYING_HAZARD = 2  # at w = 1/2, this hazard of all exits leaves nobody


def end_weight(death_hazard: Array) -> Array:
    """Return w at a hazard of death T.

    At w = 1/2 too few survive as T grows, and none at T = 2. So w shades into 1 / (1 - exp(-T)) - 1 / T, with which
    exp(-T) survive, as under a constant force of mortality.
    """
    weight = np.full(np.shape(death_hazard), 0.5)
    is_high = death_hazard > LINEAR_UP_TO
    if is_high.any():
        hazard = death_hazard[is_high]
        exponential_weight = -1 / np.expm1(-hazard) - 1 / hazard
        shading = np.minimum((hazard - LINEAR_UP_TO) / (EXPONENTIAL_FROM - LINEAR_UP_TO), 1)
        weight[is_high] += shading * (exponential_weight - 0.5)
    return weight


def end_weight_with_exits(death_hazard: Array, exit_hazard: Array) -> Array:
    """Return w where the hazard of all exits, deaths included, may exceed 2.

    It is then at least 1 - 1 / hazard, at which all who were there at the start leave, and no more.
    """
    weight_if_all_leave = 1 - 1 / np.maximum(exit_hazard, _EMPTYING_HAZARD)
    return np.asarray(np.maximum(end_weight(death_hazard), weight_if_all_leave))


def step_survival(death_hazard: Array) -> Array:
    """Return the share of a cohort that survives a step, (1 - (1 - w) T) / (1 + w T): eq. 29 for one zone."""
    weight = end_weight(death_hazard)
    return np.asarray(np.maximum(1 - (1 - weight) * death_hazard, 0) / (1 + weight * death_hazard))
