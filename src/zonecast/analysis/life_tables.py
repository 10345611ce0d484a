"""A model's life table, by the names of its zones and groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zonecast._arrays import BYTES_A_FIGURE, NOBODY, TRACE, Array
from zonecast._errors import A_MODEL, InputError, check_argument, listing, nearest
from zonecast._limits import require_memory
from zonecast._notebook import card
from zonecast.analysis.constant_rates import constant_rates
from zonecast.analysis.survivors import multiregional_life_table
from zonecast.model import Model
from zonecast.projection.groups import GroupPeriods
from zonecast.study import Study

POOLED_ABOVE = 1000
"""Zones. Each age and sex needs a zones x zones solution, which takes minutes in all beyond this."""

_COPIES = 8  # of zones x zones, for each group


@dataclass(frozen=True, eq=False)
class LifeTable:
    """What someone in each zone can expect, at the first period's rates and with no emigration.

    Make one with `zonecast.life_table`.

    Parameters
    ----------
    age
        The exact age from which they are followed.
    years
        The years lived, as born_in x lived_in. Above age 0, born_in is where they live at that age.
    zones
        By zone: life_expectancy, years_at_home, retention (the percentage of life in that zone), net_migraproduction
        (moves between zones), and the years in each of any groups.
    assumptions
        What had to be assumed.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> table = zc.life_table(model)
    >>> round(table.years.loc["QC"].sum() - table.zones.life_expectancy["QC"])
    0
    """

    age: int
    years: pd.DataFrame
    zones: pd.DataFrame
    assumptions: tuple[str, ...]

    def _repr_html_(self) -> str:
        return card(f"Life table from age {self.age}", " ".join(self.assumptions), self.zones)


def life_table(model: Model, *, age: int = 0, group: str | None = None) -> LifeTable:
    """Compute the multiregional life table: where lives are spent (Rogers 2015, section 4.4).

    Parameters
    ----------
    model
        From `zonecast.calibrate`.
    age
        The exact age from which to follow people. An age group must start at it.
    group
        The name of a group, to follow only those who are in it at that age.

    Returns
    -------
    LifeTable
        The `years` lived by pair of zones, and each zone's summary in `zones`.

    Examples
    --------
    >>> import zonecast as zc
    >>> model = zc.calibrate(zc.load(zc.example()))
    >>> table = zc.life_table(model, age=20)
    >>> table.years.loc["SK"].idxmax()  # those in Saskatchewan at 20 spend more years there than anywhere else
    'SK'
    """
    check_argument(model, Model, "life_table", A_MODEL)
    study = model.study
    rates, remarks = constant_rates(model, by_birthday=True)
    names, codes = study.groups.names if study.groups else (), study.zones.codes
    if age not in study.ages.first:
        raise InputError(f"No age group starts at {age}. Choose from {listing(study.ages.first, 20)}.")
    if group is not None and group not in names:
        raise InputError(
            f"There is no group {group!r}{nearest(group, names)}. The groups are {listing(names) or 'none'}."
        )
    needed = BYTES_A_FIGURE * _COPIES * len(rates.parts) * len(codes) ** 2
    require_memory(needed, "The life table", "Join some zones with --merge.")
    first, pooled = age // study.ages.step, len(codes) > POOLED_ABOVE
    starters = _starters(study, rates, first, group)
    lives = multiregional_life_table(rates, study.ages, model.stepper.measure, starters, first, pooled=pooled)
    years = lives.years.sum(axis=1)
    columns = {
        "name": study.zones.frame.name,
        "life_expectancy": years.sum(axis=1),
        "years_at_home": np.diag(years),
        "retention": 100 * np.diag(years) / years.sum(axis=1),
        "net_migraproduction": lives.moves,
        **{f"years_in_{name}": lives.years[:, g].sum(axis=1) for g, name in enumerate(names)},
    }
    if pooled:
        remarks.append(
            f"With over {POOLED_ABOVE:,} zones, the life table takes both sexes and five years of age at a time."
        )
    matrix = pd.DataFrame(years, pd.Index(codes, name="born_in"), pd.Index(codes, name="lived_in"))
    return LifeTable(age, matrix, pd.DataFrame(columns), tuple(remarks))


def _starters(study: Study, rates: GroupPeriods, first: int, group: str | None) -> Array:
    """Return those who reach the age group `first`, as groups x zones x sexes, adding up to 1 in each zone."""
    if first == 0:
        starters = rates.infants(rates.shares[..., 0].mean(axis=2))
    else:
        starters = rates.shares[..., first] * (study.population[-1, ..., first].to_numpy() + NOBODY)
    if first == len(study.ages) - 1:  # the open group holds those who reach it for 1 / m years each
        starters = starters * (np.array([part.rates.mortality[..., -1] for part in rates.parts]) + TRACE)
    if group is not None and study.groups is not None:
        is_chosen = np.array(study.groups.names) == group
        starters = starters.sum(axis=0) * is_chosen[:, None, None]
    return np.asarray(starters / starters.sum(axis=(0, 2), keepdims=True))
