"""From migrants by place of last residence to transitions."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from zonecast._arrays import Array, ratio
from zonecast.accounts.exposure import population_at
from zonecast.schedules.graduation import regroup
from zonecast.study import Study, Table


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
