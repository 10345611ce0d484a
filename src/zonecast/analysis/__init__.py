"""Why a population changes: its life table, its stable growth and the sources of its growth."""

from zonecast.analysis.findings import Findings
from zonecast.analysis.growth_sources import SOURCES, sources_of_growth
from zonecast.analysis.life_tables import LifeTable, life_table
from zonecast.analysis.stable_population import StableGrowth, stable_growth

__all__ = ["SOURCES", "Findings", "LifeTable", "StableGrowth", "life_table", "sources_of_growth", "stable_growth"]
