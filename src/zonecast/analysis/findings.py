"""The three analyses of one model, together."""

from dataclasses import dataclass

import pandas as pd

from zonecast._warnings import distinct
from zonecast.analysis.life_tables import LifeTable
from zonecast.analysis.stable_population import StableGrowth
from zonecast.model import Model


@dataclass(frozen=True, eq=False)
class Findings:
    """The three analyses of one model. `zonecast.analyse` returns one of these with its report and files.

    Parameters
    ----------
    model
        The model that is explained.
    life_table
        Its `LifeTable`.
    stable
        Its `StableGrowth`.
    sources
        The table of `sources_of_growth`.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> from zonecast.analysis import Findings
    >>> Findings(model, zc.life_table(model), zc.stable_growth(model), zc.sources_of_growth(model)).life_table.age
    0
    """

    model: Model
    life_table: LifeTable
    stable: StableGrowth
    sources: pd.DataFrame

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the model, and of the analyses."""
        return distinct(self.model.warnings, self.sources.attrs.get("warnings", ()), self.stable.warnings)
