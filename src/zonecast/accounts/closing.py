"""The four ways to make accounts meet the population counts (Rees 1984, choices, section 4)."""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts.accounts import Accounts

_OVERDISPERSION = 3  # people move as households, so counts vary more than Poisson ones
_SMOOTHING = 3  # years of age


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
    """
    if doubt.births and doubt.by_age:
        accounts = _with_births_from_infants(accounts, counted, doubt.births, steps)
    target = accounts.end + _credible(discrepancy(accounts, counted), accounts, steps, by_age=doubt.by_age)
    people = (accounts.start + np.maximum(target, 0)) / 2 + 1e-6
    moving = ratio((accounts.in_migration + accounts.out_migration).sum(axis=0), people.sum(axis=0))
    unrecorded = people * (doubt.unrecorded * moving + 1e-4)

    def adjusted(x: Array, shift: Array) -> Accounts:
        inward, outside = np.exp(x - shift), np.exp(doubt.external * x)
        return replace(
            accounts,
            in_migration=accounts.in_migration * inward,
            out_migration=accounts.out_migration / inward,
            immigration=accounts.immigration * outside + np.maximum(unrecorded * x, 0),
            emigration=accounts.emigration / outside + np.maximum(-unrecorded * x, 0),
            deaths=accounts.deaths * np.exp(-doubt.deaths * x),
        )

    # Newton's method. `shift` is the part of each cohort's x that is national, and so cannot be internal.
    x, shift = np.zeros_like(target), np.zeros_like(target[0])
    for _ in range(200):
        trial = adjusted(x, shift)
        gap, imbalance = target - trial.end, (trial.in_migration - trial.out_migration).sum(axis=0)
        if np.abs(gap).max() < 1e-7 and np.abs(imbalance).max() < 1e-7:
            break
        inner = trial.in_migration + trial.out_migration
        outside = np.exp(doubt.external * x)
        outer = doubt.external * (accounts.immigration * outside + accounts.emigration / outside)
        outer = outer + unrecorded + doubt.deaths * trial.deaths
        share = inner / (inner + outer)
        move = np.clip(ratio(imbalance + (share * gap).sum(axis=0), (share * outer).sum(axis=0)), -1, 1)
        x, shift = np.clip(x + np.clip((gap + inner * move) / (inner + outer), -2, 2), -30, 30), shift + move
    # Whatever a cell with no migration to scale still lacks is external.
    trial = adjusted(x, shift)
    gap = target - trial.end
    return replace(
        trial, immigration=trial.immigration + np.maximum(gap, 0), emigration=trial.emigration + np.maximum(-gap, 0)
    )


def _with_births_from_infants(accounts: Accounts, counted: Array, share: float, steps: int) -> Accounts:
    """Let the count of infants correct the births of zones that have no table of their own."""
    births, missing = accounts.births.sum(axis=1), discrepancy(accounts, counted)[:, :, 0].sum(axis=1)
    national = ratio(missing.sum(), births.sum())
    trust = steps * births / (steps * births + 50)
    factor = np.clip(1 + share * (national + trust * (ratio(missing, births) - national)), 0.2, 5)
    start = accounts.start.copy()
    start[:, :, 0] *= factor[:, None]
    return replace(accounts, start=start, births=accounts.births * factor[:, None])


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
