"""How the base period's rates change with time, apart from the GMR, which its migration model moves.

The papers leave these to the user. All three trends here are our own, and docs/accuracy.md says how they were chosen.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base, Rates
from zonecast.accounts.levels import national_rates, total_fertility, with_cohort_life_expectancy, with_total_fertility
from zonecast.model.fertility_trend import FertilityTrend, fertility_trend
from zonecast.model.mortality_trend import MortalityTrend, mortality_trend
from zonecast.projection.closure import close, gross_rates
from zonecast.study.standard_events import OF_EXTERNAL

STEADY = {
    "trend": False,
    "fertility_trend": False,
    "mortality_improvement": 0.0,
    "persistence": 1.0,
    "gamma": 0.0,
    "blend": False,
}
"""The settings that hold every rate as it was in the base period."""

_NOTABLE_LEVEL = 0.01  # of death rates
_TREND_SPENT = 25  # years, by which a damped trend has run its course

_FADING = 0.7  # of what is still to fade, the share left after each year; booms and slumps last a few years
_MOST_FADING = 0.5  # of the log of a zone's departures, so that one with few recorded moves is not emptied or closed


@dataclass(frozen=True, eq=False)
class Trends:
    """The rates of any time, as the base period's and their trends give them.

    Immigration is multiplied by `external`, and emigration divided, as any blend asks.
    """

    base: Base
    external: float = 1.0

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
        inward, outward = inward * self.external, outward / self.external
        if settings.closure == "world":
            inward *= (1 + settings.world_growth) ** (time - self.base.year)
        rates = close(self._gross_rates, settings.closure, inward, outward)
        rates = replace(rates, mortality=rates.mortality * self._mortality.factor(time - self.base.year))
        if (line := self._fertility_line) is not None:
            rates = replace(rates, fertility=rates.fertility * np.exp(line.log_level(time - line.year)))
        return rates

    @cached_property
    def _mortality(self) -> MortalityTrend:
        return mortality_trend(self.base)

    @property
    def mortality_improvement(self) -> float:
        """The yearly fall in death rates: as set, or else the trend of the study's tables."""
        return self._mortality.improvement

    @cached_property
    def _fertility_line(self) -> FertilityTrend | None:
        return fertility_trend(self.base)

    @property
    def moves_fertility(self) -> bool:
        """Whether fertility follows a trend."""
        return self._fertility_line is not None

    @cached_property
    def _temporary_gap(self) -> Array | None:
        """By zone, the part of the migration that closing the accounts added which is not to last, in people a step."""
        base, share = self.base, 1 - self.base.study.settings.persistence
        return None if base.migration_added is None or not share else share * base.migration_added

    def _share_faded(self, time: float) -> float:
        return float(1 - _FADING ** max(time - self.base.year, 0))

    def _external_fading_at(self, time: float) -> tuple[float, float]:
        """Return factors on immigration and emigration. The nation's temporary gap fades from whichever it raised."""
        # With no table of external migration, that gap is the migration itself, and no error.
        if self._temporary_gap is None or not self.base.study.of(*OF_EXTERNAL):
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
        if abs(level := self._mortality.level) > _NOTABLE_LEVEL:
            said.append(
                f"Mortality starts from its latest years, at {np.expm1(level):+.1%} on the base period's trend."
            )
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
