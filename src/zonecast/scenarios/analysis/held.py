"""The rates that the life table and stable growth hold for ever."""

from dataclasses import replace

import numpy as np

from zonecast._errors import listing
from zonecast.projection.groups import Split
from zonecast.scenarios.model import Model

_TINY = 1e-4  # of all people


def held_rates(model: Model) -> tuple[Split, list[str]]:
    """Return the rates to be held for ever, and any remark on them.

    A tiny zone with no recorded departures would in the long run trap everyone, so it takes the nation's rates.
    """
    period, split, outcome = next(model.steps([model.study.base_year]))
    split, people = split or Split.whole(period, model.study.ages), outcome.accounts.start.sum(axis=(1, 2))
    gmr = period.out_rates.sum(axis=(1, 2))
    if not (traps := (gmr < 1e-3 * np.median(gmr)) & (people < _TINY * people.sum())).any():
        return split, []
    parts = tuple(
        replace(part, out_rates=np.where(traps[:, None, None], np.average(part.out_rates, 0, people), part.out_rates))
        for part in split.parts
    )
    names = listing(model.study.zones.frame.name[traps])
    return replace(split, parts=parts), [f"Nobody is recorded as leaving {names}; here they leave at national rates."]
