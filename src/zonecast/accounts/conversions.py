"""Turning one kind of flow table into another."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import expm, logm

from zonecast._arrays import Array, ratio
from zonecast._errors import InputError
from zonecast.accounts.history.counts import Counts
from zonecast.schedules import regroup
from zonecast.study import Table

_MOST_PASSES = 2000  # of fitting three faces, which is slow where many pairs are empty


def convert_interval(transitions: ArrayLike, years: float, to: float) -> Array:
    """Turn transitions over one interval into those of the same people over another, as in a Markov process.

        P(to) = exp(Q to),   Q = log(P(years)) / years

    P holds the chances of ending in each zone. This assumes that the chance of moving is steady and does not depend
    on earlier moves. Real movers return more often than that, so it overstates longer intervals and understates
    shorter ones. Negative rates, where no steady process gives the table exactly, are set to zero.

    Parameters
    ----------
    transitions
        People, as origins x destinations, with stayers on the diagonal.
    years
        The interval that they cover.
    to
        The interval wanted, in years.

    Returns
    -------
    array
        People, as origins x destinations.

    Examples
    --------
    In two years, 0.9 x 0.1 + 0.1 x 0.9 of each zone's people are in the other:

    >>> from zonecast.accounts import convert_interval
    >>> convert_interval([[90, 10], [10, 90]], years=1, to=2).round(6).tolist()
    [[82.0, 18.0], [18.0, 82.0]]
    """
    counts = np.asarray(transitions, dtype=float)
    start = counts.sum(axis=1, keepdims=True)
    chances = ratio(counts, start) + np.diag(start[:, 0] == 0)  # nobody leaves an empty zone
    return np.asarray(start * expm(to * steady_rates(chances, years)))


def steady_rates(chances: Array, years: float) -> Array:
    """Return the rates a year, Q = log(P) / years, with none negative off the diagonal and rows that add up to zero."""
    rates = np.maximum(np.real(logm(chances)), 0) * (1 - np.eye(len(chances))) / years
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def three_face(pairs: ArrayLike, departures: ArrayLike, arrivals: ArrayLike, tolerance: float = 1e-9) -> Array:
    """Estimate flows by age from flows without age and each zone's totals by age.

        M_ija = k_ij a_ia b_ja

    This has the most entropy of all arrays with those three faces (Willekens, Por and Raquillet 1981; Rees 1984,
    choices, section 7.4). It is found by scaling to each face in turn.

    Parameters
    ----------
    pairs
        People, as origins x destinations.
    departures, arrivals
        People, as zones x ages. They must add up as `pairs` do.
    tolerance
        The largest miss allowed, as a share of a face's largest figure.

    Returns
    -------
    array
        People, as origins x destinations x ages.

    Examples
    --------
    >>> from zonecast.accounts import three_face
    >>> flows = three_face([[0, 30], [20, 0]], departures=[[10, 20], [5, 15]], arrivals=[[5, 15], [10, 20]])
    >>> flows[0, 1].round(6).tolist()
    [10.0, 20.0]
    """
    faces = {  # by the axis that each adds up
        2: np.asarray(pairs, dtype=float),
        1: np.asarray(departures, dtype=float),
        0: np.asarray(arrivals, dtype=float),
    }
    flows = np.ones((*faces[2].shape, faces[1].shape[1]))
    for _ in range(_MOST_PASSES):
        for axis, face in faces.items():
            flows *= np.expand_dims(ratio(face, flows.sum(axis=axis)), axis)
        if all(np.abs(flows.sum(axis=axis) - face).max() <= tolerance * face.max() for axis, face in faces.items()):
            return flows
    raise InputError("No flows have these three faces. Check that their totals agree, zone by zone and age by age.")


def transitions_from_last_residence(migrants: Array | sparse.csr_array, end: Array) -> sparse.csr_array:
    """Estimate where people were at the start, from where they last lived (Rees 1984, which data, eq. 25 and 26).

        K_ik = sum over j != k of a_ij L_jk,   a_ij = L_ij / P_j,   a_jj = 1 - sum over i != j of a_ij

    Those who came from j are taken to have reached j as its present residents did, in at most one earlier move.

    Parameters
    ----------
    migrants
        L: people, as last residences x final zones, with an empty diagonal.
    end
        P: the final population of each zone.

    Returns
    -------
    sparse array
        K: people, as initial x final zones. The diagonal holds those who left and came back.

    Examples
    --------
    A tenth of the first zone's people came from the second, so a tenth of those who left it were going back:

    >>> import numpy as np
    >>> from zonecast.accounts import transitions_from_last_residence
    >>> transitions_from_last_residence(np.array([[0, 20], [10, 0]]), np.array([100, 100])).toarray().tolist()
    [[2.0, 18.0], [8.0, 2.0]]
    """
    last = sparse.csr_array(migrants)
    end = np.maximum(end, last.sum(axis=0))
    share_who_stayed = 1 - ratio(last.sum(axis=0), end)
    admission = last * ratio(1, end) + sparse.diags_array(share_who_stayed)  # eq. 25
    return sparse.csr_array(admission @ last)  # eq. 26


def as_transitions(table: Table, counts: Counts) -> Table:
    """Convert a flow table by last residence, cell by cell. Any other table comes back as it is."""
    if table.spec.measure != "last_residence" or not table.rows.value.any():
        return table
    labels = [name for name in ("year", "sex", "age") if table.has(name)]
    zones, parts = counts.people.shape[1], []
    ends = {
        year: regroup(counts.at(year + table.spec.interval), counts.ages.groups, table.open_ages)
        for year in table.years
    }
    for key, rows in table.rows.dropna().groupby(labels):
        cell = dict(zip(labels, key, strict=True))
        end = ends[cell["year"]][:, :, cell.get("age", 0)]
        end = end[:, cell["sex"]] if "sex" in cell else end.sum(axis=1)
        last = sparse.csr_array((rows.value, (rows.origin, rows.destination)), shape=(zones, zones))
        moved = transitions_from_last_residence(last, end).tocoo()
        part = pd.DataFrame({**cell, "origin": moved.row, "destination": moved.col, "value": moved.data})
        # The table's own pairs stay, as zeros, so that no year is lost.
        parts += [part[part.origin != part.destination], rows.assign(value=0.0)]
    return replace(table, rows=pd.concat(parts).groupby([*labels, "origin", "destination"], as_index=False).sum())
