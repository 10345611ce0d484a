"""The double exponential fertility schedule."""

from zonecast.schedules.curves import Schedule, Term, double_exponential, schedule_from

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
