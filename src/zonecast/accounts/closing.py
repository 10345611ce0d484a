"""The four ways to make accounts meet the population counts (Rees 1984, choices, section 4)."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast._roots import increasing_root
from zonecast.accounts.accounts import Accounts

_OVERDISPERSION = 3  # people move as households, so counts vary more than Poisson ones
_SMOOTHING = 3  # years of age
_NOBODY = 1e-6  # people, so that an empty cell can still take migrants
_LEAST_UNRECORDED = 1e-4  # of a cohort, so that a study in which nobody moves can still be closed
_DEATHS_FOLLOW = 4.0  # the largest x that acts on deaths: a fifth either way, where zones have their own table
_WIDEST = 60.0  # of x; exp(60) makes a whole nation out of the least trace of migration
_PRECISION = 1e-11  # of a cell's people
_UNMET = 1e-7  # of all people; far above the precision, and far below anything that matters
_HALF_CREDIBLE_BIRTHS = 50  # at this many births, a zone's own infants and the nation's weigh the same
_MOST_CORRECTION = 5  # of births; beyond it, the infants were not born there


@dataclass(frozen=True)
class Doubt:
    """How readily each component gives way, where internal migration is 1.

    `unrecorded` is external migration that no table holds, relative to internal migration. `births` is the share
    of the infants' discrepancy put down to births. `by_age` is false if the counts' ages are only assumed.
    """

    external: float
    unrecorded: float
    deaths: float
    births: float
    by_age: bool


def discrepancy(accounts: Accounts, counted: Array) -> Array:
    """Return the counted population less the accounts' end, by cohort. The last two share the open group."""
    end = np.concatenate([counted, counted[..., -1:]], axis=-1)
    oldest = accounts.start[..., -2:]
    end[..., -2:] *= ratio(oldest, oldest.sum(axis=-1, keepdims=True), 0.5)
    return np.asarray(end - accounts.end)


def backcast(accounts: Accounts, counted: Array) -> Accounts:
    """Keep the final count and the components, and infer the start, births included."""
    start = np.maximum(accounts.start + discrepancy(accounts, counted), 0)
    births = accounts.births * ratio(start[:, :, 0].sum(axis=1), accounts.births.sum(axis=1))[:, None]
    return replace(accounts, start=start, births=births)


def emigration_as_residual(accounts: Accounts, counted: Array) -> Accounts:
    """Keep both counts, and let emigration be what is left. Where that is negative it adds to immigration."""
    emigration = accounts.emigration - discrepancy(accounts, counted)
    immigration = accounts.immigration + np.maximum(-emigration, 0)
    return replace(accounts, emigration=np.maximum(emigration, 0), immigration=immigration)


def constrained(accounts: Accounts, counted: Array, doubt: Doubt, steps: int) -> Accounts:
    """Keep both counts, changing the components as little as possible. The accounts average `steps` intervals.

    As in Rees's biproportional fit (eq. 18 and 19), entries to a cell are multiplied by exp(x) and exits by
    exp(-x), while each cohort's arrivals stay equal to its departures. Every zone's total is met exactly.

    A cell's end rises with its x, and a cohort's departures less its arrivals rise with its `shift`, the part of x
    that is national and so cannot be internal. Each has therefore one root, which a bracketed search always finds.
    """
    if doubt.births and doubt.by_age:
        accounts = _with_births_from_infants(accounts, counted, doubt.births, steps)
    target = accounts.end + _credible(discrepancy(accounts, counted), accounts, steps, by_age=doubt.by_age)
    people = (accounts.start + np.maximum(target, 0)) / 2 + _NOBODY
    moving = ratio((accounts.in_migration + accounts.out_migration).sum(axis=0), people.sum(axis=0))
    unrecorded = people * (doubt.unrecorded * moving + _LEAST_UNRECORDED)
    tolerance = _PRECISION * (people + accounts.in_migration + accounts.immigration)
    x = np.zeros_like(target)

    def imbalance(shift: Array) -> tuple[Array, Array]:
        nonlocal x

        def excess(x: Array) -> tuple[Array, Array]:
            trial, internal_slope, other_slope = _adjusted(accounts, unrecorded, doubt, x, shift)
            return trial.end - target, internal_slope + other_slope

        x = increasing_root(excess, x, _WIDEST, tolerance)
        trial, internal_slope, other_slope = _adjusted(accounts, unrecorded, doubt, x, shift)
        slope = internal_slope * other_slope / (internal_slope + other_slope)
        return (trial.out_migration - trial.in_migration).sum(axis=0), slope.sum(axis=0)

    shift = increasing_root(imbalance, np.zeros_like(target[0]), _WIDEST, 10 * tolerance.sum(axis=0))
    closed = _adjusted(accounts, unrecorded, doubt, x, shift)[0]
    unmet = np.abs(closed.end - target).sum() + np.abs((closed.in_migration - closed.out_migration).sum(axis=0)).sum()
    if not unmet <= _UNMET * people.sum():
        raise InputError(
            "The accounts did not converge on the population counts. Look for a fault in the tables with "
            '`zonecast check`, after setting [model] accounts = "forecast", which needs no closing.'
        )
    return closed


def _adjusted(
    accounts: Accounts, unrecorded: Array, doubt: Doubt, x: Array, shift: Array
) -> tuple[Accounts, Array, Array]:
    """Return the accounts at some x, and how fast their end rises with x through internal migration and otherwise."""
    internal, external = np.exp(x - shift), np.exp(doubt.external * x)
    immigration, emigration = accounts.immigration * external, accounts.emigration / external
    # Where few people move, x can be very large, and deaths must not follow it all the way.
    saturation = np.tanh(x / _DEATHS_FOLLOW)
    deaths = accounts.deaths * np.exp(-doubt.deaths * _DEATHS_FOLLOW * saturation)
    net_unrecorded = unrecorded * np.sinh(x)
    trial = replace(
        accounts,
        in_migration=accounts.in_migration * internal,
        out_migration=accounts.out_migration / internal,
        immigration=immigration + np.maximum(net_unrecorded, 0),
        emigration=emigration + np.maximum(-net_unrecorded, 0),
        deaths=deaths,
    )
    other_slope = doubt.external * (immigration + emigration) + unrecorded * np.cosh(x)
    other_slope += doubt.deaths * deaths * (1 - saturation**2)
    return trial, trial.in_migration + trial.out_migration, other_slope


def _with_births_from_infants(accounts: Accounts, counted: Array, share: float, steps: int) -> Accounts:
    """Let the count of infants correct the births of zones that have no table of their own for the base period."""
    births, missing = accounts.births.sum(axis=1), discrepancy(accounts, counted)[:, :, 0].sum(axis=1)
    national = ratio(missing.sum(), births.sum())
    credibility = steps * births / (steps * births + _HALF_CREDIBLE_BIRTHS)
    factor = 1 + share * (national + credibility * (ratio(missing, births) - national))
    factor = np.clip(factor, 1 / _MOST_CORRECTION, _MOST_CORRECTION)
    start, deaths = accounts.start.copy(), accounts.deaths.copy()
    start[:, :, 0] *= factor[:, None]
    deaths[:, :, 0] *= factor[:, None]
    return replace(accounts, start=start, deaths=deaths, births=accounts.births * factor[:, None])


def _credible(gap: Array, accounts: Accounts, steps: int, *, by_age: bool) -> Array:
    """Shrink each cell's discrepancy toward an even share of its zone's and its cohort's, keeping those totals.

    Chance gives a cell a variance in proportion to its events. It keeps the share of its discrepancy that the
    variance beyond chance, among all zones of that age, makes credible; the rest is spread over nearby ages.
    """
    events = (
        accounts.deaths + accounts.in_migration + accounts.out_migration + accounts.immigration + accounts.emigration
    )
    events = events + 1e-3 * accounts.start + 1e-9

    def shared(gap: Array) -> Array:
        spread = np.zeros_like(gap)
        for _ in range(20 if by_age else 1):
            for axes in ((0,), (1, 2))[not by_age :]:
                spread += events * (gap - spread).sum(axis=axes, keepdims=True) / events.sum(axis=axes, keepdims=True)
        return spread

    def believed(own: Array, events: Array) -> Array:
        noise = _OVERDISPERSION * events / steps
        between = np.maximum(((own**2 - noise) / events).sum(axis=(0, 1)), 0) / events.sum(axis=(0, 1))
        # A cell far beyond chance, such as a campus or a prison, is believed on its own evidence.
        signal = between * events**2 + np.maximum(own**2 - 4 * noise, 0)
        return np.asarray(own * signal / (signal + noise))

    kept = shared(gap)
    if by_age:
        both_sexes = events.sum(axis=1, keepdims=True)
        kept += believed((gap - kept).sum(axis=1, keepdims=True), both_sexes) * events / both_sexes
        kept += believed(gap - kept, events)
        ages = accounts.ages.cohort_ages
        nearby = np.exp(-0.5 * ((ages[:, None] - ages) / _SMOOTHING) ** 2)
        kept += events * ((gap - kept) @ nearby) / (events @ nearby)
    # No cohort may end below zero; what that adds is taken from the others.
    for _ in range(10):
        kept = np.maximum(kept + shared(gap - kept), -accounts.end)
    room = np.maximum(accounts.end + kept, 0)
    return np.asarray(kept + room * ratio((gap - kept).sum(axis=(1, 2)), room.sum(axis=(1, 2)))[:, None, None])
