"""Who leaves each zone: a level, its trend, a sex ratio and an age profile (Rees 1989, section 6)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Base, out_rates
from zonecast.accounts.internal_migration import given_gmr
from zonecast.accounts.rates import migration_exposure
from zonecast.accounts.series import Series
from zonecast.schedules import STANDARD_MIGRATION, Ages, Schedule, cluster_profiles, fit_migration
from zonecast.schedules.ages import FEMALE, MALE, MID_AGES
from zonecast.spatial.special_ages import SpecialAges

_POOLING_PASSES = 10  # of fitting a cluster's profile and its zones' levels in turn, which agree within a few
_VARIANCE_FLOOR = 0.2  # of the mean rate, added to each, so that an age with next to no movers does not rule the fit
_STARTS = 12  # half the usual number, since there are up to 24 profiles to fit
_LEAST_LEVEL = 1e-9  # of a zone's highest rate, for one where only the open age group moves
_SAME_SLOPE = 9  # decimals to which zones' relative slopes agree if they share one trend
_LEAST_YEARS_VARIANCE = 1e-9  # below it a zone's data are all of one year, and give no slope


@dataclass(frozen=True, eq=False)
class Departures:
    """Out-rates per person-year, for zone i, sex g and cohort a at time t (Rees 1989, eq. 44 and 45).

        m = GMR_i(t) x r_ig x profile[cluster(i), g, a]

    `gmr` is each zone's departures in a lifetime, in `year`; `trend`, `lower`, `upper` and `damping` move it, as
    `gmr_at` says. `sex_ratio` is r, as zones x sexes. `profiles` is clusters x sexes x cohorts, each of unit area;
    `schedules` are their curves, or None if they are the zones' own rates. Any `special` ages reshape a zone's profile.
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
    special: SpecialAges | None = None

    @cached_property
    def zone_profiles(self) -> Array:
        """Each zone's profile, of unit area, as zones x sexes x cohorts."""
        profiles = self.profiles[self.cluster]
        if self.special is None:
            return np.asarray(profiles)
        profiles = profiles / self.special.factors
        return ratio(profiles, (profiles @ self.special.ages.area)[..., None])

    def gmr_at(self, time: float) -> Array:
        """Return each zone's GMR at a date: GMR_i(t) = GMR_i(0) + b_i t, within bounds (Rees 1989, eq. 49).

        b is `trend`, per year. Damping t is our own, and `damping` = 1 gives Rees's straight line. The bounds hold
        this trend alone: the fading of the accounts' gap, scenarios and draws act on top of it.
        """
        gmr = self.gmr + self.trend * damped_years(time - self.year, self.damping)  # Rees 1989, eq. 49
        return np.asarray(np.clip(gmr, self.lower, self.upper))

    def rates(self, gmr: Array) -> Array:
        """Return the out-rates at given GMRs, as zones x sexes x cohorts."""
        gmr_by_sex = gmr[:, None] * self.sex_ratio
        return np.asarray(gmr_by_sex[:, :, None] * self.zone_profiles)  # Rees 1989, eq. 44

    @property
    def inputs(self) -> int:
        """How many numbers one period needs."""
        zones, count = len(self.gmr), 0
        if self.trend.any():
            distinct_trends = len(np.unique(ratio(self.trend, self.gmr).round(_SAME_SLOPE)))
            bounds = (
                ratio(bound, self.gmr, 1.0)[self.gmr > 0].round(_SAME_SLOPE) for bound in (self.lower, self.upper)
            )
            count += distinct_trends + sum(len(np.unique(bound)) for bound in bounds)
        if self.schedules is None:
            return count + self.profiles.size
        count += 3 * zones  # a GMR and two sex ratios
        count += sum(len(schedule.parameters) for pair in self.schedules for schedule in pair)
        if len(self.schedules) > 1:
            count += zones  # the number of each one's cluster
        return count


def unit_profile(schedule: Schedule, ages: Ages) -> Array:
    """Average a curve over each cohort, and scale it to unit area below the open age group."""
    rates = schedule(MID_AGES) @ ages.cohort_mean
    return ratio(rates, rates @ ages.area)


def own_departures(base: Base, rates: Array | None = None) -> Departures:
    """Keep each zone's own rates, as zones x sexes x cohorts: those of the accounts, unless others are given."""
    rates = out_rates(base.accounts) if rates is None else rates
    gmr_by_sex = np.maximum(rates @ base.study.ages.area, _LEAST_LEVEL * rates.max(axis=2))
    profiles = ratio(rates, gmr_by_sex[:, :, None])
    return _with_levels(base, gmr_by_sex, np.arange(len(rates)), profiles, None, national_trend=False)


def clustered_departures(base: Base, *, national_trend: bool = False) -> Departures:
    """Fit a Rogers-Castro profile to each cluster and sex, and levels that keep each zone's departures.

    GMR_i r_ig = departures of sex g / sum over cohorts of (profile x person-years)
    """
    accounts, ages, settings = base.accounts, base.study.ages, base.study.settings
    counts, exposure = accounts.out_migration, migration_exposure(accounts) * ages.duration
    cluster = np.zeros(len(counts), dtype=int)
    schedules: tuple[tuple[Schedule, ...], ...] = ((STANDARD_MIGRATION, STANDARD_MIGRATION),)
    if base.migration_has_ages and counts.any():
        intervals = base.period.intervals
        cluster = cluster_profiles(intervals * counts.sum(axis=1), intervals * exposure.sum(axis=1), settings.clusters)
        members = [cluster == number for number in range(cluster.max() + 1)]
        schedules = tuple(
            tuple(_fit_profile(counts[zones, sex], exposure[zones, sex], ages, settings.seed) for sex in (FEMALE, MALE))
            for zones in members
        )
    profiles = np.array([[unit_profile(schedule, ages) for schedule in pair] for pair in schedules])
    at_gmr_of_1 = (profiles[cluster] * exposure).sum(axis=2)
    # A zone with nobody of one sex takes the nation's level for those who come later.
    national_gmr = ratio(counts.sum(), at_gmr_of_1.sum())
    gmr_by_sex = np.where(at_gmr_of_1 > 0, ratio(counts.sum(axis=2), at_gmr_of_1), national_gmr)
    return _with_levels(base, gmr_by_sex, cluster, profiles, schedules, national_trend=national_trend)


def with_special_ages(base: Base, departures: Departures, special: SpecialAges) -> Departures:
    """Reshape some zones' profiles, with the levels that keep their departures of each sex."""
    reshaped, exposure = replace(departures, special=special), migration_exposure(base.accounts) * special.ages.duration
    before, after = ((each.zone_profiles * exposure).sum(axis=2) for each in (departures, reshaped))
    by_sex = departures.sex_ratio * ratio(before, after, 1.0)
    level = by_sex.mean(axis=1)
    return replace(
        reshaped,
        gmr=departures.gmr * level,
        trend=departures.trend * level,
        lower=departures.lower * level,
        upper=departures.upper * level,
        sex_ratio=ratio(by_sex, level[:, None], 1.0),
    )


def pooled_profile(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """Fit counts = level of the zone x rate of the cohort x exposure, to zones x cohorts, by Poisson likelihood.

    Return the rates, and each cohort's exposure weighted by the levels.
    """
    level = np.ones(len(counts))
    for _ in range(_POOLING_PASSES):
        rates = ratio(counts.sum(axis=0), level @ exposure)
        level = ratio(counts.sum(axis=1), exposure @ rates)
    return rates, level @ exposure


def _fit_profile(counts: Array, exposure: Array, ages: Ages, seed: int) -> Schedule:
    """Fit one curve of unit area to a cluster's departures and person-years, as zones x cohorts."""
    if counts.sum() < 1:
        return STANDARD_MIGRATION
    rates, person_years = pooled_profile(counts, exposure)
    weights = person_years / (rates + _VARIANCE_FLOOR * rates.mean())  # near the inverse of the Poisson variance
    schedule = fit_migration(
        MID_AGES, rates, weights=weights / weights.mean(), average=ages.cohort_mean, starts=_STARTS, seed=seed
    )
    return schedule.scaled(1 / float(schedule(MID_AGES) @ ages.cohort_mean @ ages.area))


def _with_levels(
    base: Base,
    gmr_by_sex: Array,
    cluster: Array,
    profiles: Array,
    schedules: tuple[tuple[Schedule, ...], ...] | None,
    *,
    national_trend: bool,
) -> Departures:
    """Split zones x sexes into a GMR and sex ratios, and add the trend. A GMR that the study sets replaces its own."""
    settings, series = base.study.settings, base.internal.series
    gmr = gmr_by_sex.mean(axis=1)
    sex_ratio = ratio(gmr_by_sex, gmr[:, None], 1.0)
    if (given := given_gmr(base.study)) is not None:
        gmr = given
    trend = np.zeros_like(gmr)
    if settings.trend and series is not None:
        by_zone, national = relative_slopes(series)
        trend = gmr * (national if national_trend else by_zone)
    lower, upper = (gmr * bound for bound in settings.gmr_bounds)
    return Departures(
        gmr, trend, lower, upper, sex_ratio, cluster, profiles, schedules, base.year, settings.trend_damping
    )


def relative_slopes(series: Series) -> tuple[Array, float]:
    """Fit b of Rees 1989, eq. 49, as a share of the base period's GMR a year: each zone's, and the nation's.

        b_i = national + (slope_i - national) x between / (between + variance_i)

    slope_i is that of observed / expected departures on the year, weighted by the expected; variance_i is its
    sampling variance; and `between` is the variance between zones beyond that. Rees gives no estimator. This one is
    our own, and shrinks because a small zone's slope is mostly chance. One year of data gives zero.
    """
    level, weight = ratio(series.observed, series.expected), series.expected  # years x zones
    time = series.years[:, None] - ratio(series.years @ weight, weight.sum(axis=0))
    time_squares = (weight * time**2).sum(axis=0)
    has_slope = time_squares > _LEAST_YEARS_VARIANCE * weight.sum(axis=0)
    if not has_slope.any():
        return np.zeros(weight.shape[1]), 0.0
    precision = np.where(has_slope, time_squares, 0)
    slope = ratio((weight * time * level).sum(axis=0), precision)
    national = float(np.average(slope, weights=precision))

    residual = level - ratio(series.observed.sum(axis=0), weight.sum(axis=0)) - slope * time
    degrees_of_freedom = np.count_nonzero(weight, axis=0) - 2
    # With only two years there is no residual, and Poisson chance alone sets the variance.
    dispersion = np.where(degrees_of_freedom > 0, ratio((weight * residual**2).sum(axis=0), degrees_of_freedom), 1.0)
    variance = ratio(dispersion, time_squares)
    between = max(float(np.average((slope - national) ** 2 - variance, weights=precision)), 0.0)
    credibility = np.where(has_slope, ratio(between, between + variance), 0)
    return national + credibility * (slope - national), national


def damped_years(years: float, damping: float) -> float:
    """Return the years' worth of trend that build up in so many `years`, when each adds `damping` times the last's.

    That is the integral of phi^t, (phi^years - 1) / ln phi. The past is not damped.
    """
    if damping == 1 or years <= 0:
        return years
    if damping == 0:
        return 0.0
    return float((damping**years - 1) / np.log(damping))
