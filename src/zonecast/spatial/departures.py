"""Who leaves each zone: a level, a trend, a sex ratio and an age profile."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base, out_rates
from zonecast.accounts.rates import migration_exposure
from zonecast.accounts.series import Series
from zonecast.schedules import STANDARD_MIGRATION, Ages, Schedule, cluster_profiles, fit_migration
from zonecast.schedules.ages import MID_AGES


@dataclass(frozen=True, eq=False)
class Departures:
    """Out-rates per person-year, m = GMR_i(t) r_ig profile[cluster(i), g, a] (Rees 1989, eq. 44 and 49).

    `gmr` holds in `year`, and changes by `trend` a year between `lower` and `upper`. `profiles` is clusters x
    sexes x cohorts, each of unit area; `schedules` are their curves, unless they are the zones' own rates.
    """

    gmr: Array
    trend: Array
    lower: Array
    upper: Array
    sex_ratio: Array
    cluster: Array
    profiles: Array
    schedules: tuple[tuple[Schedule, ...], ...] | None
    year: float
    damping: float

    def gmr_at(self, time: float) -> Array:
        """GMR_i(t) = clip(GMR_i(0) + b_i t, lower, upper), with t damped."""
        level = self.gmr + self.trend * damped(time - self.year, self.damping)
        return np.asarray(np.clip(level, self.lower, self.upper))

    def rates(self, gmr: Array) -> Array:
        """Zones x sexes x cohorts, at given levels."""
        return np.asarray((gmr[:, None] * self.sex_ratio)[:, :, None] * self.profiles[self.cluster])

    @property
    def inputs(self) -> int:
        """Numbers that one period needs."""
        zones, trends = (
            len(self.gmr),
            3 * len(np.unique(ratio(self.trend, self.gmr).round(9))) * bool(self.trend.any()),
        )
        if self.schedules is None:
            return self.profiles.size + trends
        curves = sum(len(schedule.parameters) for pair in self.schedules for schedule in pair)
        return 3 * zones + zones * (len(self.schedules) > 1) + curves + trends


def unit_profile(schedule: Schedule, ages: Ages) -> Array:
    """Average a curve over each cohort, and scale it to unit area below the open age group."""
    rates = schedule(MID_AGES) @ ages.cohort_mean
    return ratio(rates, rates @ ages.area)


def own_departures(base: Base, rates: Array | None = None) -> Departures:
    """Keep each zone's own rates by sex and age: those of the accounts, unless others are given."""
    rates = out_rates(base.accounts) if rates is None else rates
    level = np.maximum(rates @ base.study.ages.area, 1e-9 * rates.max(axis=2))
    return _with_levels(base, level, np.arange(len(rates)), ratio(rates, level[:, :, None]), None, national=False)


def clustered_departures(base: Base, *, national_trend: bool = False) -> Departures:
    """Fit a Rogers-Castro profile to each cluster and sex, and levels that keep each zone's departures."""
    accounts, ages, settings = base.accounts, base.study.ages, base.study.settings
    counts, exposure = accounts.out_migration, migration_exposure(accounts) * ages.duration
    cluster = np.zeros(len(counts), dtype=int)
    schedules: tuple[tuple[Schedule, ...], ...] = ((STANDARD_MIGRATION, STANDARD_MIGRATION),)
    if base.migration_has_ages and counts.any():
        steps = len(base.period.starts)
        cluster = cluster_profiles(steps * counts.sum(axis=1), steps * exposure.sum(axis=1), settings.clusters)
        schedules = tuple(
            tuple(_fit(counts[cluster == k, sex], exposure[cluster == k, sex], ages, settings.seed) for sex in (0, 1))
            for k in range(cluster.max() + 1)
        )
    profiles = np.array([[unit_profile(schedule, ages) for schedule in pair] for pair in schedules])
    expected = (profiles[cluster] * exposure).sum(axis=2)
    # A zone with nobody of one sex takes the nation's level for those who come later.
    level = np.where(expected > 0, ratio(counts.sum(axis=2), expected), ratio(counts.sum(), expected.sum()))
    return _with_levels(base, level, cluster, profiles, schedules, national=national_trend)


def pooled_profile(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """Pool zones x cohorts to one profile, allowing for each zone's level; also return its exposure."""
    level = np.ones(len(counts))
    for _ in range(10):
        rates = ratio(counts.sum(axis=0), level @ exposure)
        level = ratio(counts.sum(axis=1), exposure @ rates)
    return rates, level @ exposure


def _fit(counts: Array, exposure: Array, ages: Ages, seed: int) -> Schedule:
    if counts.sum() < 1:
        return STANDARD_MIGRATION
    rates, people = pooled_profile(counts, exposure)
    weights = people / (rates + 0.2 * rates.mean())  # near the inverse of each rate's Poisson variance
    schedule = fit_migration(
        MID_AGES, rates, weights=weights / weights.mean(), average=ages.cohort_mean, starts=12, seed=seed
    )
    return schedule.scaled(1 / float(schedule(MID_AGES) @ ages.cohort_mean @ ages.area))


def _with_levels(
    base: Base,
    level: Array,
    cluster: Array,
    profiles: Array,
    schedules: tuple[tuple[Schedule, ...], ...] | None,
    *,
    national: bool,
) -> Departures:
    settings, series = base.study.settings, base.internal.series
    gmr = level.mean(axis=1)
    sex_ratio = ratio(level, gmr[:, None], 1.0)
    if (typed := settings.gmr) is not None:
        gmr = (
            base.study.zones.column(typed, "[model] gmr", least=0)
            if isinstance(typed, str)
            else np.full(len(gmr), typed)
        )
    lower, upper = (gmr * bound for bound in settings.gmr_bounds)
    flat = Departures(
        gmr, 0 * gmr, lower, upper, sex_ratio, cluster, profiles, schedules, base.year, settings.trend_damping
    )
    if not settings.trend or series is None:
        return flat
    return replace(flat, trend=gmr * relative_slopes(series)[national])


def relative_slopes(series: Series) -> tuple[Array, float]:
    """Fit the yearly change in each zone's GMR, as a share of its base level; also the nation's.

    b_i is a weighted least-squares slope, shrunk toward the national one by the ratio of true variance
    between zones to its own variance (empirical Bayes). One year of data gives zero.
    """
    index, weight = ratio(series.observed, series.expected), series.expected
    time = series.years[:, None] - ratio(series.years @ weight, weight.sum(axis=0))
    precision = (weight * time**2).sum(axis=0)
    fitted = precision > 1e-9 * weight.sum(axis=0)
    if not fitted.any():
        return np.zeros(weight.shape[1]), 0.0
    slope = ratio((weight * time * index).sum(axis=0), precision * fitted)
    national = float(np.average(slope, weights=precision * fitted))

    residual = index - ratio(series.observed.sum(axis=0), weight.sum(axis=0)) - slope * time
    spare = np.count_nonzero(weight, axis=0) - 2
    # With only two years there is no residual, and chance alone sets the variance.
    dispersion = np.where(spare > 0, ratio((weight * residual**2).sum(axis=0), spare), 1.0)
    variance = ratio(dispersion, precision)
    between = max(float(np.average((slope - national) ** 2 - variance, weights=precision * fitted)), 0.0)
    return national + fitted * ratio(between, between + variance) * (slope - national), national


def damped(years: float, damping: float) -> float:
    """Years' worth of trend after `years`, when each year's is `damping` times the last's: about sum of phi^t."""
    if damping == 1 or years <= 0:
        return years
    return 0.0 if damping == 0 else float((damping**years - 1) / np.log(damping))
