"""The vital signs of the base period, as the projection will use them."""

import numpy as np
import pandas as pd

from zonecast._arrays import Array, ratio
from zonecast.accounts.base import Base
from zonecast.accounts.levels import cohort_life_expectancy, national_rates, total_fertility
from zonecast.accounts.rates import Rates

ALL_ZONES = "all"


def vital_signs(base: Base, rates: Rates) -> pd.DataFrame:
    """Tabulate six signs for all zones together, in the row "all", and then for each zone.

    They are the TFR; life expectancy at birth; those who leave for another zone, net international migration and
    the gap between the counts and the tables, each in percent a year; and males for each female.
    """
    study, accounts, ages = base.study, base.accounts, base.study.ages

    def with_total(counts: Array) -> Array:
        return np.concatenate([counts.sum(axis=0, keepdims=True), counts])

    def percent_a_year(events: Array) -> Array:
        person_years = (accounts.at_risk * ages.duration).sum(axis=(1, 2))
        return 100 * ratio(with_total(events.sum(axis=(1, 2))), with_total(person_years), np.nan)

    births, deaths = national_rates(rates, accounts)
    fertility, mortality = np.vstack([births, rates.fertility]), np.vstack([deaths[None], rates.mortality])
    females, males = with_total(study.population[-1].sum("age").to_numpy()).T
    signs = {
        "name": ["All zones", *study.zones.frame.name],
        "tfr": total_fertility(fertility, ages) / study.share_of_births,
        "life_expectancy": cohort_life_expectancy(mortality[:, : study.sexes], ages).mean(axis=1),
        "movers_percent": percent_a_year(accounts.out_migration),
        "net_external_percent": percent_a_year(accounts.immigration - accounts.emigration),
        "sex_ratio": ratio(males, females, np.nan),
        "gap_percent": np.nan if base.gap is None else percent_a_year(base.gap),
    }
    return pd.DataFrame(signs, pd.Index([ALL_ZONES, *study.zones.codes], name="zone"))
