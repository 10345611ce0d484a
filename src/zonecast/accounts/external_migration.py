"""Immigration and emigration of the base period."""

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._warnings import warn
from zonecast.accounts.scaling import Scaler, totals_like
from zonecast.schedules import STANDARD_MIGRATION
from zonecast.schedules.ages import MID_AGES
from zonecast.study import Table
from zonecast.study.standard_events import OF_EXTERNAL

_DISAGREEMENT = 0.15  # of the moves in both directions, by which a net figure may differ from them; surveys err so much


def external_migration(scaler: Scaler, assumptions: list[str]) -> tuple[Array, Array]:
    """Return immigrants and emigrants per person-year, on the Lexis grid.

    Each starts as the standard curve of migration, and is scaled to its tables. Net figures come last.
    """
    study, standard = scaler.study, scaler.everywhere(STANDARD_MIGRATION(MID_AGES))

    def gross_rates(kind: str) -> Array:
        tables = scaler.in_order(study.of(kind))
        return scaler.scale_in_turn(standard, tables) if tables else np.zeros_like(standard)

    immigration, emigration = gross_rates("immigration"), gross_rates("emigration")
    for table in scaler.in_order(study.of("net_external")):
        net = _unexplained_net(scaler, table, immigration, emigration, standard)
        immigration, emigration = immigration + np.maximum(net, 0), emigration + np.maximum(-net, 0)
    tables = study.of(*OF_EXTERNAL)
    if tables and not any(table.has("age") for table in tables):
        assumptions.append("International migration has no ages, and starts from the standard curve.")
    if tables and not any(table.has("zone") for table in tables):
        assumptions.append("International migration is given for the nation only, and is shared by population.")
    return immigration, emigration


def _unexplained_net(scaler: Scaler, table: Table, immigration: Array, emigration: Array, standard: Array) -> Array:
    """Return a table's net migration less that of the gross rates, as rates in the shape of the `standard` curve."""
    observed, exposure = scaler.observed(table)
    members = scaler.lexis.members(table)
    unexplained = np.nan_to_num(observed - totals_like((immigration - emigration) * exposure, table, members))
    moves = np.nansum((immigration + emigration) * exposure)
    both_are_given = scaler.study.of("immigration") and scaler.study.of("emigration")
    if both_are_given and abs(unexplained.sum()) > _DISAGREEMENT * moves + np.sqrt(moves):
        warn(
            f"{table.spec.file} differs from immigration less emigration by "
            f"{unexplained.sum() / table.spec.interval:+,.0f} a year. The net figure is used. Remove whichever table "
            "is the less trusted."
        )
    return np.asarray(standard * (ratio(unexplained, totals_like(standard * exposure, table, members)) @ members.T))
