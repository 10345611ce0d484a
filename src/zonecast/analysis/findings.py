"""The three analyses of one model, together."""

from dataclasses import dataclass

import pandas as pd

from zonecast._warnings import distinct
from zonecast.analysis.life_tables import LifeTable
from zonecast.analysis.stable_population import StableGrowth
from zonecast.model import Model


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
