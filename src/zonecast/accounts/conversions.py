"""Turning one kind of flow table into another."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import expm, logm

from zonecast._arrays import Array, ratio
from zonecast.accounts.base_period import population_at
from zonecast.schedules import regroup
from zonecast.study import Study, Table


def convert_interval(transitions: ArrayLike, years: float, to: float) -> Array:
    """Turn transitions over `years`, stayers on the diagonal, into those of the same people over `to` years.

        P(to) = exp(Q to),   Q = log(P(years)) / years

    This assumes that the chance of moving is steady and does not depend on earlier moves. Real movers
    return more often than that, so it overstates longer intervals and understates shorter ones.
    Negative rates, where no steady process gives the table exactly, are set to zero.
    """
    counts = np.asarray(transitions, dtype=float)
    start = counts.sum(axis=1, keepdims=True)
    return np.asarray(start * expm(to * steady_rates(ratio(counts, start) + np.diag(start[:, 0] == 0), years)))


def steady_rates(chances: Array, years: float) -> Array:
    """Return the rates a year, Q = log(P) / years, with none negative off the diagonal and rows that add up to zero."""
    rates = np.maximum(np.real(logm(chances)), 0) * (1 - np.eye(len(chances))) / years
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def three_face(pairs: ArrayLike, departures: ArrayLike, arrivals: ArrayLike, tolerance: float = 1e-9) -> Array:
    """Estimate origins x destinations x ages from flows without age and each zone's totals by age.

        M_ija = k_ij a_ia b_ja

    This has the most entropy of all arrays with the three faces (Willekens, Por and Raquillet 1981; Rees 1984,
    choices, section 7.4). `departures` and `arrivals` are zones x ages, and must add up as `pairs` do.
    """
    faces = {
        2: np.asarray(pairs, dtype=float),
        1: np.asarray(departures, dtype=float),
        0: np.asarray(arrivals, dtype=float),
    }
    flows = np.ones((*faces[2].shape, faces[1].shape[1]))
    for _ in range(2000):
        for axis, face in faces.items():
            flows *= np.expand_dims(ratio(face, flows.sum(axis=axis)), axis)
        if all(np.abs(flows.sum(axis=axis) - face).max() <= tolerance * face.max() for axis, face in faces.items()):
            return flows
    raise ValueError("no flows have these three faces: check that their totals agree, zone by zone and age by age")


def transitions_from_last_residence(migrants: Array | sparse.csr_array, end: Array) -> sparse.csr_array:
    """Estimate where people were at the start, from where they last lived (Rees 1984, which data, eq. 25 and 26).

        K_ik = sum over j != k of a_ij L_jk,   a_ij = L_ij / P_j

    `migrants` L is last residences x final zones with an empty diagonal, and `end` P the final populations.
    Those who came from j are taken to have reached j as its present residents did, in at most one earlier
    move. The diagonal of the result holds those who left and came back.
    """
    last = sparse.csr_array(migrants)
    end = np.maximum(end, last.sum(axis=0))
    admission = last * ratio(1, end) + sparse.diags_array(1 - ratio(last.sum(axis=0), end))
    return sparse.csr_array(admission @ last)


def as_transitions(table: Table, study: Study) -> Table:
    """Convert a flow table by last residence, cell by cell. Any other table comes back as it is."""
    if table.spec.measure != "last_residence" or not table.rows.value.any():
        return table
    labels, zones, parts = [name for name in ("year", "sex", "age") if table.has(name)], len(study.zones), []
    groups = table.open_ages
    ends = {y: regroup(population_at(study, y + table.spec.interval), study.ages.groups, groups) for y in table.years}
    for key, rows in table.rows.dropna().groupby(labels):
        cell = dict(zip(labels, key, strict=True))
        end = ends[cell["year"]][:, :, cell.get("age", 0)]
        last = sparse.csr_array((rows.value, (rows.origin, rows.destination)), shape=(zones, zones))
        moved = transitions_from_last_residence(last, end[:, cell["sex"]] if "sex" in cell else end.sum(axis=1)).tocoo()
        part = pd.DataFrame({**cell, "origin": moved.row, "destination": moved.col, "value": moved.data})
        # The table's own pairs stay, as zeros, so that no year is lost.
        parts += [part[part.origin != part.destination], rows.assign(value=0.0)]
    return replace(table, rows=pd.concat(parts).groupby([*labels, "origin", "destination"], as_index=False).sum())
