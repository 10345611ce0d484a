"""Planned populations: solving for the attractiveness that houses a given number of residents."""

from dataclasses import dataclass, field, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError, listing
from zonecast._warnings import warn
from zonecast.model import Model
from zonecast.model.drivers import Drivers
from zonecast.scenarios.scope import Placed

_LIMIT = 7.0  # of the log of the factor: attractiveness from a thousandth to a thousand times its own
_PRECISION = 1e-3  # of the planned difference
_UNNOTICED = 1e-5  # of the planned residents
_MOST_STEPS = 200  # a zone with most of the people responds less than Newton's step expects, and needs many


@dataclass(eq=False)
class Plans:
    """An adjustment that keeps zones' residents on their planned paths, period by period.

    `unplanned` holds zone totals by year with no plan at all. Plans that add or multiply build on those before
    them. A plan that sets a `value` keeps it, whatever other plans do to some of its zones or to a larger area.
    """

    model: Model
    plans: list[Placed]
    unplanned: dict[int, Array]
    _solved: dict[int, float] = field(default_factory=dict)
    _in_force: dict[int, list[tuple[Placed, float]]] = field(default_factory=dict)

    def __call__(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Return the drivers with the attractiveness that meets the plans at the period's end."""
        end = year + self.model.study.ages.step
        if not (targets := self._targets(end)):
            return drivers
        plans, target = [self.plans[number] for number in targets], np.array(list(targets.values()))
        members, cells = np.array([plan.zones for plan in plans], dtype=float), np.array([plan.cells for plan in plans])
        allowed = np.maximum(_PRECISION * np.abs(target - members @ self.unplanned[end]), 1e-7 * target + 0.01)

        # Newton's method on the log of each factor, from last period's.
        logs = np.array([self._solved.get(number, 0.0) for number in targets])
        for _ in range(_MOST_STEPS):
            changed = replace(drivers, attractiveness=drivers.attractiveness * np.exp(np.tensordot(logs, cells, 1)))
            accounts, tried = self.model.trial(changed, population, tolerance=1e-6), logs
            gap = target - members @ accounts.end.sum(axis=(1, 2))
            stuck = (np.abs(logs) >= _LIMIT) & (gap * logs > 0)
            if ((np.abs(gap) <= allowed) | stuck).all():
                break
            # Arrivals grow in proportion to the factor, but some of them leave again within the period.
            staying = accounts.in_migration / (1 + ratio(accounts.out_migration, 2 * accounts.at_risk))
            response = members @ (staying * cells).sum(axis=(2, 3)).T + 1e-9 * np.eye(len(plans))
            move = np.linalg.lstsq(response, np.where(stuck, 0, gap))[0]
            logs = np.clip(logs + np.log(np.clip(1 + move, 0.05, 20)), -_LIMIT, _LIMIT)
        self._solved |= dict(zip(targets, tried.tolist(), strict=True))
        self._in_force[year] = list(zip(plans, tried.tolist(), strict=True))
        for plan, residents, missing, limit in zip(plans, target, gap, allowed, strict=True):
            if abs(missing) > max(4 * limit, _UNNOTICED * residents) and end >= plan.end:
                self._report(plan, year, residents, residents - missing, plans)
        return changed

    def _targets(self, year: int) -> dict[int, float]:
        """Return the residents planned in a year, by the number of the last plan for each set of zones."""
        wanted, latest, fixed = self.unplanned[year].copy(), dict[bytes, int](), dict[int, float]()
        for number, plan in enumerate(self.plans):
            if not (reached := plan.reached(year)):
                continue
            fixed.pop(latest.get(plan.zones.tobytes(), -1), None)
            latest[plan.zones.tobytes()] = number
            total = wanted[plan.zones].sum()
            gain = plan.change.applied(total, reached) - total
            # The gain goes where no earlier plan has set the number, if there is such a zone.
            held = np.any([np.zeros_like(plan.zones), *(self.plans[other].zones for other in fixed)], axis=0)
            free = plan.zones & ~held if (plan.zones & ~held).any() else plan.zones
            wanted[free] += gain * ratio(wanted[free], wanted[free].sum(), 1 / free.sum())
            if plan.change.value is not None:
                fixed[number] = total + gain
        return {number: fixed.get(number, wanted[self.plans[number].zones].sum()) for number in latest.values()}

    def replay(self, drivers: Drivers, year: int, population: Array) -> Drivers:
        """Apply the factors already found for a period, without solving again: a plan does not foresee chance."""
        logs = sum(log * plan.cells for plan, log in self._in_force.get(year, ()))
        return replace(drivers, attractiveness=drivers.attractiveness * np.exp(logs))

    def _report(self, plan: Placed, year: int, residents: float, reached: float, plans: list[Placed]) -> None:
        study = self.model.study
        message = (
            f"{plan.where}: no attractiveness gives {residents:,.0f} residents in {year + study.ages.step}; the "
            f"nearest found is {reached:,.0f}, since attractiveness only redirects people who leave other zones."
        )
        if rivals := [other.where for other in plans if other is not plan and (other.zones & plan.zones).any()]:
            message += f" Its zones overlap those of {listing(rivals)}."
        if year < plan.end or year == plan.start:
            raise InputError(f"{message} Allow more years, plan a smaller change, or change migration too.")
        warn(message, study.zones.frame.index[plan.zones], topic=plan.where)
