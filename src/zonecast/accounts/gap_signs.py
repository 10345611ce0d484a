"""What the gap between the tables and the population counts says of them, before it is closed."""

import numpy as np

from zonecast._arrays import Array, add_up, ratio
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.exposure import BasePeriod
from zonecast.accounts.outliers import beyond_chance
from zonecast.accounts.population_signs import jumping_zones
from zonecast.study import Study
from zonecast.study.cells import zone_names

_EXTERNAL = ("immigration", "emigration", "net_external")
_NATIONAL_GAP = 0.012  # a year, where tables give international migration; real ones miss by up to 0.3%
_INFERRED_EXTERNAL = 0.025  # a year, where none does; Iceland's boom reached 2%
_ZONE_GAP, _ZONE_GAP_A_YEAR = 0.1, 0.025  # of the log of a zone's count: in any base period, and for each of its years
_FEW_PEOPLE = 500  # added to each count, so that a village may swing
_BETTER_REVERSED = 0.4  # the share of the disagreement that is left when a table is read the other way
_MATERIAL_NET = 0.0005  # net moves a year for each person, over all zones
_UNBALANCED = 0.5  # between all arrivals and all departures


def check_gaps(study: Study, period: BasePeriod, recorded: Accounts, gap: Array | None) -> None:
    """Warn where the tables are far from the counts, or a zone's count jumps and they do not say why."""
    jumps = jumping_zones(study, period)
    people = recorded.start[..., 1:].sum(axis=(1, 2))
    by_zone = np.zeros_like(people) if gap is None else gap.sum(axis=(1, 2))
    yearly = by_zone.sum() / people.sum() / period.step
    limit = _NATIONAL_GAP if study.of(*_EXTERNAL) else _INFERRED_EXTERNAL
    if (
        abs(yearly) > limit
        and abs(by_zone.sum()) > beyond_chance(recorded.deaths.sum())
        and study.of("births", "fertility", "deaths", "mortality")
    ):
        warn(
            f"The count of {period.starts[-1] + period.step} is {abs(yearly):.1%} a year "
            f"{'above' if yearly > 0 else 'below'} "
            "what the tables lead to. Check each table's interval and times, and list any revised count under "
            "[population] breaks.",
            topic="national change",
        )
    expected, years = np.maximum(recorded.end.sum(axis=(1, 2)), 0), period.step * len(period.starts)
    apart = np.log((expected + by_zone + _FEW_PEOPLE).clip(1) / (expected + _FEW_PEOPLE)) * len(period.starts)
    apart = np.abs(apart - np.median(apart))
    far = apart > _ZONE_GAP + _ZONE_GAP_A_YEAR * years
    if gap is not None and study.of("flows", "in_migration"):  # a new town jumps, and its arrivals show it
        in_period = period.starts[-1] + period.step == study.base_year
        jumps = {zone: said for zone, said in jumps.items() if apart[zone] > _ZONE_GAP or not in_period}
    if odd := [*jumps, *(zone for zone in np.argsort(-apart) if far[zone] and zone not in jumps)]:
        names = zone_names(study.zones, np.array(odd))
        said = (
            f"{name} goes from {jumps[zone]}"
            if zone in jumps
            else f"{name} is {by_zone[zone] * len(period.starts):+,.0f} off"
            for zone, name in zip(odd, names, strict=True)
        )
        carried = ", and the projection carries that on as migration" if gap is not None else ""
        warn(
            f"The counts change by more than the tables explain{carried}: {listing(said, 4)}. If a boundary moved or a "
            "count was revised, list the year under [population] breaks, or join the zones with merge.",
            study.zones.frame.index[odd],
        )


def check_direction(study: Study, period: BasePeriod, recorded: Accounts, gap: Array | None, excess: float) -> None:
    """Warn of migration that would agree far better with the other tables, or the counts, if it ran the other way."""
    zones, material = len(study.zones), _MATERIAL_NET * study.totals.sum()
    if abs(np.log1p(max(excess, -0.999))) > np.log1p(_UNBALANCED):
        warn(
            f"Internal arrivals are {1 + excess:,.3g} times departures, and the difference counts as international. "
            "Check that in_migration and out_migration cover the same zones, ages and years."
        )
    totals = {}
    for kind in ("in_migration", "out_migration"):
        for table in study.of(kind)[-1:]:
            years = period.years_of(table)
            totals[kind] = np.nansum(table.during(years).dense(zones), axis=(0, 2, 3))
    for table in study.of("flows") if totals else []:
        years = period.years_of(table)
        rows = table.during(years).rows.dropna()
        arriving, leaving = (
            add_up((zones,), (rows[end].to_numpy(),), rows.value.to_numpy()) for end in ("destination", "origin")
        )
        as_read = {"in_migration": arriving, "out_migration": leaving}
        reversed_ = {"in_migration": leaving, "out_migration": arriving}
        misses = [
            sum(
                np.abs(ratio(flows[kind], flows[kind].sum()) - ratio(total, total.sum())).sum()
                for kind, total in totals.items()
            )
            for flows in (as_read, reversed_)
        ]
        net = np.abs(arriving - leaving).sum()
        if misses[1] < _BETTER_REVERSED * misses[0] and net > max(
            material * len(years) * table.spec.interval, beyond_chance(zones * leaving.sum()) / 2
        ):
            warn(
                f"{table.spec.file} looks transposed: its departures match the in_migration totals, and its arrivals "
                "the "
                'out_migration ones. Swap them with columns = { origin = "...", destination = "..." }, or rows for a '
                "matrix.",
                topic="direction",
            )
    if gap is None or zones < 3 or not study.of("flows", "in_migration", "out_migration"):
        return
    people, by_zone = recorded.start.sum(axis=(1, 2)), gap.sum(axis=(1, 2))
    by_zone = by_zone - people * by_zone.sum() / people.sum()
    net = (recorded.in_migration - recorded.out_migration).sum(axis=(1, 2))
    if (
        np.abs(by_zone + 2 * net).sum() < _BETTER_REVERSED * np.abs(by_zone).sum()
        and np.abs(net).sum() > material * period.step
    ):
        files = listing(table.spec.file for table in study.of("in_migration", "out_migration") or study.of("flows"))
        warn(
            f"{files}: migration looks transposed, since the zones that gain by it are those that lose between the "
            "counts. Check which end of a move is the origin, and which the destination.",
            topic="direction",
        )
