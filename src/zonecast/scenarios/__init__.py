"""Calibrated models and their runs."""

from zonecast.scenarios.batches import batch
from zonecast.scenarios.model import Model, calibrate
from zonecast.scenarios.run import Projection, run

__all__ = ["Model", "Projection", "batch", "calibrate", "run"]
