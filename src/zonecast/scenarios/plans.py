"""Planned populations: solving for the attractiveness that houses a given number of residents."""

from dataclasses import dataclass, field, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast.scenarios.drivers import Drivers
from zonecast.scenarios.model import Model
from zonecast.scenarios.placing import Placed

_LIMIT = 7.0  # of the log of the factor: attractiveness from a thousandth to a thousand times its own
_PRECISION = 1e-3  # of the planned difference


@dataclass(eq=False)
class Plans:
    """An adjustment that keeps zones' residents on their planned paths, period by period.

    `unplanned` holds zone totals by year with no plan at all. Plans for the same zones build on each other.
    """

    model: Model
    plans: list[Placed]
    unplanned: dict[int, Array]
    warnings: list[str] = field(default_factory=list)
    _solved: dict[int, float] = field(default_factory=dict)
    _in_force: dict[int, list[tuple[Placed, float]]] = field(default_factory=dict)

    def __call__(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Return the drivers with the attractiveness that meets the plans at the period's end."""
        end = year + self.model.study.ages.step
        wanted, areas = self.unplanned[end].copy(), {}
        for number, plan in enumerate(self.plans):
            if reached := plan.reached(end):
                total = wanted[plan.zones].sum()
                gain = plan.change.applied(total, reached) - total
                wanted[plan.zones] += gain * ratio(wanted[plan.zones], total, 1 / plan.zones.sum())
                areas[plan.zones.tobytes()] = number
        if not areas:
            return drivers
        plans = [self.plans[number] for number in areas.values()]
        members, cells = np.array([plan.zones for plan in plans], dtype=float), np.array([plan.cells for plan in plans])
        target = members @ wanted
        allowed = np.maximum(_PRECISION * np.abs(target - members @ self.unplanned[end]), 1e-7 * target + 0.01)

        # Newton's method on the log of each factor, from last period's.
        logs = np.array([self._solved.get(number, 0.0) for number in areas.values()])
        for _ in range(40):
            changed = replace(drivers, attractiveness=drivers.attractiveness * np.exp(np.tensordot(logs, cells, 1)))
            accounts = self.model.trial(changed, population, tolerance=1e-6)
            gap = target - members @ accounts.end.sum(axis=(1, 2))
            stuck = (np.abs(logs) >= _LIMIT) & (gap * logs > 0)
            if ((np.abs(gap) <= allowed) | stuck).all():
                break
            # Arrivals grow in proportion to the factor, but some of them leave again within the period.
            staying = accounts.in_migration / (1 + ratio(accounts.out_migration, 2 * accounts.at_risk))
            response = members @ (staying * cells).sum(axis=(2, 3)).T + 1e-9 * np.eye(len(plans))
            move = np.linalg.lstsq(response, np.where(stuck, 0, gap))[0]
            logs = np.clip(logs + np.log(np.clip(1 + move, 0.05, 20)), -_LIMIT, _LIMIT)
        self._solved |= dict(zip(areas.values(), logs.tolist(), strict=True))
        self._in_force[year] = list(zip(plans, logs.tolist(), strict=True))
        for plan, residents, missing, limit in zip(plans, target, gap, allowed, strict=True):
            if abs(missing) > 4 * limit and end >= plan.end:
                self._report(plan, year, end, residents, residents - missing)
        return changed

    def replay(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Apply the factors already found for a period, without solving again: a plan does not foresee chance."""
        logs = sum(log * plan.cells for plan, log in self._in_force.get(year, ()))
        return replace(drivers, attractiveness=drivers.attractiveness * np.exp(logs))

    def _report(self, plan: Placed, year: int, end: int, residents: float, reached: float) -> None:
        message = (
            f"{plan.where}: no attractiveness gives {residents:,.0f} residents in {end}; the nearest found is "
            f"{reached:,.0f}, since attractiveness only redirects people who leave other zones."
        )
        if year < plan.end or year == plan.start:
            raise InputError(f"{message} Allow more years, plan a smaller change, or change migration too.")
        if not any(warning.startswith(f"{plan.where}:") for warning in self.warnings):
            self.warnings.append(message)
