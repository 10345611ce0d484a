"""How death rates move on from the base period. The rules are our own."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast.accounts import Base
from zonecast.accounts.series import OLDEST_OLD, Series, mortality_improvement

_IMPROVING_YEARS = 75  # after which mortality holds, so that a very long run still has deaths
_SLOWING_AGES, _SLOWING_PACE = (75, 97), (1, 0.1)  # as death rates have fallen in Iceland, New Zealand and Sweden
_FEWEST_OLDEST_YEARS = 8  # spanned by a series of the oldest, whose deaths swing with each winter
_LATEST_YEARS = 3  # which set the starting level; one alone would be its winter
_HALF_CREDIBLE_DEATHS = 2500  # at which chance moves a level by 2%, about as much as it truly strays from its trend


@dataclass(frozen=True, eq=False)
class MortalityTrend:
    """The yearly `improvement` over all deaths, each cohort's `pace` beside that, and a log `level` to start from."""

    improvement: float
    pace: Array
    level: float

    def factor(self, years: float) -> Array:
        """Return exp(level - improvement x pace x years) by cohort, for some years after the base period's middle."""
        return np.asarray(np.exp(self.level - self.improvement * self.pace * min(years, _IMPROVING_YEARS)))


def mortality_trend(base: Base) -> MortalityTrend:
    """Take the improvement as it is set, or else from the study's tables, with their latest level."""
    settings, series, ages = base.study.settings, base.series.get("mortality"), base.study.ages.cohort_ages
    deaths = base.accounts.deaths.sum(axis=(0, 1)) + NOBODY
    pace = np.interp(ages, _SLOWING_AGES, _SLOWING_PACE)
    pace /= np.average(pace, weights=deaths)
    if settings.mortality_improvement is not None:
        return MortalityTrend(settings.mortality_improvement, pace, 0.0)
    improvement, oldest, is_oldest = (
        mortality_improvement(series),
        base.series.get("oldest_mortality"),
        ages >= OLDEST_OLD,
    )
    if oldest is not None and np.ptp(oldest.years) >= _FEWEST_OLDEST_YEARS and is_oldest.any():
        usual = improvement * np.average(pace[is_oldest], weights=deaths[is_oldest])
        pace[is_oldest] *= min(float(ratio(mortality_improvement(oldest), usual, 1.0)), 1.0)
    level = 0.0 if series is None or settings.life_expectancy is not None else _latest_level(base, series, improvement)
    return MortalityTrend(improvement, pace, level)


def _latest_level(base: Base, series: Series, improvement: float) -> float:
    """Measure how far the last years of a yearly series lie from the trend through the base period."""
    if not (np.diff(series.years) == 1).any():
        return 0.0
    latest = series.years > series.years[-1] - _LATEST_YEARS
    on_trend = series.expected[latest].sum(axis=1) @ np.exp(-improvement * (series.years[latest] - base.year))
    deaths = series.observed[latest].sum()
    if not deaths or series.years[-1] < base.year:  # a table that ends early says nothing of today's level
        return 0.0
    return float(np.log(ratio(deaths, on_trend, 1.0)) * deaths / (deaths + _HALF_CREDIBLE_DEATHS))
