"""Total fertility and life expectancy of period-cohort rates, and rates that have given ones."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.rates import Rates
from zonecast.schedules.ages import MID_AGES, Ages
from zonecast.schedules.curves import at_level
from zonecast.schedules.fertility import FERTILITY_SLOPES, STANDARD_FERTILITY
from zonecast.schedules.mortality import factor_for, step_survival

_NOBODY = 1e-9  # so that a cohort with no people anywhere still has a mean


def total_fertility(fertility: Array, ages: Ages) -> Array:
    """Children a woman, TFR = sum over cohorts of f x step, from births per woman-year along the last axis."""
    return np.asarray(fertility @ ages.duration)


def with_total_fertility(fertility: Array, ages: Ages, tfr: Array, *, moving: bool = False) -> Array:
    """Scale zones x cohorts to each zone's `tfr`. If `moving`, the ages of mothers shift with the level.

    The shift is that which the same change gives the standard schedule (Rogers and Planck 1984, section 5.1).
    """
    before = total_fertility(fertility, ages)
    if moving:
        # The paper's slopes are per unit of the gross reproduction rate, which counts daughters.
        shifts, which = np.unique(np.r_[0, 0.488 * (tfr - before)].round(3), return_inverse=True)
        curves = np.array([at_level(STANDARD_FERTILITY, FERTILITY_SLOPES, 0, shift)(MID_AGES) for shift in shifts])
        curves = (curves / curves.sum(axis=1, keepdims=True) @ ages.cohort_mean)[which]
        fertility = fertility * np.clip(ratio(curves[1:], curves[0], 1.0), 0.2, 5)
    return np.asarray(fertility * ratio(tfr, total_fertility(fertility, ages))[:, None])


def cohort_life_expectancy(mortality: Array, ages: Ages) -> Array:
    """Years lived by a newborn at death rates by cohort (the last axis), as the projection's step survives them.

    e0 = step x sum of L, where L is the stationary population for each birth in a step.
    """
    survival = step_survival(mortality * ages.duration)
    alive = np.cumprod(survival[..., :-1], axis=-1)
    return np.asarray(
        ages.step * (alive[..., :-1].sum(axis=-1) + alive[..., -1] / np.maximum(1 - survival[..., -1], 1e-9))
    )


def national_rates(rates: Rates, accounts: Accounts) -> tuple[Array, Array]:
    """Average fertility (cohorts) and mortality (sexes x cohorts) over the people of all zones."""
    people = accounts.at_risk + _NOBODY
    return np.average(rates.fertility, 0, people[:, 0]), np.average(rates.mortality, 0, people)


def with_cohort_life_expectancy(mortality: Array, ages: Ages, years: Array) -> Array:
    """Scale each zone's death rates so that the mean life expectancy of its two sexes is `years`."""
    factor = factor_for(lambda k: cohort_life_expectancy(mortality * k[:, None, None], ages).mean(axis=1), years)
    return np.asarray(mortality * factor[:, None, None])
