"""Mortality at the oldest ages, where differences between people fade and one open group hides many cohorts."""

from dataclasses import dataclass

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.rates import base_rates
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.study import Table

_PLATEAU = (0.25, 0.6)  # death rates a year, between which differences by sex and single age fade away
_CONVERGING_AGES = (50, 100)  # between which a zone's difference from the nation fades away
_NEWTON_STEPS = 8  # on a convex function, from a start that is already near
_MOST_LOG_RISK = 3  # twenty times the nation's either way; plain scaling supplies any more
_LEAST_RATIO = 1e-3  # of wanted to expected deaths, so that a zone with none has a finite step
_LEAST_SLOPE = 0.1  # of log deaths on log k, so that a zone with only the very old does not leap


def with_plateau(scaler: Scaler, rates: Array, table: Table) -> Array:
    """Even out deaths per person-year on the grid, within those cells of a table of death rates that are very high.

    The model curve supplies the differences by sex and single age that a table lacks. Real death rates level off
    at about 0.6 to 0.7 a year, so a curve scaled that high must not keep its slope. The rule is our own.
    """
    members = scaler.lexis.members(table)
    figures, exposure = scaler.observed(table)
    table_rates = np.nan_to_num(figures) @ members.T
    if table_rates.max() <= _PLATEAU[0]:
        return rates
    even = ratio(totals_like(rates * exposure, table, members), totals_like(exposure, table, members)) @ members.T
    return np.asarray(rates + np.interp(table_rates, _PLATEAU, (0, 1)) * (even - rates))


def with_convergence(scaler: Scaler, before: Array, after: Array) -> Array:
    """Move each zone's excess of deaths toward younger ages, after scaling to a table that has no ages.

        m(zone, x) = m_before(x) x national factor x k(zone) ^ w(x)

    w falls from 1 at age 50 to 0 at 100, since places differ far more in early deaths than among the very old. The
    relative risk k keeps the deaths that each zone and sex has `after` plain scaling. Rates are per person-year on the
    grid. The rule is our own.
    """
    people, weight = scaler.people, np.interp(scaler.lexis.age, _CONVERGING_AGES, (1, 0))
    deaths = (after * people).sum(axis=2, keepdims=True)
    national = before * ratio(deaths.sum(axis=0), (before * people).sum(axis=(0, 2))[:, None])
    log_risk = np.zeros_like(deaths)
    for _ in range(_NEWTON_STEPS):
        by_age = national * people * np.exp(log_risk * weight)
        expected = by_age.sum(axis=2, keepdims=True)
        slope = ratio((by_age * weight).sum(axis=2, keepdims=True), expected, 1.0)
        step = np.log(np.maximum(ratio(deaths, expected, 1.0), _LEAST_RATIO)) / np.maximum(slope, _LEAST_SLOPE)
        log_risk = np.clip(log_risk + step, -_MOST_LOG_RISK, _MOST_LOG_RISK)
    shape = national * np.exp(log_risk * weight)
    return np.asarray(shape * ratio(deaths, (shape * people).sum(axis=2, keepdims=True)))


@dataclass(frozen=True, eq=False)
class OpenAge:
    """Death rates on each side of the open age, as multiples of the one rate that the last two cohorts share.

    `below` is for the last half step before that age, and `above` for the open group. Both are zones x sexes.
    """

    below: Array
    above: Array


def around_open_age(scaler: Scaler, rates: Array, recorded: Accounts) -> OpenAge:
    """Compare death rates on the grid with those of the accounts that were made from them."""
    lexis, ages = scaler.lexis, recorded.ages
    shared = base_rates(recorded).mortality[..., -1]

    def relative(cells: Array) -> Array:
        mean = ratio((rates * scaler.people) @ cells, scaler.people @ cells)
        return ratio(mean, shared, 1.0)

    is_open = lexis.age >= ages.open_age
    return OpenAge(relative((lexis.cohort == len(ages) - 1) & ~is_open), relative(is_open))
