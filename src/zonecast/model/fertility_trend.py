"""How the nation's fertility moves on from the base period. The rule is our own."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base
from zonecast.accounts.history.counts import TREND_YEARS
from zonecast.accounts.vital_rates import standard_fertility
from zonecast.schedules.ages import FEMALE, membership
from zonecast.spatial.departures import damped_years

_RECENT_YEARS = 5  # of fertility, which turns too often for a longer line to help
_FEWEST_YEARS = 3  # of those; a line through two is mostly chance
_STEEPEST = 0.03  # a year; steeper changes have seldom lasted
_BOOM_LEFT = 0.85  # after each year, so that half of it has gone in about four
_FEWEST_INFANTS = 400  # in a count, at which chance alone moves it by 5%


@dataclass(frozen=True)
class FertilityTrend:
    """The log of fertility relative to the base period.

    It has a `level` in the last observed `year`, a yearly `slope`, and a `long_run` mean.
    """

    year: float
    level: float
    slope: float
    damping: float
    long_run: float

    def log_level(self, years_on: float) -> float:
        """Follow the damped line, and let whatever lies above the long-run mean fade.

        Baby booms have been changes in the timing of births, and have passed. Falls have mostly lasted, so they stay.
        """
        line = self.level + self.slope * damped_years(years_on, self.damping)
        return float(line - max(line - self.long_run, 0) * (1 - _BOOM_LEFT ** max(years_on, 0)))


def fertility_trend(base: Base) -> FertilityTrend | None:
    """Fit a line to the last five years of fertility: from a table, or if that has too few, from the counts."""
    settings, series = base.study.settings, base.series.get("fertility")
    if not settings.fertility_trend or settings.tfr is not None:
        return None
    trend = None if series is None else _fitted(series.years, series.national, settings.trend_damping)
    if trend is None:
        return _from_counts(base)
    # Where the count of infants corrected the births, the base period already has the line's change up to then.
    already_in_base = base.births_from_infants * trend.log_level(base.year - trend.year)
    return replace(trend, level=trend.level - already_in_base, long_run=trend.long_run - already_in_base)


def _fitted(years: Array, levels: Array, damping: float) -> FertilityTrend | None:
    last = float(years[-1])
    years, logs = years[levels > 0], np.log(levels[levels > 0])
    recent = years > last - _RECENT_YEARS
    if recent.sum() < _FEWEST_YEARS:
        return None
    slope, level = np.polyfit(years[recent] - last, logs[recent], 1)
    return FertilityTrend(last, float(level), float(np.clip(slope, -_STEEPEST, _STEEPEST)), damping, float(logs.mean()))


def _from_counts(base: Base) -> FertilityTrend | None:
    """Measure fertility as the youngest age group over the women, each weighted by a standard curve of births."""
    study, history = base.study, base.period.history
    if base.method != "constrained":
        return None
    with_ages = [year for table in study.of("population") if table.has("age") for year in table.years]
    years = history.comparable.years
    used = np.isin(years, with_ages) & (years >= max([study.base_year - TREND_YEARS, *history.breaks]))
    people, births_in = history.comparable.people[used].sum(axis=1), years[used] - study.ages.step / 2
    children = people[..., 0].sum(axis=1)
    if not used.any() or children.min() < _FEWEST_INFANTS:
        return None
    levels = ratio(children, people[:, FEMALE] @ (standard_fertility()[FEMALE] @ membership(study.ages.groups)))
    in_base = np.interp(np.array(base.period.weighted_starts) + study.ages.step / 2, births_in, levels).mean()
    return _fitted(births_in, ratio(levels, in_base), study.settings.trend_damping)
