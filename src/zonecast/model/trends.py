"""How the base period's rates change with time, apart from the GMR, which its migration model moves.

The papers leave these to the user. All three trends here are our own, and docs/accuracy.md says how they were chosen.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zonecast._arrays import NOBODY, Array, ratio
from zonecast.accounts import Base, Rates
from zonecast.accounts.levels import national_rates, total_fertility, with_cohort_life_expectancy, with_total_fertility
from zonecast.accounts.series import mortality_improvement
from zonecast.projection.closure import close, gross_rates
from zonecast.spatial.departures import damped_years

STEADY = {"trend": False, "fertility_trend": False, "mortality_improvement": 0.0, "persistence": 1.0, "gamma": 0.0}
"""The settings that hold every rate as it was in the base period."""

_IMPROVING_YEARS = 75  # after which mortality holds, so that a very long run still has deaths
_SLOWING_AGES, _SLOWING_PACE = (75, 100), (1, 0.3)  # death rates have fallen far more slowly at the oldest ages

_RECENT_YEARS = 5  # of fertility, which turns too often for a longer line to help
_FEWEST_YEARS = 3  # of those; a line through two is mostly chance
_STEEPEST_FERTILITY = 0.03  # a year; steeper changes have seldom lasted
_TREND_SPENT = 25  # years, by which a damped trend has run its course

_FADING = 0.7  # of what is still to fade, the share left after each year; booms and slumps last a few years
_MOST_FADING = 0.5  # of the log of a zone's departures, so that one with few recorded moves is not emptied or closed


@dataclass(frozen=True)
class _FertilityLine:
    """The log of fertility relative to the base period: `level` in the last observed `year`, and its yearly `slope`."""

    year: float
    level: float
    slope: float
    damping: float

    def log_level(self, years_on: float) -> float:
        return self.level + self.slope * damped_years(years_on, self.damping)


@dataclass(frozen=True, eq=False)
class Trends:
    """The rates of any time, as the base period's and their trends give them."""

    base: Base

    @cached_property
    def _gross_rates(self) -> Rates:
        """Births, deaths and external migration of the base period, at any national levels that are set."""
        study, accounts = self.base.study, self.base.accounts
        settings, ages, rates = study.settings, study.ages, gross_rates(accounts)
        national_fertility, national_mortality = national_rates(rates, accounts)
        if settings.tfr is not None:
            factor = ratio(settings.tfr * study.share_of_births, total_fertility(national_fertility, ages))
            tfr, moving = total_fertility(rates.fertility, ages) * factor, settings.fertility_shape == "moving"
            fertility = with_total_fertility(
                rates.fertility, ages, tfr, moving=moving, daughters_only=study.females_only
            )
            rates = replace(rates, fertility=fertility)
        if settings.life_expectancy is not None:
            national = national_mortality[None, : study.sexes]
            scaled = with_cohort_life_expectancy(national, ages, np.array([settings.life_expectancy]))
            rates = replace(rates, mortality=rates.mortality * ratio(scaled.sum(), national.sum()))
        return rates

    @property
    def rates(self) -> Rates:
        """Births, deaths and external migration of the base period itself."""
        return close(self._gross_rates, self.base.study.settings.closure)

    def rates_at(self, time: float) -> Rates:
        """Return births, deaths and external migration at a date."""
        settings = self.base.study.settings
        inward, outward = self._external_fading_at(time)
        if settings.closure == "world":
            inward *= (1 + settings.world_growth) ** (time - self.base.year)
        rates = close(self._gross_rates, settings.closure, inward, outward)
        if self.mortality_improvement:
            rates = replace(rates, mortality=rates.mortality * self._mortality_factor_at(time))
        if (line := self._fertility_line) is not None:
            rates = replace(rates, fertility=rates.fertility * np.exp(line.log_level(time - line.year)))
        return rates

    @cached_property
    def mortality_improvement(self) -> float:
        """The yearly fall in death rates: as set, or else the trend of the study's tables."""
        given = self.base.study.settings.mortality_improvement
        return mortality_improvement(self.base.series.get("mortality")) if given is None else given

    def _mortality_factor_at(self, time: float) -> Array:
        """Return exp(-improvement x pace x years) by cohort, where the pace has a mean of 1 over all deaths."""
        accounts = self.base.accounts
        pace = np.interp(accounts.ages.cohort_ages, _SLOWING_AGES, _SLOWING_PACE)
        pace /= np.average(pace, weights=accounts.deaths.sum(axis=(0, 1)) + NOBODY)
        years = min(time - self.base.year, _IMPROVING_YEARS)
        return np.asarray(np.exp(-self.mortality_improvement * pace * years))

    @cached_property
    def _fertility_line(self) -> _FertilityLine | None:
        """The least-squares line through the log of the nation's fertility in its last five years."""
        settings, series = self.base.study.settings, self.base.series.get("fertility")
        if series is None or not settings.fertility_trend or settings.tfr is not None:
            return None
        last = float(series.years[-1])
        recent = (series.years > last - _RECENT_YEARS) & (series.national > 0)
        if recent.sum() < _FEWEST_YEARS:
            return None
        slope, level = np.polyfit(series.years[recent] - last, np.log(series.national[recent]), 1)
        slope = np.clip(slope, -_STEEPEST_FERTILITY, _STEEPEST_FERTILITY)
        line = _FertilityLine(last, float(level), float(slope), settings.trend_damping)
        # Where the count of infants corrected the births, the base period already has the line's change up to then.
        already_in_base = self.base.births_from_infants * line.log_level(self.base.year - last)
        return replace(line, level=line.level - already_in_base)

    @property
    def moves_fertility(self) -> bool:
        """Whether fertility follows a trend."""
        return self._fertility_line is not None

    @cached_property
    def _temporary_gap(self) -> Array | None:
        """By zone, the part of the gap that closing the accounts met which is not to last, in people a step."""
        base, share = self.base, 1 - self.base.study.settings.persistence
        if base.gap is None or base.method != "constrained" or not share:
            return None
        return np.asarray(share * base.gap.sum(axis=(1, 2)))

    def _share_faded(self, time: float) -> float:
        return float(1 - _FADING ** max(time - self.base.year, 0))

    def _external_fading_at(self, time: float) -> tuple[float, float]:
        """Return factors on immigration and emigration. The nation's temporary gap fades from whichever it raised."""
        if self._temporary_gap is None:
            return 1.0, 1.0
        accounts, faded = self.base.accounts, self._share_faded(time) * self._temporary_gap.sum()
        inward = 1 - float(ratio(max(faded, 0), accounts.immigration.sum()))
        outward = 1 - float(ratio(max(-faded, 0), accounts.emigration.sum()))
        return max(inward, 0), max(outward, 0)

    def fading_at(self, time: float) -> Array | None:
        """Return what each zone's departures are multiplied by, and its attractiveness divided by, as its gap fades.

            factor = exp(share faded x the zone's temporary gap beyond the nation's / (arrivals + departures))

        That undoes part of the exp(x) of `accounts/closing.py`.
        """
        if self._temporary_gap is None:
            return None
        accounts = self.base.accounts
        people = accounts.start.sum(axis=(1, 2))
        own_gap = self._temporary_gap - people * self._temporary_gap.sum() / people.sum()
        moves = (accounts.in_migration + accounts.out_migration).sum(axis=(1, 2))
        log_factor = np.clip(ratio(own_gap, moves), -_MOST_FADING, _MOST_FADING)
        return np.asarray(np.exp(self._share_faded(time) * log_factor)[:, None, None])

    @property
    def assumptions(self) -> list[str]:
        """The trends in force, in words."""
        settings, said = self.base.study.settings, []
        if self._temporary_gap is not None:
            said.append(f"Of the adjustment to the counts, {settings.persistence:.0%} lasts ([model] persistence).")
        if self.mortality_improvement:
            verb, pace = "falls" if self.mortality_improvement > 0 else "rises", abs(self.mortality_improvement)
            said.append(f"Mortality {verb} by {pace:.2%} a year ([model] mortality_improvement).")
        if self._fertility_line is not None:
            change = np.exp(self._fertility_line.log_level(_TREND_SPENT)) - 1
            said.append(
                f"Fertility follows its recent trend, to {change:+.1%} on the base period ([model] fertility_trend)."
            )
        if settings.closure == "world":
            said.append(
                f"Immigration grows with the world, by {settings.world_growth:.1%} a year ([model] world_growth)."
            )
        return said
