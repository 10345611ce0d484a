"""Projecting from an earlier year, and scoring against what happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from zonecast._arrays import Array
from zonecast._errors import InputError, listing
from zonecast._progress import Progress, silent
from zonecast._warnings import distinct
from zonecast.accounts import build_accounts
from zonecast.evaluation.baselines import baselines
from zonecast.evaluation.scores import age_errors, coverage, flow_scores, scores, zone_errors
from zonecast.model import Model, Projection, run
from zonecast.schedules import regroup
from zonecast.spatial.registry import MODELS, NEED_FLOWS, calibrate_migration, check_model_name
from zonecast.study import Study, Table

_MOST_CLASSES, _FEWEST_IN_CLASS = 5, 4  # of zones by size; the mean error of fewer zones says little


@dataclass(frozen=True, eq=False)
class BacktestScores:
    """Errors against later counts, in percent.

    `table` has a row for each model and year. `by_zone` and `by_age` have a column for each model, for the last
    year. `flows` has each model's common part and SRMSE for any later flows. `study` is as of the base year.
    Where the counts have no ages, `age_wape` is NaN and `by_age` has no rows.
    """

    study: Study
    table: pd.DataFrame
    by_zone: pd.DataFrame
    by_age: pd.DataFrame
    flows: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def year(self) -> int:
        """The last year scored."""
        return int(self.table.year.max())

    @property
    def by_size(self) -> pd.DataFrame:
        """Mean absolute error of zone totals in the last year, for up to five classes of zones by population."""
        size = self.study.totals
        count = max(1, min(_MOST_CLASSES, len(size) // _FEWEST_IN_CLASS))
        classes = pd.qcut(pd.Series(size).rank(method="first"), count, labels=False).fillna(0)
        table = self.by_zone.abs().groupby(classes.to_numpy()).mean()
        return table.set_axis(pd.Index(pd.Series(size).groupby(classes).median(), name="median population"))


def earlier_study(study: Study, base_year: int) -> tuple[Study, Study]:
    """Return the study as it was known in `base_year`, without any [future] tables, and as it is known now."""
    latest = max(table.years[-1] for table in study.sources.tables if table.kind == "population")
    then = study.known_in(base_year).without_future()
    return then, study if study.base_year == latest else study.known_in(latest)


def later_counts(then: Study, now: Study, to: int | None) -> dict[int, Array]:
    """Return the counts that fall on a projection's steps, in its age groups."""
    step, counted = then.ages.step, now.population.year.to_numpy().tolist()
    years = [year for year in counted if then.base_year < year <= (to or year) and (year - then.base_year) % step == 0]
    if not years:
        raise InputError(
            f"There is no population a whole number of {step}-year steps after {then.base_year} to score against. "
            f"Choose another base year from {listing(counted, 30)}, or use --step 1."
        )
    return {
        year: regroup(now.population.sel(year=year).to_numpy(), now.ages.groups, then.ages.groups) for year in years
    }


def score_backtest(
    study: Study,
    base_year: int,
    to: int | None = None,
    models: Sequence[str] | None = None,
    progress: Progress = silent,
    add_intervals: Callable[[Projection], Projection] | None = None,
) -> BacktestScores:
    """Calibrate each model on what was known in `base_year`, project, and score it beside simple baselines.

    `add_intervals` is called for the models that are named, or else for the default one.
    """
    then, now = earlier_study(study, base_year)
    observed, base = later_counts(then, now, to), build_accounts(then)
    last, step = max(observed), then.ages.step
    names = list(models or (name for name in MODELS if base.internal.flows is not None or name not in NEED_FLOWS))
    for name in names:
        check_model_name(name)
    simple, later = baselines(then), _later_flows(now, base_year, last)
    rows, flows, by_zone, by_age, remarks = [], [], {}, {}, list[str]()
    warnings: tuple[str, ...] = ()
    for done, name in enumerate([*names, *simple]):
        progress("Backtesting", done, len(names) + len(simple))
        ends = None
        if name in simple:
            path = simple[name](then, (last - base_year) // step)
        else:
            projection = run(Model(base, calibrate_migration(base, name)), last)
            if add_intervals and name in (models or ["gravity"]):
                projection = add_intervals(projection)
                ends = projection.intervals.central80[:, 1:] if projection.intervals else None
            path = projection.population.to_numpy()[1:]
            remarks += projection.assumptions
            warnings = distinct(warnings, (said for said in projection.warnings if _is_shared(said, name, names)))
            if later is not None:
                flows.append({"model": name, **flow_scores(projection, later)})
        for year, counts in observed.items():
            k = (year - base_year) // step - 1
            covered = {} if ends is None else {"coverage80": coverage(ends[:, k], counts)}
            rows.append({"model": name, "year": year, **_scores_as_counted(now, year, path[k], counts), **covered})
        by_zone[name] = zone_errors(path[-1], observed[last])
        by_age[name] = age_errors(*(_as_counted(now, last, people) for people in (path[-1], observed[last])))
    progress("Backtesting", 1, 1)
    if _counted_by(now, last, "age") and not _counted_by(now, last, "sex"):
        remarks.append("The counts have no sex, so ages are scored for both sexes together.")
    if breaks := [year for year in now.breaks if base_year < year <= last]:
        remarks.append(f"The counts were revised in {listing(breaks)}, so later errors include that revision.")
    age_table = pd.DataFrame(by_age, pd.Index(then.ages.first, name="age"))
    return BacktestScores(
        then,
        pd.DataFrame(rows),
        pd.DataFrame(by_zone, then.zones.frame.index),
        age_table if _counted_by(now, last, "age") else age_table.head(0),
        pd.DataFrame(flows, columns=["model", "from", "to", "cpc", "srmse"]),
        tuple(dict.fromkeys(remarks)),
        warnings=distinct(warnings, _about_counts(now, set(observed))),
    )


def _about_counts(now: Study, years: set[int]) -> list[str]:
    """Pick out the warnings about the counts that are scored against, which the earlier study cannot have."""
    files = tuple(table.spec.file for table in now.of("population") if years & set(table.years))
    return [said for said in now.warnings if said.startswith(files)]


def _is_shared(warning: str, name: str, names: list[str]) -> bool:
    """Leave out that one of several models ignores a setting, since the setting is meant for another."""
    return len(names) == 1 or name == "gravity" or not warning.startswith("[model]")


def _counted_by(study: Study, year: int, column: str) -> bool:
    return any(table.has(column) and year in table.years for table in study.of("population"))


def _as_counted(study: Study, year: int, people: Array) -> Array:
    """Add up the sexes where a year's count has none, since its split is then only assumed."""
    return people if _counted_by(study, year, "sex") else people.sum(axis=1, keepdims=True)


def _scores_as_counted(study: Study, year: int, found: Array, counts: Array) -> dict[str, float]:
    errors = scores(_as_counted(study, year, found), _as_counted(study, year, counts))
    return errors if _counted_by(study, year, "age") else errors | {"age_wape": np.nan}


def _later_flows(study: Study, first: int, last: int) -> Table | None:
    for table in study.of("flows"):
        if years := [year for year in table.years if first <= year <= last - table.spec.interval]:
            return table.during(years)
    return None
