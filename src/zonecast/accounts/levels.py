"""Total fertility, life expectancy and the GMR of period-cohort rates, and rates that have given ones."""

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.rates import Rates
from zonecast.schedules import FERTILITY_SLOPES, STANDARD_FERTILITY, Ages, at_level
from zonecast.schedules.ages import FEMALE, MID_AGES
from zonecast.schedules.mortality import factor_for
from zonecast.schedules.survival import step_survival

_DAUGHTERS = 0.488  # of all children; Rogers and Planck's slopes are per unit of the gross reproduction rate
_SHIFT_DECIMALS = 3  # zones whose change in that rate agrees so far share one curve
_MOST_SHIFT_FACTOR = 5  # on any one cohort, either way; the tails of the curves are too thin to divide
_LEAST_DYING = 1e-9  # of the open group in a step, so that life expectancy is finite


def total_fertility(fertility: Array, ages: Ages) -> Array:
    """Return children a woman, TFR = sum over cohorts of f x step, from births per woman-year along the last axis."""
    return np.asarray(fertility @ ages.duration)


def gross_migraproduction(rates: Array, ages: Ages) -> Array:
    """Return each zone's GMR, its departures in a lifetime, from rates per person-year as zones x sexes x cohorts.

    It is the area under the rates below the open age (Rogers and Planck 1984, section 2), as a mean of the two sexes.
    """
    return np.asarray((rates @ ages.area).mean(axis=1))


def with_total_fertility(
    fertility: Array, ages: Ages, tfr: Array, *, moving: bool = False, daughters_only: bool = False
) -> Array:
    """Scale births per woman-year, as zones x cohorts, to each zone's `tfr`.

    If `moving`, the ages of mothers shift as the same change shifts the standard schedule (Rogers and Planck 1984,
    section 5.1). With `daughters_only`, the rates and `tfr` count girls alone.
    """
    if moving:
        change = tfr - total_fertility(fertility, ages)
        fertility = fertility * _shift_of_ages(change if daughters_only else _DAUGHTERS * change, ages)
    return np.asarray(fertility * ratio(tfr, total_fertility(fertility, ages))[:, None])


def _shift_of_ages(change: Array, ages: Ages) -> Array:
    """Return zones x cohorts: the standard shape after each `change` in the gross reproduction rate, over its own."""
    changes, of_zone = np.unique(np.r_[0, change].round(_SHIFT_DECIMALS), return_inverse=True)
    curves = np.array([at_level(STANDARD_FERTILITY, FERTILITY_SLOPES, 0, each)(MID_AGES) for each in changes])
    shapes = curves / curves.sum(axis=1, keepdims=True) @ ages.cohort_mean
    unchanged, changed = shapes[of_zone[0]], shapes[of_zone[1:]]
    return np.asarray(np.clip(ratio(changed, unchanged, 1.0), 1 / _MOST_SHIFT_FACTOR, _MOST_SHIFT_FACTOR))


def cohort_life_expectancy(mortality: Array, ages: Ages) -> Array:
    """Return the years lived by a newborn, from deaths per person-year with cohorts along the last axis.

        e0 = step x sum over age groups of L

    L is the stationary population for each birth in a step, survived as the projection's step survives it (Rees 1989,
    eq. 20, read backwards). So e0 is that of the projection itself.
    """
    survival = step_survival(mortality * ages.duration)
    stationary = np.cumprod(survival[..., :-1], axis=-1)
    open_group = stationary[..., -1] / np.maximum(1 - survival[..., -1], _LEAST_DYING)  # it keeps its own survivors
    return np.asarray(ages.step * (stationary[..., :-1].sum(axis=-1) + open_group))


def with_cohort_life_expectancy(mortality: Array, ages: Ages, years: Array) -> Array:
    """Scale zones x sexes x cohorts so that the mean life expectancy of each zone's sexes is its `years`."""

    def expectancy(factor: Array) -> Array:
        return np.asarray(cohort_life_expectancy(mortality * factor[:, None, None], ages).mean(axis=1))

    return np.asarray(mortality * factor_for(expectancy, years)[:, None, None])


def national_rates(rates: Rates, accounts: Accounts) -> tuple[Array, Array]:
    """Average fertility (cohorts) and mortality (sexes x cohorts) over the people at risk in all zones."""
    people = accounts.at_risk + NOBODY
    fertility = np.average(rates.fertility, axis=0, weights=people[:, FEMALE])
    return fertility, np.average(rates.mortality, axis=0, weights=people)
