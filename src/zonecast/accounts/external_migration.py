"""Immigration and emigration of the base period."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.schedules.ages import MID_AGES
from zonecast.schedules.migration import STANDARD_MIGRATION

_DISAGREEMENT = 0.15  # of the moves in both directions


def external_migration(scaler: Scaler, assumptions: list[str]) -> tuple[Array, Array]:
    """Immigrants and emigrants per person-year on the grid.

    Net figures come last: what the gross ones leave unexplained is added to one side or the other.
    """
    study, shape = scaler.study, scaler.everywhere(STANDARD_MIGRATION(MID_AGES))
    gross = []
    for kind in ("immigration", "emigration"):
        rates = shape if study.of(kind) else np.zeros_like(shape)
        for table in scaler.in_order(study.of(kind)):
            rates = scaler.scale(rates, table)
        gross.append(rates)
    immigration, emigration = gross
    for table in scaler.in_order(study.of("net_external")):
        observed, exposure = scaler.observed(table)
        members = scaler.lexis.members(table)[0]
        gap = np.nan_to_num(observed - totals_like((immigration - emigration) * exposure, table, members))
        moves = np.nansum((immigration + emigration) * exposure)
        both_given = study.of("immigration") and study.of("emigration")
        if both_given and abs(gap.sum()) > _DISAGREEMENT * moves + np.sqrt(moves):
            warn(
                f"{table.spec.file} differs from immigration less emigration by "
                f"{gap.sum() / table.spec.interval:+,.0f} a year. The net figure is used. Remove whichever table is "
                "the less trusted."
            )
        added = shape * (ratio(gap, totals_like(shape * exposure, table, members)) @ members.T)
        immigration, emigration = immigration + np.maximum(added, 0), emigration + np.maximum(-added, 0)
    tables = study.of("immigration", "emigration", "net_external")
    if tables and not any(table.has("age") for table in tables):
        assumptions.append("International migration has no ages, and starts from the standard curve.")
    if tables and not any(table.has("zone") for table in tables):
        assumptions.append("International migration is given for the nation only, and is shared by population.")
    return immigration, emigration
