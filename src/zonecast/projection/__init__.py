"""The cohort step, the loop around it, and what can be learned from its rates."""

from zonecast.projection.cohorts import Arrivals
from zonecast.projection.loop import periods
from zonecast.projection.step import Outcome, Period, Stepper
from zonecast.projection.without_age import growth_matrix, net_rate_matrix, project_matrix, stable_matrix

__all__ = [
    "Arrivals",
    "Outcome",
    "Period",
    "Stepper",
    "growth_matrix",
    "net_rate_matrix",
    "periods",
    "project_matrix",
    "stable_matrix",
]
