"""The one rule for every table: start from a model shape, and scale it to each table in turn."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import BasePeriod, mean_population
from zonecast.accounts.lexis import Lexis
from zonecast.study import Study, Table

_TRACE = 1e-12  # in place of a zero factor, so that a later table can still raise the rate
_NO_EVENTS = 1e-6  # a cell that expects fewer says nothing of how cells differ
_NO_VARIANCE = 1e-6
_LEAST_EXPOSURE = 0.1  # of the base period's people: events in a cell that was then empty must not give an endless rate
_LEAST_ZONE_VARIANCE = 0.05**2  # a few large zones may happen to agree, but real ones differ by 5% or more
_FEWEST_EVENTS = 10  # births or deaths in a whole table; with fewer, its level leans on the standard one
_CHANCE_LIMIT = 2  # standard errors, among a few cells


@dataclass(frozen=True, eq=False)
class Scaler:
    """Scales rates on the Lexis grid to a study's tables over its base period."""

    study: Study
    period: BasePeriod
    _exposures: dict[tuple[int, ...], Array] = field(default_factory=dict)

    @cached_property
    def lexis(self) -> Lexis:
        """The grid."""
        return Lexis(self.study.ages)

    @cached_property
    def people(self) -> Array:
        """Mean population of the base period, on the grid."""
        return self.lexis.people(mean_population(self.study, self.period.starts, self.period.step))

    def everywhere(self, by_age: Array) -> Array:
        """Put rates by single age, or by sex and single age, in every zone."""
        return np.broadcast_to(by_age[..., self.lexis.age], self.people.shape).copy()

    def by_cohort(self, rates: Array) -> Array:
        """Average rates on the grid over each period-cohort."""
        to_cohorts = self.lexis.to_cohorts
        return ratio((rates * self.people) @ to_cohorts, self.people @ to_cohorts)

    def in_order(self, tables: list[Table]) -> list[Table]:
        """Order tables so that the most recent, and among those the coarsest count, sets the level.

        National rates come first whatever their years, since they may be those of a larger or another country.
        """

        def rank(table: Table) -> tuple[bool, int, bool, int]:
            end = self.period.years_of(table)[-1] + table.spec.interval
            return (
                table.has("zone") or not table.is_rate,
                end,
                not table.is_rate,
                -len(table.ages) * (1 + table.has("sex")),
            )

        return sorted(tables, key=rank)

    def observed(self, table: Table) -> tuple[Array, Array]:
        """Return a table's mean figure for one interval of its base years, and that interval's person-years."""
        years, interval = self.period.years_of(table), table.spec.interval
        values = table.during(years).dense(len(self.study.zones))
        key = (interval, *years)
        if key not in self._exposures:
            people = self.lexis.people(mean_population(self.study, years, interval))
            self._exposures[key] = interval * np.maximum(people, _LEAST_EXPOSURE * self.people)
        return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0), np.nan), self._exposures[key]

    def scale(self, rates: Array, table: Table) -> Array:
        """Scale rates per person-year so that they give a table's figures."""
        observed, exposure = self.observed(table)
        # Chance variation is that of all the years' events together.
        years = 1 if table.is_rate else len(self.period.years_of(table))
        return scale_to(rates, years * exposure, years * observed, table, self.lexis)


def totals_like(cells: Array, table: Table, members: Array) -> Array:
    """Add up an array on the grid to the detail of a table."""
    lacking = tuple(axis for axis, name in enumerate(("zone", "sex")) if not table.has(name))
    return np.asarray(cells.sum(axis=lacking, keepdims=True) @ members)


def scale_to(
    rates: Array, exposure: Array, observed: Array, table: Table, lexis: Lexis, *, exact: bool = False
) -> Array:
    """Multiply rates by observed / expected in each of a table's cells, where expected = rate x exposure.

    Rates are taken as they are. Counts, unless `exact`, are subject to chance, so small cells borrow from
    their zone and from the nation. Infants that a census leaves out follow the nearest age group; the table's
    `other_ages` says what becomes of any other age that it does not list.
    """
    members, infants = lexis.members(table)
    unlisted = np.maximum(1 - members.sum(axis=1), 0)
    following = unlisted if table.other_ages == "follow" else infants
    kept = unlisted - following if table.other_ages == "keep" else 0.0
    first, end = np.array(table.ages).T
    nearest = np.argmin(np.maximum(first - lexis.age[:, None], lexis.age[:, None] + 1 - end), axis=1)
    reach = members + following[:, None] * np.eye(len(first))[nearest]
    # Where a cell is shared between groups, each pass brings them closer to the table.
    for _ in range(4 if ((members > 1e-9) & (members < 1 - 1e-9)).any() else 1):
        expected = totals_like(rates * exposure, table, members)
        if table.is_rate or exact:
            factor = ratio(observed * (totals_like(exposure, table, members) if table.is_rate else 1), expected, np.nan)
            factor = np.where(np.isnan(factor), 1.0, factor)
        else:
            factor = credible_factors(observed, expected, borrow_level=table.kind in ("births", "deaths"))
        rates = rates * np.maximum(factor @ reach.T + kept, _TRACE)
    return rates


def credible_factors(observed: Array, expected: Array, *, borrow_level: bool) -> Array:
    """Estimate observed / expected by zone, sex and age, as the product of three empirical Bayes factors.

    They are for the nation by sex and age, for each zone's total, and for each cell. The national total is
    kept, and so is each zone's unless `borrow_level` lets small zones lean on the nation's.
    """
    known = np.isfinite(observed)
    observed, expected = np.where(known, observed, 0.0), expected * known
    if borrow_level:  # a village with no deaths on record is not immortal
        doubt = max(1 - max(observed.sum(), expected.sum()) / _FEWEST_EVENTS, 0)
        observed = observed + doubt * (expected - observed)
    factor = np.full(expected.shape, ratio(observed.sum(), expected.sum(), 1.0))
    factor = factor * _shrunk(observed.sum(axis=0, keepdims=True), (expected * factor).sum(axis=0, keepdims=True))
    if len(observed) == 1:
        return np.asarray(factor)
    total, modelled = (cells.sum(axis=(1, 2), keepdims=True) for cells in (observed, expected * factor))
    level = _shrunk(total, modelled, _LEAST_ZONE_VARIANCE) if borrow_level else ratio(total, modelled, 1.0)
    level = level * ratio(total.sum(), (level * modelled).sum(), 1.0)
    fitted = expected * factor * ratio(total, modelled, 1.0)
    shape = factor * _shrunk(observed, fitted, leverage=ratio(fitted, fitted.sum(axis=0)))
    return np.asarray(shape * level * ratio(modelled, (expected * shape).sum(axis=(1, 2), keepdims=True), 1.0))


def _shrunk(
    observed: Array, expected: Array, least_variance: float = _NO_VARIANCE, leverage: Array | float = 0.0
) -> Array:
    """Gamma-Poisson estimate (observed + k) / (expected + k), with 1 / k the variance beyond chance.

    That variance is the one between all cells, plus whatever of a cell's own squared difference lies beyond
    what chance gives. So a small cell that plainly differs keeps its difference, however alike the large ones are.
    `leverage` is a cell's own part in what is expected of it, which hides that much of its difference.
    """
    used = expected > _NO_EVENTS
    squared_difference = (observed - expected) ** 2
    visible = 1 - leverage
    between = ratio(np.sum((squared_difference - visible * observed)[used]), np.sum(((visible * expected) ** 2)[used]))
    # The largest of n normal deviates is about sqrt(2 ln n).
    limit = max(_CHANCE_LIMIT**2, 2 * np.log(observed.size))
    beyond_chance = squared_difference - limit * np.maximum(observed, expected)
    own = ratio(np.maximum(beyond_chance, 0) * used, expected**2)
    strength = 1 / (max(float(between), least_variance) + own)
    factor = (observed + strength) / (expected + strength)
    return np.asarray(factor * ratio(observed.sum(), (factor * expected).sum(), 1.0))
