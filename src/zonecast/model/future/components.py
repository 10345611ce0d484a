"""The user's own figures for the years of the projection: the [future] tables of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.lexis import Lexis
from zonecast.accounts.scaling import scale_to
from zonecast.accounts.vital_rates import by_mother, standard_fertility
from zonecast.model.drivers import Drivers, Trial
from zonecast.model.future.flows import with_flows
from zonecast.model.future.population import with_national_population
from zonecast.model.future.targets import MOST_MOVES, Target, meet, report_missed, years_in_force
from zonecast.schedules.ages import MID_AGES, OLDEST
from zonecast.schedules.migration import STANDARD_MIGRATION
from zonecast.study import Study, Table

_COMPONENT = {"fertility": "births", "mortality": "deaths"}
# Flows depend on who is alive, arrivals on who leaves, and a table of one direction refines one of both.
_ORDER = {"net_external": -1, "flows": 1, "out_migration": 2, "in_migration": 3}
_TRACE = 1e-9  # of a standard curve, which gives a shape to a component that the base period lacks
_MOST_PASSES = 100
_PRECISION = 1e-7
_MOVING = STANDARD_MIGRATION(MID_AGES)


@dataclass(frozen=True, eq=False)
class _Given:
    """What a table says of one period.

    `figures` is in the table's cells: counts for the part of the period that is known, or rates times that part.
    `known` is that part again, by zone, sex and cohort. `exposure` is person-years on the Lexis grid.
    """

    table: Table
    lexis: Lexis
    figures: Array
    known: Array
    exposure: Array

    @property
    def person_years(self) -> Array:
        return np.asarray(self.exposure @ self.lexis.to_cohorts)

    def rates(self, current: Array, standard: Array, figures: Array | None = None) -> Array:
        """Return the rates by cohort that give the figures and nothing else, in the shape of the `current` ones."""
        start = current[..., self.lexis.cohort] + _TRACE * standard[..., self.lexis.age]
        table = replace(self.table, other_ages="zero") if self.table.other_ages == "keep" else self.table
        wanted = self.figures if figures is None else figures
        scaled = scale_to(start, self.exposure, wanted, table, self.lexis, exact=True)
        return ratio((scaled * self.exposure) @ self.lexis.to_cohorts, self.person_years)

    def target(self, component: str, share: Array) -> Target:
        """Ask that a `share` of a component's events add up to the figures, by the table's zones and sexes."""
        return Target(self.table, component, self.figures.sum(axis=2, keepdims=True), share)


@dataclass(frozen=True, eq=False)
class Future:
    """Applies a study's [future] tables. A year's figures hold until the table's next year, and after its last."""

    study: Study
    trial: Trial

    def applied(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Return the drivers at which the tables come true in a period. Whatever is not met is warned of."""
        if not self.study.future:
            return drivers
        drivers, targets = self._components(drivers, year, population)
        drivers = with_national_population(self.study, drivers, year, population, self.trial)
        if targets:
            report_missed(targets, self.trial(drivers, population), self.study, year)
        return drivers

    def _components(self, drivers: Drivers, year: int, population: Array) -> tuple[Drivers, list[Target]]:
        """Set rates that are given, and find the rates at which counts that are given come true."""
        tables = [table for table in self.study.future if table.kind != "population"]
        tables.sort(key=lambda table: (_ORDER.get(table.kind, 0), table.years[0]))
        targets: list[Target] = []
        in_force = [table for table in tables if table.years[0] < year + self.study.ages.step]
        for table in in_force:
            weights = years_in_force(table, year, self.study.ages.step)
            component = _component(table)
            # An earlier table that has ended fills the years of this period before the later one begins.
            if ended := [old for old in targets if _component(old.table) == component and old.ends <= table.years[0]]:
                drivers = meet(targets, drivers, population, self.trial)
                targets = [target for target in targets if target not in ended]
            if table.kind == "flows":
                drivers = meet(targets, drivers, population, self.trial)
                drivers, ends = with_flows(self.study, table, weights, drivers, population, self.trial)
                targets += ends
                continue
            _warn_of_rates_overruled(table, in_force)
            given = self._given(by_mother(table) if component == "births" else table, weights, population)
            if component == "in_migration":
                drivers = meet(targets, drivers, population, self.trial)
                leaving_is_given = any(earlier.kind in ("flows", "out_migration") for earlier in in_force)
                drivers, share = self._with_arrivals(drivers, given, population, free=not leaving_is_given)
            else:
                drivers, share = _SHAPES[component](drivers, given, component)
            if not table.is_rate:
                targets.append(given.target(component, share))
        return meet(targets, drivers, population, self.trial), targets

    def _given(self, table: Table, weights: dict[int, float], population: Array) -> _Given:
        step, lexis = self.study.ages.step, Lexis(self.study.ages)
        values = table.during(weights).dense(len(self.study.zones))
        time = np.array(list(weights.values()))[:, None, None, None]
        known = (time * np.isfinite(values)).sum(axis=0)
        figures = np.nansum(time * values, axis=0) * (1 if table.is_rate else step / table.spec.interval)
        members, exposure = lexis.members(table)[0], step * lexis.people(population)
        unlisted = (1 - members.sum(axis=1)) * (0 if table.other_ages == "keep" else known.max(axis=2, keepdims=True))
        on_grid = known @ members.T + unlisted
        by_cohort = ratio((on_grid * exposure) @ lexis.to_cohorts, exposure @ lexis.to_cohorts)
        return _Given(table, lexis, figures, np.minimum(by_cohort, 1), exposure)

    def _with_arrivals(
        self, drivers: Drivers, given: _Given, population: Array, *, free: bool
    ) -> tuple[Drivers, Array]:
        """Meet arrivals through attractiveness. If departures are `free`, they rise or fall to the same total."""
        arrivals = self.trial(drivers, population).in_migration
        part = given.rates(ratio(arrivals, given.person_years), _MOVING) * given.person_years
        wanted = arrivals * (1 - given.known) + part
        if free:
            drivers = replace(drivers, out_rates=drivers.out_rates + _TRACE * wanted.any(axis=0))
        for _ in range(_MOST_PASSES):
            level = ratio(wanted.sum(axis=0), arrivals.sum(axis=0), 1.0)
            pull = ratio(wanted, arrivals * level, 1.0)
            if (
                np.abs(wanted / (1 if free else np.maximum(level, _TRACE)) - arrivals).sum()
                <= _PRECISION * arrivals.sum()
            ):
                break
            drivers = drivers.scaled("in_migration", np.clip(pull, 0.01, 100))
            if free:
                drivers = replace(drivers, out_rates=np.minimum(drivers.out_rates * level, MOST_MOVES))
            arrivals = self.trial(drivers, population).in_migration
        return drivers, ratio(part, wanted)


def _warn_of_rates_overruled(table: Table, in_force: list[Table]) -> None:
    for other in in_force:
        same_years = set(other.years) & set(table.years)
        if other.is_rate and not table.is_rate and _component(other) == _component(table) and same_years:
            warn(
                f"{other.spec.file} gives only a pattern: the counts of {table.spec.file} set the level in the same "
                "years."
            )


def _component(table: Table) -> str:
    return _COMPONENT.get(table.kind, table.kind)


def _blended(current: Array, given: _Given, standard: Array) -> tuple[Array, Array]:
    """Return rates that are the table's where it is known and otherwise the model's, and the table's share of them."""
    part = given.rates(current, standard)
    rates = current * (1 - given.known) + part
    return rates, ratio(part, rates)


def _births(drivers: Drivers, given: _Given, component: str) -> tuple[Drivers, Array]:
    of_women = drivers.rates.fertility[:, None] * np.array([1, 0])[:, None]
    rates, share = _blended(of_women, given, standard_fertility())
    return drivers.with_rates(fertility=rates[:, 0]), share


def _deaths(drivers: Drivers, given: _Given, component: str) -> tuple[Drivers, Array]:
    rates, share = _blended(drivers.rates.mortality, given, np.ones(OLDEST))
    return drivers.with_rates(mortality=rates), share


def _departures(drivers: Drivers, given: _Given, component: str) -> tuple[Drivers, Array]:
    rates, share = _blended(drivers.out_rates, given, _MOVING)
    return replace(drivers, out_rates=rates), share


def _external(drivers: Drivers, given: _Given, component: str) -> tuple[Drivers, Array]:
    """Replace the known part of immigration, emigration or both. Counts stay counts, whatever the closure."""
    years, counts_of = given.person_years, {"immigration": "immigrants", "emigration": "emigrants"}
    current = {
        name: getattr(drivers.rates, name) + ratio(getattr(drivers.rates, counts_of[name]), years) for name in counts_of
    }
    if component == "net_external":
        shape, figures = current["immigration"] + current["emigration"], given.figures
        parts = {
            "immigration": given.rates(shape, _MOVING, np.maximum(figures, 0)),
            "emigration": given.rates(shape, _MOVING, np.maximum(-figures, 0)),
        }
    else:
        parts = {component: given.rates(current[component], _MOVING)}
    for name, part in parts.items():
        drivers = drivers.scaled(name, 1 - given.known)
        driver, added = (name, part) if given.table.is_rate else (counts_of[name], part * years)
        drivers = drivers.with_rates(**{driver: getattr(drivers.rates, driver) + added})
    # These counts need no solving. They are checked where the table alone sets them.
    return drivers, np.where(given.known > 1 - _PRECISION, 1.0, np.nan)


_SHAPES: dict[str, Callable[[Drivers, _Given, str], tuple[Drivers, Array]]] = {
    "births": _births,
    "deaths": _deaths,
    "out_migration": _departures,
    **dict.fromkeys(("immigration", "emigration", "net_external"), _external),
}
