"""Counts that a [future] table asks for: when they are in force, how they are met, and the warning if they are not."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.accounts import Accounts
from zonecast.model.drivers import Drivers, Trial
from zonecast.schedules.fertility import of_women
from zonecast.study import Study, Table

MOST_MOVES = 10.0
"""Moves per person-year. A count that needs more has not the people."""

MOST_PASSES = 100
"""Of any search for the drivers that meet a table. One that can be met needs a few."""

PRECISION = 1e-7
"""The share by which a figure that is met may still differ; a hundred times the step's own tolerance."""

_SOLVED = ("births", "deaths", "out_migration")  # the rest are set as counts, or solved as they are applied
_ENDS_OF_FLOWS = {"flows": "out_migration", "arriving_flows": "in_migration"}
_LARGEST_STEP = 5.0  # of a factor in one pass, since events rise more slowly than their rate
_LARGEST_FACTOR = 200.0  # on rates already scaled to the table; only a count that has not the people needs more
_MISSED = 0.005  # of a count, and at least a person; a smaller miss is within the rounding of a table

_CAUSES = {
    "births": "There are too few women of those ages",
    "deaths": "There are too few people of those ages",
    "out_migration": "There are too few people of those ages",
    "flows": "There are too few people of those ages",
    "emigration": "There are too few people of those ages",
    "in_migration": "Arrivals must equal departures, and nobody arrives from their own zone",
}


def years_in_force(table: Table, start: int, step: int) -> dict[int, float]:
    """Return the share of a period that falls to each of a table's years. Before its first year, none is in force."""
    weights: dict[int, float] = {}
    for year in range(start, start + step):
        if year >= table.years[0]:
            latest = max(listed for listed in table.years if listed <= year)
            weights[latest] = weights.get(latest, 0) + 1 / step
    return weights


@dataclass(frozen=True, eq=False)
class Target:
    """`totals` of a component for one period, as zones (or 1) x sexes (or 1) x 1.

    `share` is the part of the events, by zone, sex and cohort, that the table speaks of; NaN where that is not known.
    """

    table: Table
    component: str
    totals: Array
    share: Array

    @property
    def ends(self) -> int:
        """The year from which the table's figures merely hold."""
        return self.table.years[-1] + self.table.spec.interval

    def found(self, accounts: Accounts) -> Array:
        """Add up a projected period's events to the totals' detail."""
        if self.component == "net_external":
            events = accounts.immigration - accounts.emigration
        elif self.component == "births":
            events = of_women(accounts.births)
        else:
            events = getattr(accounts, _ENDS_OF_FLOWS.get(self.component, self.component))
        axes = tuple(axis for axis, length in enumerate(self.totals.shape) if length == 1)
        return np.asarray((events * self.share).sum(axis=axes, keepdims=True))


def meet(targets: list[Target], drivers: Drivers, population: Array, trial: Trial) -> Drivers:
    """Scale each table's part of the rates by wanted / found until its counts come true. Later tables prevail.

    The targets' shares are kept up to date in place.
    """
    solved = [target for target in targets if target.component in _SOLVED]
    if not solved:
        return drivers
    total_factors = [np.ones_like(target.totals) for target in solved]
    for _ in range(MOST_PASSES):
        worst_miss, scaled_components = 0.0, set[str]()
        accounts = trial(drivers, population)
        for target, total_factor in zip(solved, total_factors, strict=True):
            if target.component in scaled_components:
                accounts = trial(drivers, population)
            scaled_components.add(target.component)
            found = target.found(accounts)
            step = np.clip(ratio(target.totals, found, 1.0), 1 / _LARGEST_STEP, _LARGEST_STEP)
            step = np.clip(step, 1 / _LARGEST_FACTOR / total_factor, _LARGEST_FACTOR / total_factor)
            total_factor *= step
            factor = 1 + target.share * (step - 1)
            target.share[...] *= step / factor
            drivers = drivers.scaled(target.component, factor)
            worst_miss = max(worst_miss, float(np.max(np.abs(step - 1) * found / (target.totals + 1))))
        if worst_miss < PRECISION:
            break
    return drivers


def report_missed(targets: list[Target], accounts: Accounts, study: Study, year: int) -> None:
    """Warn, once for each table, of counts that did not come true."""
    for target in targets:
        table, found, wanted = target.table, target.found(accounts), target.totals
        miss = np.nan_to_num(np.abs(found - wanted))
        missed = miss > _MISSED * np.abs(wanted) + 1
        if not missed.any():
            continue
        worst = np.unravel_index(np.argmax(miss * missed), miss.shape)
        zones = study.zones.frame.name[missed.any(axis=(1, 2))] if len(wanted) == len(study.zones) else None
        place = "" if zones is None else f" in {listing(zones, 4)}"
        cause = "Another [future] table sets the same people."
        if target.component in _CAUSES:
            cause = f"{_CAUSES[target.component]}; or another [future] table sets the same people."
        warn(
            f"{table.spec.file}: its {table.kind.replace('_', ' ')} from {year} cannot be met{place}: "
            f"{found[worst]:,.0f} in the step, against {wanted[worst]:,.0f}. {cause}",
            () if zones is None else zones.index,
            topic=f"{table.spec.file} is not met",
        )
