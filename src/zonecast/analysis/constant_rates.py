"""The rates that the life table and stable growth hold for ever."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import listing
from zonecast._warnings import collected
from zonecast.analysis.renewal import with_rates
from zonecast.model import Model
from zonecast.projection.groups import Split

_TINY = 1e-4  # of all people


def held_rates(model: Model, *, by_birthday: bool = False) -> tuple[Split, list[str]]:
    """Return the rates to be held for ever, and any remark on them.

    A tiny zone with no recorded departures would in the long run trap everyone, so it takes the nation's rates.
    `by_birthday` divides the last two cohorts at the open age, as a life table does.
    """
    with collected() as remarks:
        period, split, outcome = next(model.steps([model.study.base_year]))
    split, people = split or Split.whole(period, model.study.ages), outcome.accounts.start.sum(axis=(1, 2))
    factor = _old_age_factor(model, by_birthday=by_birthday)
    split = with_rates(split, mortality=factor)
    gmr = period.out_rates.sum(axis=(1, 2))
    if not (traps := (gmr < 1e-3 * np.median(gmr)) & (people < _TINY * people.sum())).any():
        return split, remarks
    parts = tuple(
        replace(part, out_rates=np.where(traps[:, None, None], np.average(part.out_rates, 0, people), part.out_rates))
        for part in split.parts
    )
    names = listing(model.study.zones.frame.name[traps])
    remarks.append(f"Nobody is recorded as leaving {names}; here they leave at national rates.")
    return replace(split, parts=parts), remarks


def _old_age_factor(model: Model, *, by_birthday: bool) -> Array:
    """Return what turns the first period's death rates into those of a stationary population's oldest ages."""
    factor, hidden = np.ones_like(model.rates.mortality), model.open_group
    if hidden is not None:
        factor /= hidden.factor(model.study.population[-1].to_numpy(), model.rates.mortality)
    if by_birthday and (open_age := model.base.open_age) is not None:
        factor[..., -2] *= open_age.below
        factor[..., -1] *= open_age.above if hidden is None else hidden.life_table_factor(model.study.ages.step)
    elif hidden is not None:
        factor[..., -2:] *= hidden.stationary_factor()[..., None]
    return factor
