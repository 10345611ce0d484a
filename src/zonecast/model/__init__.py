"""A calibrated model, its trends and future tables, its saved files, and its run."""

from zonecast.model.model import Model, calibrate
from zonecast.model.projection import Projection
from zonecast.model.running import run

__all__ = ["Model", "Projection", "calibrate", "run"]
