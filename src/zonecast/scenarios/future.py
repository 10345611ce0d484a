"""The user's own figures for the years of the projection: the [future] tables of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast.accounts import Accounts
from zonecast.accounts.flows import margin
from zonecast.accounts.lexis import Lexis
from zonecast.accounts.scaling import scale_to, totals_like
from zonecast.accounts.vital import by_mother, standard_fertility
from zonecast.scenarios.drivers import Drivers
from zonecast.schedules.ages import MID_AGES, OLDEST, membership
from zonecast.schedules.graduation import graduate
from zonecast.schedules.migration import STANDARD_MIGRATION
from zonecast.spatial.allocation import Kernels
from zonecast.study import Study, Table

Trial = Callable[[Drivers, Array], Accounts]
"""Projects one period of a population with some drivers."""

_COMPONENT = {"fertility": "births", "mortality": "deaths", "flows": "out_migration"}
_CLOSE_ENOUGH = 1e-7


@dataclass(frozen=True, eq=False)
class Future:
    """Applies a study's [future] tables. After a table's last year, that year's figures hold."""

    study: Study
    trial: Trial

    def components(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Set rates that are given, and find the rates at which counts that are given come true."""
        targets = []
        for table in self.study.future:
            if table.kind != "population" and (years := self._years(table, year)):
                table = table.during(years)
                if table.kind == "flows":
                    drivers, table = self._with_pattern(drivers, table), margin(table, "origin")
                drivers, totals = self._shaped(drivers, table, population)
                if totals is not None:
                    targets.append((_COMPONENT.get(table.kind, table.kind), totals))
        for _ in range(50 if targets else 0):
            accounts, worst = self.trial(drivers, population), 0.0
            for component, totals in targets:
                counts = getattr(accounts, component)
                counts = counts[:, None] if component == "births" else counts
                found = counts.sum(axis=tuple(axis for axis in range(3) if totals.shape[axis] == 1), keepdims=True)
                wanted = np.where(np.isnan(totals), found, totals)
                if component == "in_migration":  # only shares can be met, since arrivals equal departures
                    wanted = wanted * ratio(found.sum(axis=0), wanted.sum(axis=0))
                drivers = drivers.scaled(component, np.clip(ratio(wanted, found, 1.0), 0.2, 5))
                worst = max(worst, float(np.max(np.abs(wanted - found) / (wanted + 1))))
            if worst < _CLOSE_ENOUGH:
                break
        return drivers

    def national(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Scale zones to a national projection. The difference is booked as external migration."""
        ages = self.study.ages
        for table in self.study.future:
            if table.kind != "population" or not table.years[0] <= year + ages.step <= table.years[-1]:
                continue
            figures = table.dense(1)[:, 0]
            weights = [np.interp(year + ages.step, table.years, one) for one in np.eye(len(table.years))]
            wanted = np.tensordot(weights, figures, 1)
            groups = table.open_ages
            people = graduate(population.sum(axis=(0, 1)), ages.groups) + 1e-9
            single = membership(ages.groups)[:, [*range(len(ages)), -1]] * people[:, None]
            members = ratio(single.T @ membership(groups), single.sum(axis=0)[:, None])
            base, extra = drivers.rates, np.zeros_like(drivers.out_rates)
            for _ in range(50):
                end = self.trial(drivers, population).end
                found = totals_like(end, table, members)[0]
                gap = (np.nan_to_num(ratio(wanted, found, 1.0), nan=1.0) - 1) @ members.T
                if np.abs(gap).max() < _CLOSE_ENOUGH:
                    break
                extra += end * gap
                drivers = drivers.with_rates(
                    immigrants=base.immigrants + np.maximum(extra, 0), emigrants=base.emigrants + np.maximum(-extra, 0)
                )
        return drivers

    def _years(self, table: Table, year: int) -> list[int]:
        inside = [first for first in table.years if year - table.spec.interval < first < year + self.study.ages.step]
        return inside or [first for first in table.years if first < year][-1:]

    def _with_pattern(self, drivers: Drivers, table: Table) -> Drivers:
        zones = len(self.study.zones)
        pairs = add_up(
            (zones, zones), (table.index("origin"), table.index("destination")), np.nan_to_num(table.rows.value)
        )
        kernels = Kernels((pairs + 1e-12 * (1 - np.eye(zones)),), np.zeros_like(drivers.kernels.of_column))
        return replace(drivers, kernels=kernels, attractiveness=np.ones_like(drivers.attractiveness))

    def _shaped(self, drivers: Drivers, table: Table, population: Array) -> tuple[Drivers, Array | None]:
        """Scale a component to a table by the rule of the accounts; for counts, also return the totals to meet."""
        ages, rates, lexis = self.study.ages, drivers.rates, Lexis(self.study.ages)
        component = _COMPONENT.get(table.kind, table.kind)
        table = by_mother(table) if component == "births" else table
        values = table.dense(len(self.study.zones))
        observed = ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0), np.nan)
        observed = observed if table.is_rate else observed * ages.step / table.spec.interval
        exposure = ages.step * lexis.people(population)
        years = exposure @ lexis.to_cohorts

        def scaled(current: Array, standard: Array, figures: Array = observed) -> Array:
            # A trace of a standard curve gives a shape to a component that the base period lacks.
            start = current[..., lexis.cohort] + 1e-9 * standard[..., lexis.age]
            return ratio(
                (scale_to(start, exposure, figures, table, lexis, exact=True) * exposure) @ lexis.to_cohorts, years
            )

        moving, none = STANDARD_MIGRATION(MID_AGES), np.zeros_like(years)
        entering, leaving = (
            rates.immigration + ratio(rates.immigrants, years),
            rates.emigration + ratio(rates.emigrants, years),
        )
        if component == "net_external":
            gain, loss = (
                scaled(entering + leaving, moving, np.maximum(sign * np.nan_to_num(observed), 0)) for sign in (1, -1)
            )
            return drivers.with_rates(
                immigrants=gain * years, emigrants=loss * years, immigration=none, emigration=none
            ), None
        if component in ("immigration", "emigration"):
            current, people = (entering, "immigrants") if component == "immigration" else (leaving, "emigrants")
            new = scaled(current, moving)
            return drivers.with_rates(
                **{component: new * table.is_rate, people: new * years * (not table.is_rate)}
            ), None
        if component == "births":
            drivers = drivers.with_rates(
                fertility=scaled(np.stack([rates.fertility, none[:, 0]], 1), standard_fertility())[:, 0]
            )
            observed = observed[:, :1]
        elif component == "deaths":
            drivers = drivers.with_rates(mortality=scaled(rates.mortality, np.ones(OLDEST)))
        elif component == "out_migration":
            drivers = replace(drivers, out_rates=scaled(drivers.out_rates, moving))
        return drivers, None if table.is_rate else observed.sum(axis=2, keepdims=True)
