"""Calibrated models and their runs."""

from zonecast.scenarios.analysis import life_table, sources_of_growth, stable_growth
from zonecast.scenarios.batches import batch
from zonecast.scenarios.model import Model, calibrate
from zonecast.scenarios.run import Projection, run

__all__ = ["Model", "Projection", "batch", "calibrate", "life_table", "run", "sources_of_growth", "stable_growth"]
