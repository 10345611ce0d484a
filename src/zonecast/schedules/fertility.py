"""The double exponential fertility schedule."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array
from zonecast.schedules.ages import MID_AGES
from zonecast.schedules.curves import Schedule, Term, double_exponential, schedule_from
from zonecast.schedules.least_squares import fit_terms

_PEAK = Term(
    double_exponential,
    {"a": (0, 0.1, 5), "alpha": (0.02, 0.3, 3), "mu": (15, 32, 70), "lambda": (0.03, 0.14, 1)},
)


def fertility_schedule(a: float, alpha: float, mu: float, lam: float) -> Schedule:
    """Make f(x) = a exp(-alpha (x - mu) - exp(-lambda (x - mu))), in births per woman-year at age x.

    Source: Rees 1989, Table 6.
    """
    return schedule_from({"a": a, "alpha": alpha, "mu": mu, "lambda": lam}, [_PEAK])


STANDARD_FERTILITY = fertility_schedule(0.095, 0.328, 32.79, 0.130)
"""Swedish women in 1974, of unit area (Rogers and Planck 1984, Table 2): the shape where data have none."""

USUAL_FEMALE_SHARE = 1 / 2.05
"""Girls among births, at 105 boys for every 100 girls."""

FERTILITY_SLOPES = {"a": 0.028, "mu": 4.21, "alpha": 0.027, "lambda": -0.022}
"""Change in each parameter for a unit of the gross reproduction rate (Rogers and Planck 1984, section 5.1)."""


def fit_fertility(ages: ArrayLike, rates: ArrayLike, *, average: Array | None = None, seed: int = 0) -> Schedule:
    """Fit the double exponential to birth rates by age. With `average`, each rate is a mean over `ages`."""
    observed = np.asarray(rates, dtype=float)
    x, weights = np.asarray(ages, dtype=float), np.ones_like(observed)
    return fit_terms([_PEAK], x, observed, weights=weights, average=average, seed=seed)[0]


def with_tfr(schedule: Schedule, tfr: float) -> Schedule:
    """Scale a fertility schedule so that the area under it, the total fertility rate, is `tfr` children."""
    return schedule.scaled(tfr / float(schedule(MID_AGES).sum()))
