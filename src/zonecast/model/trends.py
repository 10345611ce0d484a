"""How the base period's rates change with time, apart from the GMR, which its migration model moves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base, Rates
from zonecast.accounts.levels import national_rates, total_fertility, with_cohort_life_expectancy, with_total_fertility
from zonecast.accounts.series import mortality_improvement
from zonecast.projection.closure import close, gross_rates
from zonecast.spatial.departures import damped

STEADY = {"trend": False, "fertility_trend": False, "mortality_improvement": 0.0, "persistence": 1.0, "gamma": 0.0}
"""The settings that hold every rate as it was in the base period."""

_IMPROVING_YEARS = 75  # after which mortality holds, so that a very long run still has deaths
_FADING = 0.7  # of what is still to fade, the share left after each year
_RECENT_YEARS = 5
_STEEPEST_FERTILITY = 0.03  # a year


@dataclass(frozen=True, eq=False)
class Trends:
    """The rates of any time, as the base period's and their trends give them."""

    base: Base

    @cached_property
    def _gross(self) -> Rates:
        """Births, deaths and external migration of the base period, at any national levels that are set."""
        settings, ages, accounts = self.base.study.settings, self.base.study.ages, self.base.accounts
        rates = gross_rates(accounts)
        if settings.tfr is not None:
            national = national_rates(rates, accounts)[0]
            wanted = settings.tfr * self.base.study.share_of_births
            tfr = total_fertility(rates.fertility, ages) * ratio(wanted, total_fertility(national, ages))
            moving = settings.fertility_shape == "moving"
            rates = replace(rates, fertility=with_total_fertility(rates.fertility, ages, tfr, moving=moving))
        if settings.life_expectancy is not None:
            national = national_rates(rates, accounts)[1][None, : self.base.study.sexes]
            scaled = with_cohort_life_expectancy(national, ages, np.array([settings.life_expectancy]))
            rates = replace(rates, mortality=rates.mortality * ratio(scaled.sum(), national.sum()))
        return rates

    @cached_property
    def mortality_improvement(self) -> float:
        """The yearly fall in death rates: as set, or else the trend of the study's tables."""
        given = self.base.study.settings.mortality_improvement
        return mortality_improvement(self.base.series.get("mortality")) if given is None else given

    @cached_property
    def _fertility_line(self) -> tuple[float, float, float] | None:
        """The last year of the fertility series, and the log level then and the slope, over its last five."""
        settings, series = self.base.study.settings, self.base.series.get("fertility")
        if series is None or not settings.fertility_trend or settings.tfr is not None:
            return None
        recent = (series.years > series.years[-1] - _RECENT_YEARS) & (series.national > 0)
        if recent.sum() < 3:
            return None
        slope, level = np.polyfit(series.years[recent] - series.years[-1], np.log(series.national[recent]), 1)
        last, slope = float(series.years[-1]), float(np.clip(slope, -_STEEPEST_FERTILITY, _STEEPEST_FERTILITY))
        # Where the count of infants corrected the births, the base period already has the line's change up to then.
        in_base_period = level + slope * damped(self.base.year - last, settings.trend_damping)
        return last, float(level - self.base.births_from_infants * in_base_period), slope

    @property
    def moves_fertility(self) -> bool:
        """Whether fertility follows a trend."""
        return self._fertility_line is not None

    @cached_property
    def _passing(self) -> Array | None:
        """By zone, the part of the accounts' adjustment that is not expected to last, in people a step."""
        base, share = self.base, 1 - self.base.study.settings.persistence
        return (
            None if base.gap is None or base.method != "constrained" or not share else share * base.gap.sum(axis=(1, 2))
        )

    def _faded(self, time: float) -> float:
        return float(1 - _FADING ** max(time - self.base.year, 0))

    def rates_at(self, time: float) -> Rates:
        """Return births, deaths and external migration at a date."""
        settings, accounts = self.base.study.settings, self.base.accounts
        elapsed, inward, outward = time - self.base.year, 1.0, 1.0
        if self._passing is not None:
            lost = self._faded(time) * self._passing.sum()
            inward = max(1 - float(ratio(max(lost, 0), accounts.immigration.sum())), 0)
            outward = max(1 - float(ratio(max(-lost, 0), accounts.emigration.sum())), 0)
        if settings.closure == "world":
            inward *= (1 + settings.world_growth) ** elapsed
        rates = close(self._gross, settings.closure, inward, outward)
        if self.mortality_improvement:
            # Death rates fall more slowly at the oldest ages. The mean over all deaths is the trend.
            pace = np.interp(accounts.ages.cohort_ages, [75, 100], [1, 0.3])
            pace /= np.average(pace, weights=accounts.deaths.sum(axis=(0, 1)) + 1e-9)
            fall = self.mortality_improvement * pace * min(elapsed, _IMPROVING_YEARS)
            rates = replace(rates, mortality=rates.mortality * np.exp(-fall))
        if self._fertility_line is not None:
            last, level, slope = self._fertility_line
            rates = replace(
                rates, fertility=rates.fertility * np.exp(level + slope * damped(time - last, settings.trend_damping))
            )
        return rates

    @property
    def rates(self) -> Rates:
        """Births, deaths and external migration of the base period itself."""
        return close(self._gross, self.base.study.settings.closure)

    def outflow_at(self, time: float) -> Array | None:
        """Return what fading multiplies each zone's departures by, and divides its attractiveness by."""
        if self._passing is None:
            return None
        accounts = self.base.accounts
        people = accounts.start.sum(axis=(1, 2))
        own = self._passing - people * self._passing.sum() / people.sum()
        share = np.clip(ratio(own, (accounts.in_migration + accounts.out_migration).sum(axis=(1, 2))), -0.5, 0.5)
        return np.asarray(np.exp(self._faded(time) * share)[:, None, None])

    @property
    def assumptions(self) -> list[str]:
        """The trends in force, in words."""
        settings, said = self.base.study.settings, []
        if self._passing is not None:
            said.append(f"Of the adjustment to the counts, {settings.persistence:.0%} lasts ([model] persistence).")
        if self.mortality_improvement:
            verb, pace = "falls" if self.mortality_improvement > 0 else "rises", abs(self.mortality_improvement)
            said.append(f"Mortality {verb} by {pace:.2%} a year ([model] mortality_improvement).")
        if self._fertility_line is not None:
            _, level, slope = self._fertility_line
            change = np.exp(level + slope * damped(25, settings.trend_damping)) - 1
            said.append(
                f"Fertility follows its recent trend, to {change:+.1%} on the base period ([model] fertility_trend)."
            )
        if settings.closure == "world":
            said.append(
                f"Immigration grows with the world, by {settings.world_growth:.1%} a year ([model] world_growth)."
            )
        return said
