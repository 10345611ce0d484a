"""What the gap between the tables and the population counts says of them, before it is closed."""

import numpy as np

from zonecast._arrays import Array, ratio, worst_first
from zonecast._errors import listing
from zonecast._warnings import warn
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.base_period import BasePeriod
from zonecast.accounts.levels import cohort_life_expectancy, national_rates
from zonecast.accounts.rates import base_rates
from zonecast.accounts.vital_signs.limits import LIFE_EXPECTANCY, NET_EXTERNAL
from zonecast.accounts.vital_signs.of_population import jumping_zones
from zonecast.accounts.vital_signs.outliers import beyond_chance, totals_by_zone
from zonecast.study import Study, Table
from zonecast.study.cells import zone_names

_NATIONAL_GAP = 0.006  # a year, where tables give international migration; real ones miss by up to 0.3%
_INFERRED_EXTERNAL = 0.025  # a year, where they do not; Iceland's boom reached 2%
_ZONE_GAP, _ZONE_GAP_A_YEAR = 0.1, 0.025  # of the log of a zone's count: in any base period, and for each of its years
_FEW_PEOPLE = 500  # added to each count, so that a village may swing
_FEW_DEATHS = 100  # below which chance moves life expectancy by years
_BETTER_REVERSED = 0.4  # the share of the disagreement that is left when a table is read the other way
_MATERIAL_NET = 0.0005  # net moves a year for each person, over all zones
_FEWEST_ZONES = 4  # with fewer, errors in the counts mirror migration by chance
_UNBALANCED = 1.5  # between all arrivals and all departures


def check_accounts(study: Study, period: BasePeriod, recorded: Accounts, gap: Array | None, excess: float) -> None:
    """Warn of whatever is unlikely in the accounts that the tables give, and in their `gap` to any final count.

    `excess` is the share by which the tables' internal arrivals exceed their departures.
    """
    _check_internal_totals(study, period, excess)
    _check_net_external(study, period, recorded)
    _check_life_expectancy(study, period, recorded)
    if gap is not None:
        _check_national_gap(study, period, recorded, gap)
        _check_direction(study, period, recorded, gap)
    _check_zone_gaps(study, period, recorded, gap)


def _check_national_gap(study: Study, period: BasePeriod, recorded: Accounts, gap: Array) -> None:
    """Warn if the tables lead far from the nation's count."""
    yearly = gap.sum() / recorded.population.sum() / period.step
    external_is_given = study.of("net_external") or (study.of("immigration") and study.of("emigration"))
    is_far = abs(yearly) > (_NATIONAL_GAP if external_is_given else _INFERRED_EXTERNAL)
    has_vital_tables = study.of("births", "fertility", "deaths", "mortality")
    if is_far and has_vital_tables and abs(gap.sum()) > beyond_chance(recorded.deaths.sum() + recorded.births.sum()):
        warn(
            f"The count of {period.end} is {abs(yearly):.1%} a year "
            f"{'above' if yearly > 0 else 'below'} what the tables lead to. Check each table's interval and times, "
            "and that immigration and emigration are not swapped. List any revised count under [population] breaks.",
            topic="national change",
        )


def _check_net_external(study: Study, period: BasePeriod, recorded: Accounts) -> None:
    """Warn of gross tables that are each likely, and together are not."""
    net = (recorded.immigration - recorded.emigration).sum()
    yearly = abs(net) / recorded.population.sum() / period.step
    tables = study.of("immigration", "emigration")
    if tables and not NET_EXTERNAL.is_likely(yearly) and abs(net) > _FEW_PEOPLE:
        warn(
            f"{listing(table.spec.file for table in tables)}: this gives {NET_EXTERNAL.describe(yearly)}, which is "
            "unlikely. If each figure covers several years, set interval; and give both directions.",
            topic=tables[0].spec.file,
        )


def _check_life_expectancy(study: Study, period: BasePeriod, recorded: Accounts) -> None:
    """Warn of an unlikely life expectancy at the recorded ages of death, which a table's total shows only roughly."""
    tables = study.of("deaths", "mortality")
    if not tables or recorded.deaths.sum() * period.intervals < _FEW_DEATHS:
        return
    rates = national_rates(base_rates(recorded), recorded)[1]
    years = float(cohort_life_expectancy(rates[: study.sexes], study.ages).mean())
    if not LIFE_EXPECTANCY.is_likely(years):
        warn(
            f"{listing(table.spec.file for table in tables)}: this gives {LIFE_EXPECTANCY.describe(years)}, which is "
            "unlikely. Check the unit and the interval, and that all deaths are listed.",
            topic=tables[-1].spec.file,
        )


def _check_zone_gaps(study: Study, period: BasePeriod, recorded: Accounts, gap: Array | None) -> None:
    """Warn of zones whose counts are far from the tables, or jump without the tables saying why."""
    steps, expected = period.intervals, np.maximum(recorded.end.sum(axis=(1, 2)), 0)
    by_zone = np.zeros_like(expected) if gap is None else gap.sum(axis=(1, 2))
    apart = steps * np.log(np.maximum(expected + by_zone + _FEW_PEOPLE, 1) / (expected + _FEW_PEOPLE))
    apart = np.abs(apart - np.median(apart))
    faults = {zone: f"goes from {jump}" for zone, jump in jumping_zones(study, period).items()}
    reaches_base_year = period.end == study.base_year
    if gap is not None and reaches_base_year and study.of("flows", "in_migration"):
        faults = {zone: said for zone, said in faults.items() if apart[zone] > _ZONE_GAP}  # a new town has arrivals
    for zone in worst_first(apart - (_ZONE_GAP + _ZONE_GAP_A_YEAR * steps * period.step)):
        people = steps * by_zone[zone]
        faults.setdefault(int(zone), f"has {abs(people):,.0f} {'more' if people > 0 else 'fewer'} than they lead to")
    if faults:
        zones = np.array(list(faults))
        said = (f"{name} {fault}" for name, fault in zip(zone_names(study.zones, zones), faults.values(), strict=True))
        carried = "" if gap is None else ", and the projection carries that on"
        warn(
            f"The counts change by more than the tables explain{carried}: {listing(said, 4)}. "
            "If a boundary moved, add a "
            "[[boundary_change]], or join the zones with merge. If a count was revised, list the year under "
            "[population] breaks. Otherwise check the interval and direction of migration.",
            study.zones.frame.index[zones],
        )


def _check_internal_totals(study: Study, period: BasePeriod, excess: float) -> None:
    """Warn if arrivals and departures differ widely, or flows agree far better with them the other way round."""
    if not 1 / _UNBALANCED < 1 + excess < _UNBALANCED:
        warn(
            f"Internal arrivals are {1 + excess:,.3g} times departures, and the difference counts as international. "
            "Check that in_migration and out_migration cover the same zones, ages and years."
        )
    totals = {
        end: _by_zone(tables[-1], "zone", study, period)
        for end, tables in (("destination", study.of("in_migration")), ("origin", study.of("out_migration")))
        if tables
    }
    if not totals:
        return
    for table in study.of("flows"):
        leaving, arriving = (_by_zone(table, end, study, period) for end in ("origin", "destination"))
        as_read = _disagreement({"origin": leaving, "destination": arriving}, totals)
        swapped = _disagreement({"origin": arriving, "destination": leaving}, totals)
        person_years = study.totals.sum() * len(period.years_of(table)) * table.spec.interval
        least_net = max(_MATERIAL_NET * person_years, float(beyond_chance(len(leaving) * leaving.sum())) / 2)
        if swapped < _BETTER_REVERSED * as_read and np.abs(arriving - leaving).sum() > least_net:
            warn(
                f"{table.spec.file} looks transposed: it matches the in and out totals with its origins and "
                'destinations swapped. Swap them with columns = { origin = "...", destination = "..." }, or for a '
                "matrix with rows.",
                topic="direction",
            )


def _by_zone(table: Table, column: str, study: Study, period: BasePeriod) -> Array:
    return totals_by_zone(table.during(period.years_of(table)), column, len(study.zones))


def _disagreement(flows: dict[str, Array], totals: dict[str, Array]) -> float:
    """Add up the differences between zones' shares, which do not depend on how migration is measured."""
    shares = ((ratio(flows[end], flows[end].sum()), ratio(total, total.sum())) for end, total in totals.items())
    return float(sum(np.abs(first - second).sum() for first, second in shares))


def _check_direction(study: Study, period: BasePeriod, recorded: Accounts, gap: Array) -> None:
    """Warn of migration that would agree far better with the counts if it ran the other way."""
    both_totals = study.of("in_migration") and study.of("out_migration")
    tables = study.of("in_migration", "out_migration") if both_totals else study.of("flows")
    if len(study.zones) < _FEWEST_ZONES or not tables:
        return
    people, by_zone = recorded.start.sum(axis=(1, 2)), gap.sum(axis=(1, 2))
    by_zone = by_zone - people * by_zone.sum() / people.sum()
    net = (recorded.in_migration - recorded.out_migration).sum(axis=(1, 2))
    least_net = max(
        _MATERIAL_NET * people.sum() * period.step, beyond_chance(len(net) * recorded.in_migration.sum()) / 2
    )
    gap_if_reversed = by_zone + 2 * net
    if np.abs(gap_if_reversed).sum() < _BETTER_REVERSED * np.abs(by_zone).sum() and np.abs(net).sum() > least_net:
        warn(
            f"{listing(table.spec.file for table in tables)}: migration looks transposed, since the zones that gain by "
            "it are those that lose between the counts. Check which end of a move is the origin.",
            topic="direction",
        )
