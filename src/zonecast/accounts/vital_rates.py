"""Fertility and mortality of the base period."""

from dataclasses import replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast._errors import listing
from zonecast.accounts.accounts import Accounts
from zonecast.accounts.levels import cohort_life_expectancy, national_rates, total_fertility
from zonecast.accounts.old_age import converging, levelled
from zonecast.accounts.rates import base_rates
from zonecast.accounts.scaling import Scaler
from zonecast.accounts.series import change_since
from zonecast.schedules.ages import MID_AGES, AgeGroup
from zonecast.schedules.fertility import STANDARD_FERTILITY, fit_fertility
from zonecast.schedules.mortality import fit_mortality, standard_mortality
from zonecast.study import Study, Table

ASSUMED_TFR = 2.1
ASSUMED_LIFE_EXPECTANCY = 80.0
ASSUMED_SEX_RATIO = 1.05
_FEWEST_BIRTHS = 500  # to take a sex ratio from; with fewer, chance exceeds the differences between countries


def mortality(scaler: Scaler, assumptions: list[str]) -> Array:
    """Deaths per person-year on the grid."""
    tables, given = (
        scaler.in_order(scaler.study.of("deaths", "mortality")),
        scaler.study.settings.life_expectancy,
    )
    rates = scaler.everywhere(standard_mortality(given or ASSUMED_LIFE_EXPECTANCY))
    # Most infants who die do so soon after birth, in the period in which they were born.
    late = 0.5 / scaler.period.step
    rates[..., scaler.lexis.age == 0] *= [(1 - 0.3 * late) / (1 - late), 0.3]
    rates = _scaled(scaler, rates, tables)
    if (model := scaler.study.settings.mortality_schedule) != "observed":
        national, weights = _national_by_age(scaler, rates), _national_by_age(scaler, None)
        ages = np.arange(len(MID_AGES))
        fitted = [
            fit_mortality(ages, m, model=model, weights=ratio(w, m + 1e-4))(ages)
            for m, w in zip(national, weights, strict=True)
        ]
        rates = _smoothed(scaler, rates, np.array(fitted))
    assumptions += _lacking(tables, "Mortality") + _level_from(tables)
    if tables and not any(table.has("sex") for table in tables) and not scaler.study.females_only:
        assumptions.append("Mortality has no sex: men and women differ as in the standard curve.")
    return rates


def fertility(scaler: Scaler, assumptions: list[str]) -> Array:
    """Births per person-year on the grid; those of men are zero."""
    tables, given = scaler.in_order(scaler.study.of("births", "fertility")), scaler.study.settings.tfr
    rates = scaler.everywhere(ASSUMED_TFR * standard_fertility())
    rates = _scaled(scaler, rates, [by_mother(table) for table in tables])
    if not tables:
        tfr = ASSUMED_TFR if given is None else given
        rates = rates * ratio(tfr, _national_by_age(scaler, rates)[0].sum())
    elif scaler.study.settings.fertility_schedule != "observed":
        fitted = fit_fertility(MID_AGES, _national_by_age(scaler, rates)[0])(MID_AGES)
        rates = _smoothed(scaler, rates, np.outer([1, 0], fitted))
    assumptions += _lacking(tables, "Fertility") + _level_from(tables)
    return rates


def _scaled(scaler: Scaler, rates: Array, tables: list[Table]) -> Array:
    """Scale rates to each table in turn. Counts set the level, and later national rates carry it forward."""
    for table in tables:
        before, rates = rates, scaler.scale(rates, table)
        if table.kind == "mortality":
            rates = levelled(scaler, rates, table)
        elif table.kind == "deaths" and table.has("zone") and not table.has("age"):
            rates = converging(scaler, before, rates)
    national_rates = [table for table in tables if table.is_rate and not table.has("zone")]
    if national_rates and not tables[-1].is_rate and scaler.period.share_covered(tables[-1]) < 1:
        rates = rates * change_since(scaler, tables[-1], national_rates[-1], rates)
    return rates


def standard_fertility() -> Array:
    """Births per person-year by sex and single age, for a total fertility rate of about 1."""
    return np.outer([1, 0], STANDARD_FERTILITY(MID_AGES) * (MID_AGES > 10) * (MID_AGES < 60))


def by_mother(table: Table) -> Table:
    """Restate births as events of women: the table's own sex column is the child's."""
    rows = table.rows
    if table.has("sex"):
        rows = rows.groupby([name for name in rows if name not in ("sex", "value")], as_index=False).value.sum(
            min_count=1
        )
    if table.is_rate and not table.has("age"):  # a general fertility rate
        return replace(table, rows=rows.assign(sex=0, age=0), ages=(AgeGroup(15, 50),))
    return replace(table, rows=rows.assign(sex=0))


def female_share(scaler: Scaler, assumptions: list[str]) -> float:
    """Share of girls among births, for the nation: zones differ by little more than chance."""
    boys_per_girl = scaler.study.settings.sex_ratio_at_birth
    by_sex = [table for table in scaler.in_order(scaler.study.of("births")) if table.has("sex")]
    for table in by_sex[-1:]:
        girls, boys = np.nansum(scaler.observed(table)[0], axis=(0, 2)) * len(scaler.period.years_of(table))
        if scaler.study.females_only and not boys:
            return 1.0
        if boys_per_girl is None and girls + boys >= _FEWEST_BIRTHS:
            return float(girls / (girls + boys))
    if boys_per_girl is None:
        assumptions.append(f"{ASSUMED_SEX_RATIO:g} boys are born for each girl ([model] sex_ratio_at_birth).")
    return 1 / (1 + (boys_per_girl or ASSUMED_SEX_RATIO))


def assumed_levels(study: Study, accounts: Accounts, *, adjusted: bool) -> list[str]:
    """State the levels that the projection uses where no table gives them. The counts may have `adjusted` them."""
    settings, said = study.settings, []
    births, deaths = national_rates(base_rates(accounts), accounts)
    tfr, years = total_fertility(births, study.ages), cohort_life_expectancy(deaths[: study.sexes], study.ages).mean()
    if not study.of("deaths", "mortality"):
        inferred = adjusted and settings.life_expectancy is None
        level = f"{years:.1f}" if inferred else f"{settings.life_expectancy or ASSUMED_LIFE_EXPECTANCY:g}"
        source = ", as the counts imply" if inferred else ""
        said.append(
            f"No deaths are given: mortality follows a standard curve with a life expectancy of {level} years{source} "
            "([model] life_expectancy)."
        )
    elif settings.life_expectancy is not None:
        said.append(f"Death rates are scaled to a life expectancy of {settings.life_expectancy:g} years, as set.")
    if not study.of("births", "fertility"):
        inferred = adjusted and settings.tfr is None
        typed = ASSUMED_TFR if settings.tfr is None else settings.tfr
        level = f"{tfr / study.share_of_births:.2f}" if inferred else f"{typed:g}"
        source = ", as the count of infants implies" if inferred and study.counted_by_age else ""
        said.append(
            f"No births are given: fertility follows a standard curve with a TFR of {level}{source} ([model] tfr)."
        )
    elif settings.tfr is not None:
        said.append(f"Birth rates are scaled to a TFR of {settings.tfr:g}, as set.")
    return said


def _national_by_age(scaler: Scaler, rates: Array | None) -> Array:
    """Return the nation's rates by sex and single age; or, given none, its people."""
    by_age = np.eye(len(MID_AGES))[scaler.lexis.age]
    people: Array = scaler.people.sum(axis=0) @ by_age
    return people if rates is None else ratio((rates * scaler.people).sum(axis=0) @ by_age, people)


def _smoothed(scaler: Scaler, rates: Array, curves: Array) -> Array:
    """Give every zone the age shape of national curves, keeping its events of each sex."""
    shape = scaler.everywhere(curves)
    events, modelled = ((values * scaler.people).sum(axis=2, keepdims=True) for values in (rates, shape))
    return np.asarray(shape * ratio(events, modelled))


def _lacking(tables: list[Table], subject: str) -> list[str]:
    remarks = {"zone": "is given for the nation only", "age": "has no ages, and follows a standard curve"}
    return [f"{subject} {text}." for name, text in remarks.items() if tables and not any(t.has(name) for t in tables)]


def _level_from(tables: list[Table]) -> list[str]:
    rates = [table.spec.file for table in tables if table.is_rate]
    if not rates or tables[-1].is_rate:
        return []
    return [
        f"{tables[-1].spec.file} sets the level of {tables[-1].kind}; "
        f"{listing(rates)} gives only their pattern and trend."
    ]
