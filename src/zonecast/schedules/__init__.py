"""Ages, model age curves, their fitting, graduation and clustering."""

from zonecast.schedules.ages import AgeGroup, Ages, parse_age
from zonecast.schedules.clusters import cluster_profiles
from zonecast.schedules.curves import Schedule
from zonecast.schedules.fertility import STANDARD_FERTILITY
from zonecast.schedules.graduation import graduate, regroup
from zonecast.schedules.migration import STANDARD_MIGRATION, fit_migration
from zonecast.schedules.mortality import life_expectancy, standard_mortality

__all__ = [
    "STANDARD_FERTILITY",
    "STANDARD_MIGRATION",
    "AgeGroup",
    "Ages",
    "Schedule",
    "cluster_profiles",
    "fit_migration",
    "graduate",
    "life_expectancy",
    "parse_age",
    "regroup",
    "standard_mortality",
]
