"""The gravity fit, the GMR trend and the migration models.

Only the fit is imported here, so that it runs without the memory of the packages that read studies.
"""

from zonecast.spatial.flow_scores import common_part, srmse
from zonecast.spatial.gravity import GravityFit, fit_gravity

__all__ = ["GravityFit", "common_part", "fit_gravity", "srmse"]
