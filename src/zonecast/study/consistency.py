"""Tables that cannot be what they are said to be: percentages, rival copies, or events of people who are not there."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from zonecast._errors import InputError, Problems, listing
from zonecast._warnings import warn
from zonecast.boundaries import Zones
from zonecast.study.config import Settings
from zonecast.study.standard_events import OF_MOTHERS
from zonecast.study.table import Table

_ROUNDED_SHARES = 0.005  # how far printed percentages may miss their total
_FEWEST_TOTALS = 3  # totals of exactly 100, before whole numbers are taken for percentages
_FEWEST_BIRTHS = 20  # that cannot all be of one sex by chance


def check_not_percentages(tables: Sequence[Table]) -> None:
    """Refuse counts that add up to 100, or to 1, in every zone or year."""
    problems = Problems()
    for table in tables:
        values = table.rows.value.dropna()
        if table.is_rate or table.spec.times != 1 or values.max() > 100 or values.nunique() < 2:
            continue
        is_fractional = bool((values != values.round()).any())
        for labels in (["zone"], ["zone", "sex"], ["origin"], ["destination"], ["sex"], []):
            if not all(map(table.has, labels)):
                continue
            sums = table.rows.groupby(["year", *labels]).value.agg(["sum", "size"])
            whole = next((w for w in (100, 1) if np.allclose(sums["sum"], w, rtol=_ROUNDED_SHARES, atol=0)), None)
            if whole is None or sums["size"].min() < 2 or not (is_fractional or (whole == 100 and labels)):
                continue
            is_sure = is_fractional and (len(sums) > 1 or table.kind == "population")
            if is_fractional or len(sums) >= _FEWEST_TOTALS:
                report = problems.append if is_sure else warn
                report(
                    f"{table.spec.file}: the figures of each {' and '.join(labels) or 'year'} add up to {whole}, so "
                    f"they {'are' if is_sure else 'may be'} {'percentages' if whole == 100 else 'shares'}. Give "
                    "counts of people."
                )
                break
    problems.check()


def check_overlaps(tables: Sequence[Table]) -> None:
    """Warn of two files that give the same cells: as parts, such as nationals and foreigners, they are not added."""
    for first, second in combinations((table for table in tables if table.kind != "transitions"), 2):
        forms = [
            (t.kind, t.ages, set(t.rows), t.is_rate, t.years[-1], t.spec.interval, t.spec.measure)
            for t in (first, second)
        ]
        if forms[0] != forms[1]:
            continue
        labels = list(first.rows.columns.drop("value"))
        latest = (t.during(t.years[-1:]).rows.dropna()[labels] for t in (first, second))
        if not pd.merge(*latest).empty:
            warn(
                f"{first.spec.file} and {second.spec.file} give the same cells of {first.kind} in {first.years[-1]}, "
                "and the second replaces the first. If they are parts of a whole, put them in one file with add_up = "
                "true."
            )


def check_against_population(
    tables: Sequence[Table], zones: Zones, population: xr.DataArray, settings: Settings
) -> None:
    """Refuse events of a sex that the population lacks, births of one sex, and more migrants than there are people."""
    problems = Problems()
    with problems.collect():
        _check_sexes(tables, population, settings)
    codes, people = np.array(zones.codes), population.sum(["sex", "age"]).to_pandas()
    for table in tables:
        if table.kind in ("flows", "out_migration") and table.spec.measure != "moves" and not table.is_rate:
            origin = "origin" if table.has("origin") else "zone"
            leaving = table.rows.groupby(["year", origin]).value.sum()
            year, zone = (leaving.index.get_level_values(level) for level in (0, 1))
            # The count nearest in time may be of another year, so the largest of all sets the limit.
            if len(over := np.flatnonzero(leaving.to_numpy() > people.max().to_numpy()[zone])):
                first = over[0]
                rows = table.rows.index[(table.rows.year == year[first]) & (table.rows[origin] == zone[first])]
                problems.append(
                    f"{table.spec.file}, rows {listing(rows.unique())}: more people leave "
                    f"{listing(dict.fromkeys(codes[zone[over]]))} than live there ({leaving.iloc[first]:,.0f} in "
                    f'{year[first]}). Correct the figures; or set measure = "moves" if they count moves, or times = '
                    "1000 under [population] if that is in thousands."
                )
    problems.check()


def _check_sexes(tables: Sequence[Table], population: xr.DataArray, settings: Settings) -> None:
    def sexes(table: Table) -> set[int]:
        return set(table.rows.sex[table.rows.value > 0]) if table.has("sex") else {0, 1}

    source = next(table.spec.file for table in tables if table.kind == "population")
    births = [table for table in tables if table.kind == "births" and len(sexes(table)) == 1]
    if population.sel(sex="male").any():
        if settings.sex_ratio_at_birth is None and (
            undeclared := [t for t in births if t.absent is None and t.rows.value.sum() >= _FEWEST_BIRTHS]
        ):
            raise InputError(
                f"{undeclared[0].spec.file}: the births are all of one sex. If that column is the mother's sex, set "
                'ignore = ["sex"]. If only daughters or sons are listed, add the others, or set absent = "unknown".'
            )
        return
    counts = [table for table in tables if not table.is_rate and table.kind not in ("population", *OF_MOTHERS)]
    of_both = [table.spec.file for table in counts if 1 in sexes(table)]
    if of_both and not births:
        raise InputError(
            f"{source}: there are only females, but {listing(of_both)} may count males too. Add the males. To project "
            'females alone, give those tables where = { sex = "female" }, or fixed = { sex = "female" } if they are '
            "of females."
        )
    warn(
        f"{source}: there are only females, so only females are projected: births are daughters, and every other count "
        "is taken as one of females. Add the males to project everyone."
    )
