"""The vital signs of the population counts: their unit, the sex ratio, and counts that jump."""

import numpy as np

from zonecast._arrays import Array, ratio, worst_first
from zonecast._errors import InputError, listing
from zonecast._warnings import warn
from zonecast.accounts.base_period import BasePeriod
from zonecast.accounts.history.jumps import FAST_GROWTH, FEW_PEOPLE, LARGE_JUMP
from zonecast.accounts.vital_signs.limits import SEX_RATIO
from zonecast.accounts.vital_signs.outliers import between_neighbours, stands_out, worst_cell
from zonecast.schedules import AgeGroup
from zonecast.schedules.ages import FEMALE, MALE, membership
from zonecast.schedules.mortality import standard_mortality, years_lived
from zonecast.study import SEXES, Study
from zonecast.study.cells import zone_names

_NATION_JUMP, _NATION_GROWTH = 0.05, 0.04  # of the log of the total: at once, and a year
_IMPOSSIBLE_JUMP = np.log(20)  # beyond that growth; only a change of unit gives it
_ZONE_SEX_RATIO = 6.0  # a county with a large prison reaches 3, and a neighbourhood with one 5
_NATIONAL_AGE, _OPEN_AGE, _ZONE_AGE = 2.5, 8.0, 6.0  # how far an age may stand out from those beside it
_CAMPUS = 30.0  # the same at the ages of institutions
_STUDENT_AGES, _CARE_HOME_AGE = AgeGroup(15, 25), 80  # at which campuses, barracks and care homes rightly stand out
_MATERIAL_AGE = 0.01  # of the people; a fault in an age with fewer changes little
_ROUNDING = 1e-12  # of a figure that was written with three decimals
_IN_THOUSANDS = 3000  # a median zone below this, in figures with up to three decimals, may be in thousands


def check_population(study: Study, period: BasePeriod) -> None:
    """Refuse counts that cannot be of one population, and warn of unlikely ones among those that are used."""
    years, source = study.population.year.to_numpy(), study.of("population")[-1].spec.file
    used = np.flatnonzero(years >= years[years <= period.starts[0]].max())
    people = study.population.to_numpy()[used]
    _check_nation(people.sum(axis=(1, 2, 3)), years[used], source)
    _check_unit(study, source)
    for year, counts in zip(years[used][::-1], people[::-1], strict=True):
        if not study.females_only:
            _check_sex_ratio(counts.sum(axis=2), year, study, source)
        _check_ages(counts, year, study, source)


def _check_nation(totals: Array, years: Array, source: str) -> None:
    if len(years) < 2:
        return
    jumps = np.abs(np.diff(np.log(totals + FEW_PEOPLE))) - _NATION_GROWTH * np.diff(years)
    k = jumps.argmax()
    if jumps[k] > _NATION_JUMP:
        said = (
            f"{source}: all zones together go from {totals[k]:,.0f} in {years[k]} to {totals[k + 1]:,.0f} in "
            f"{years[k + 1]}. Check that both years are in one unit, and that no totals are among their parts."
        )
        if jumps[k] > _IMPOSSIBLE_JUMP:
            raise InputError(said)
        warn(said, topic="national change")


def _check_unit(study: Study, source: str) -> None:
    """Warn of thousands where no count of events would show them up."""
    table = study.of("population")[-1]
    values = table.rows.value.dropna().to_numpy()
    most_have_decimals = (values != values.round()).mean() > 0.5
    in_thousandths = most_have_decimals and np.allclose(values, values.round(3), rtol=_ROUNDING)
    has_counts = any(not other.is_rate for other in study.tables if other.kind != "population")
    undeclared = "times" not in table.spec.model_fields_set
    if in_thousandths and undeclared and not has_counts and np.median(study.totals) < _IN_THOUSANDS:
        warn(
            f"{source}: the figures have decimals and come to {study.totals.sum():,.0f} people. If they are in "
            "thousands, set times = 1000 under [population]; times = 1 confirms that they are not."
        )


def _check_sex_ratio(people: Array, year: int, study: Study, source: str) -> None:
    females, males = people.sum(axis=0)
    level = float(ratio(males, females, np.inf))
    if not SEX_RATIO.is_likely(level) and stands_out(males, females, 1 / SEX_RATIO.likely[0]):
        said = (
            f"{source}: in {year} there are {SEX_RATIO.describe(level)}. Check that both sexes are in one unit, and "
            "that neither is the total."
        )
        if not SEX_RATIO.is_possible(level):
            raise InputError(said)
        warn(said, topic="sex ratio")
    elif (odd := stands_out(people[:, MALE], people[:, FEMALE], _ZONE_SEX_RATIO)).any():
        warn(
            f"{source}: in {year} nearly everyone is of one sex in {listing(zone_names(study.zones, odd), 4)}. "
            "Check those rows.",
            study.zones.frame.index[odd],
            topic="sex ratio",
        )


def _check_ages(people: Array, year: int, study: Study, source: str) -> None:
    groups, nation = study.ages.groups, people.sum(axis=0)
    if len(groups) < 3:
        return
    lived = years_lived(standard_mortality()) @ membership(groups)
    usual = between_neighbours(nation, lived)
    factor = np.r_[np.full(len(groups) - 1, _NATIONAL_AGE), _OPEN_AGE]
    odd = stands_out(nation, usual, factor) & (np.abs(nation - usual) > _MATERIAL_AGE * nation.sum())
    if odd.any():
        sex, age = worst_cell(nation, usual, odd)
        warn(
            f"{source}: in {year} there are {nation[sex, age]:,.0f} {SEXES[sex]}s aged {groups[age]}, where the ages "
            f"beside them suggest {usual[sex, age]:,.0f}. Check those rows.",
            topic="ages",
        )
        return
    usual = between_neighbours(people, np.broadcast_to(nation, people.shape))
    first = study.ages.first
    of_institutions = ((first >= _STUDENT_AGES.first) & (first < _STUDENT_AGES.end)) | (first >= _CARE_HOME_AGE)
    may_be_institution = of_institutions & (people > usual) & (people < _CAMPUS * usual)
    odd = stands_out(people, usual, _ZONE_AGE) & ~may_be_institution
    odd &= np.abs(people - usual) > _MATERIAL_AGE * people.sum(axis=(1, 2), keepdims=True)
    if odd.any():
        zone, sex, age = worst_cell(people, usual, odd)
        warn(
            f"{source}: in {year} {zone_names(study.zones, np.array([zone]))[0]} has {people[zone, sex, age]:,.0f} "
            f"{SEXES[sex]}s aged {groups[age]}, where the ages beside them suggest {usual[zone, sex, age]:,.0f}. "
            "Check that row.",
            study.zones.frame.index[odd.any(axis=(1, 2))],
            topic="ages",
        )


def jumping_zones(study: Study, period: BasePeriod) -> dict[int, str]:
    """Describe each zone whose count jumps in the base period or after it, other than at a break or once restated."""
    recent = study.population.sel(year=slice(period.starts[0] - period.step + 1, None))
    years, totals = recent.year.to_numpy(), recent.to_numpy().sum(axis=(2, 3))
    if len(years) < 2:
        return {}
    change = np.diff(np.log(totals + FEW_PEOPLE), axis=0)
    typical = np.median(change, axis=1) if len(study.zones) > 2 else np.diff(np.log(totals.sum(axis=1)))
    # Where no rate is taken from the counts, a jump matters only if it is so large that the last count is in doubt.
    allowed = (LARGE_JUMP + FAST_GROWTH * np.diff(years)[:, None]) * (1 if period.counted else 2)
    excess = np.abs(change - typical[:, None]) - allowed
    for year in study.breaks:
        excess[(years[:-1] < year) & (year <= years[1:])] = 0
    excess[:, list(period.history.restated)] = 0
    jumps = {}
    for zone in worst_first(excess.max(axis=0)):
        k = excess[:, zone].argmax()
        jumps[int(zone)] = f"{totals[k, zone]:,.0f} in {years[k]} to {totals[k + 1, zone]:,.0f} in {years[k + 1]}"
    return jumps
