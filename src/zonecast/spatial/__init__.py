"""The gravity fit, the GMR trend and the migration models."""

from zonecast.spatial.goodness import common_part, srmse
from zonecast.spatial.gravity import GravityFit, fit_gravity
from zonecast.spatial.model import MigrationModel, rees_input_counts
from zonecast.spatial.registry import MODELS, calibrate_migration

__all__ = [
    "MODELS",
    "GravityFit",
    "MigrationModel",
    "calibrate_migration",
    "common_part",
    "fit_gravity",
    "rees_input_counts",
    "srmse",
]
