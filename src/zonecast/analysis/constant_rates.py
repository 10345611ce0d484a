"""The rates that the life table and stable growth hold for ever: those of the projection's first period."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import listing
from zonecast._warnings import collected
from zonecast.accounts import Rates
from zonecast.accounts.accounts import OLDEST_COHORTS
from zonecast.model import Model
from zonecast.projection.groups import GroupPeriods

_TINY_ZONE = 1e-4  # of all people; a larger zone that nobody leaves is taken at its word
_NO_DEPARTURES = 1e-3  # of the median zone's rates


def constant_rates(model: Model, *, by_birthday: bool = False) -> tuple[GroupPeriods, list[str]]:
    """Return the rates to be held for ever, and any remark on them.

    A tiny zone with no recorded departures would in the long run trap everyone, so it takes the nation's rates.
    `by_birthday` divides the last two cohorts at the open age, as a life table does.
    """
    with collected() as remarks:
        period, groups, outcome = next(model.steps([model.study.base_year]))
    groups = groups or GroupPeriods.of_everyone(period, model.study.ages)
    groups = scaled_rates(groups, mortality=_old_age_factor(model, by_birthday=by_birthday))
    people, leaving = outcome.accounts.start.sum(axis=(1, 2)), period.out_rates.sum(axis=(1, 2))
    is_trap = (leaving < _NO_DEPARTURES * np.median(leaving)) & (people < _TINY_ZONE * people.sum())
    if not is_trap.any():
        return groups, remarks
    parts = []
    for part in groups.parts:
        national = np.average(part.out_rates, axis=0, weights=people)
        parts.append(replace(part, out_rates=np.where(is_trap[:, None, None], national, part.out_rates)))
    names = listing(model.study.zones.frame.name[is_trap])
    remarks.append(f"Nobody is recorded as leaving {names}; here they leave at national rates.")
    return replace(groups, parts=tuple(parts)), remarks


def scaled_rates(groups: GroupPeriods, **factors: Array | float) -> GroupPeriods:
    """Multiply some of every group's rates."""

    def scaled(rates: Rates) -> Rates:
        return replace(rates, **{name: factor * getattr(rates, name) for name, factor in factors.items()})

    return replace(groups, parts=tuple(replace(part, rates=scaled(part.rates)) for part in groups.parts))


def _old_age_factor(model: Model, *, by_birthday: bool) -> Array:
    """Return what turns the first period's death rates into those of a stationary population's oldest ages."""
    factor, hidden = np.ones_like(model.rates.mortality), model.open_group
    if hidden is not None:
        factor /= hidden.factor(model.study.population[-1].to_numpy(), model.rates.mortality)
    if by_birthday and (open_age := model.base.open_age) is not None:
        factor[..., -2] *= open_age.below
        factor[..., -1] *= open_age.above if hidden is None else hidden.life_table_factor(model.study.ages.step)
    elif hidden is not None:
        factor[..., OLDEST_COHORTS] *= hidden.stationary_factor()[..., None]
    return factor
