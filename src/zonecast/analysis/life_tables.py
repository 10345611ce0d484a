"""A model's life table, by the names of its zones and groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zonecast._errors import A_MODEL, InputError, check_argument, listing, nearest
from zonecast._limits import require_memory
from zonecast._notebook import card
from zonecast.analysis.constant_rates import held_rates
from zonecast.analysis.survivors import multiregional_life_table
from zonecast.model import Model

POOLED_ABOVE = 1000  # zones


@dataclass(frozen=True, eq=False)
class LifeTable:
    """What someone of exactly `age` in each zone can expect, at the first period's rates and with no emigration.

    `years` is born_in x lived_in; above age 0, born_in is where they live at that age. `zones` has life_expectancy,
    years_at_home, retention (the percentage of life in that zone), net_migraproduction (moves between zones), and
    the years in each of any groups.
    """

    age: int
    years: pd.DataFrame
    zones: pd.DataFrame
    assumptions: tuple[str, ...]

    def _repr_html_(self) -> str:
        return card(f"Life table from age {self.age}", " ".join(self.assumptions), self.zones)


def life_table(model: Model, *, age: int = 0, group: str | None = None) -> LifeTable:
    """Compute the multiregional life table from birth, or from an `age`; for everyone, or those then in a `group`."""
    check_argument(model, Model, "life_table", A_MODEL)
    study, (split, remarks) = model.study, held_rates(model, by_birthday=True)
    names, codes = study.groups.names if study.groups else (), study.zones.codes
    if age not in study.ages.first:
        raise InputError(f"No age group starts at {age}. Choose from {listing(study.ages.first, 20)}.")
    if group is not None and group not in names:
        raise InputError(
            f"There is no group {group!r}{nearest(group, names)}. The groups are {listing(names) or 'none'}."
        )
    require_memory(8 * 8 * len(split.parts) * len(codes) ** 2, "The life table", "Join some zones with --merge.")
    first, pooled = age // study.ages.step, len(codes) > POOLED_ABOVE
    starters = split.shares[..., first] * (study.population[-1, ..., first].to_numpy() + 1e-9)
    if age == 0:
        starters = split.infants(split.shares[..., 0].mean(axis=2))
    if first == len(study.ages) - 1:  # the open group holds those who reach it for 1 / m years each
        starters = starters * (np.array([part.rates.mortality[..., -1] for part in split.parts]) + 1e-9)
    if group is not None:
        starters = starters.sum(axis=0) * (np.array(names) == group)[:, None, None]
    starters = starters / starters.sum(axis=(0, 2), keepdims=True)
    lives = multiregional_life_table(split, study.ages, model.stepper.measure, starters, first, pooled=pooled)
    years = lives.years.sum(axis=1)
    columns = {
        "name": study.zones.frame.name,
        "life_expectancy": years.sum(axis=1),
        "years_at_home": np.diag(years),
        "retention": 100 * np.diag(years) / years.sum(axis=1),
        "net_migraproduction": lives.moves,
        **{f"years_in_{name}": lives.years[:, g].sum(axis=1) for g, name in enumerate(names)},
    }
    said = f"With over {POOLED_ABOVE:,} zones, the life table takes both sexes and five years of age at a time."
    matrix = pd.DataFrame(years, pd.Index(codes, name="born_in"), pd.Index(codes, name="lived_in"))
    return LifeTable(age, matrix, pd.DataFrame(columns), (*remarks, *[said] * pooled))
