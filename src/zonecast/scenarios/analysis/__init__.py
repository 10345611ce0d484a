"""Why a population changes: its life table, its stable growth and the sources of its growth."""

from dataclasses import dataclass

import pandas as pd

from zonecast._warnings import distinct
from zonecast.scenarios.analysis.lives import LifeTable, life_table
from zonecast.scenarios.analysis.long_run import StableGrowth, stable_growth
from zonecast.scenarios.analysis.sources import SOURCES, sources_of_growth
from zonecast.scenarios.model import Model

__all__ = ["SOURCES", "Findings", "LifeTable", "StableGrowth", "life_table", "sources_of_growth", "stable_growth"]


@dataclass(frozen=True, eq=False)
class Findings:
    """The three analyses of one model."""

    model: Model
    life_table: LifeTable
    stable: StableGrowth
    sources: pd.DataFrame

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the model, and of the analyses."""
        return distinct(self.model.warnings, self.sources.attrs.get("warnings", ()), self.stable.warnings)
