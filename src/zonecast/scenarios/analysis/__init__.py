"""An earlier home of these names, kept for programs that import them from here. See `zonecast.analysis`."""

from zonecast.analysis import SOURCES, Findings, LifeTable, StableGrowth, life_table, sources_of_growth, stable_growth

__all__ = ["SOURCES", "Findings", "LifeTable", "StableGrowth", "life_table", "sources_of_growth", "stable_growth"]
