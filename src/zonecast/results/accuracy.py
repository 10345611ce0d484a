"""Comparisons and backtests, with their reports and files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from zonecast._csv import write_csv
from zonecast._errors import A_STUDY, InputError, check_argument, listing
from zonecast._files import staged
from zonecast._notebook import card
from zonecast._parallel import Workers
from zonecast._progress import Progress, silent
from zonecast._warnings import collected, distinct
from zonecast.evaluation.backtesting import BacktestScores, from_several_years, score_backtest
from zonecast.evaluation.baselines import BASELINES
from zonecast.evaluation.comparison import ComparisonScores, score_models
from zonecast.model import Projection
from zonecast.reports.accuracy import backtest_report, backtest_verdict, comparison_report, verdict
from zonecast.spatial.registry import MODELS
from zonecast.study import Study
from zonecast.study.against import Files, read_others
from zonecast.uncertainty.draws import Draws, with_intervals


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(ComparisonScores):
    """Each migration model against the full matrix. Make one with `zonecast.compare`.

    Parameters
    ----------
    study
        The study, with its trends held off.
    year
        The year in which the models are compared.
    table
        A row for each model: its inputs, its fit to the flows, and its errors in percent.
    by_zone, by_age
        Errors in percent, with a column for each model: signed by zone, and absolute by age.
    flows
        A sample of pairs of zones, as observed and by each model.
    decay
        The percentage of migrants in each class of distance, in the same way.
    assumptions, warnings
        What was assumed for lack of data, and what to know before trusting it.
    full_is_estimated
        Whether the flows lack ages or some pairs, so that `full` is itself an estimate.
    tolerance
        The mean error in zone totals, in percent, that the report accepts.

    Examples
    --------
    >>> import zonecast as zc
    >>> study = zc.load(zc.example())
    >>> comparison = zc.compare(study, models=["gravity"])
    >>> comparison.smallest_within(1.0)
    'gravity'
    """

    tolerance: float

    def __repr__(self) -> str:
        return verdict(self, self.tolerance)

    def _repr_html_(self) -> str:
        return card(self.study.name, repr(self), self.table.set_index("model"))

    def report(self) -> str:
        """Write the report.

        Returns
        -------
        str
            One HTML page, which needs no network.

        Examples
        --------
        >>> import zonecast as zc
        >>> study = zc.load(zc.example())
        >>> comparison = zc.compare(study, models=["gravity"])
        >>> comparison.report().startswith("<!doctype html>")
        True
        """
        return comparison_report(self, self.tolerance)

    def save(self, folder: str | PathLike[str], *, report: str = "report.html", force: bool = False) -> None:
        """Write comparison.csv, the errors by zone and by age, and the report.

        Parameters
        ----------
        folder
            Where to write. It is made if need be.
        report
            The name of the report's file.
        force
            Whether to replace files there that zonecast did not write, or that have been edited.

        Examples
        --------
        >>> import zonecast as zc
        >>> study = zc.load(zc.example())
        >>> comparison = zc.compare(study, models=["gravity"])
        >>> comparison.save("out")
        """
        with staged(Path(folder), force=force) as scratch:
            write_csv(self.table, scratch / "comparison.csv")
            write_csv(self.by_zone.reset_index(), scratch / "comparison_zones.csv")
            write_csv(self.by_age.reset_index(), scratch / "comparison_ages.csv")
            (scratch / report).write_bytes(self.report().encode())


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(BacktestScores):
    """Projections from an earlier year, scored against later counts. Make one with `zonecast.backtest`.

    Parameters
    ----------
    study
        The study as it was known in the base year.
    table
        A row for each model and year, in percent: `mape` and `medape` of zone totals, `age_wape` by zone, sex and age
        (NaN where the counts have no ages), and with draws `coverage80`. From several base years it has `base_year`.
    by_zone, by_age
        Errors in the last year, in percent, with a column for each model: signed by zone, and absolute by age.
    flows
        Each model's common part and SRMSE for any later flows.
    assumptions, warnings
        What was assumed for lack of data, and what to know before trusting it.
    remarks
        Why any model or baseline is missing, and on which zones and ages the scores were taken.
    parts
        From several base years, the scores of each. `study`, `by_zone`, `by_age` and `flows` are then the earliest's.

    Examples
    --------
    >>> import zonecast as zc
    >>> scores = zc.backtest(zc.load(zc.example()), 1966, models=["gravity"])
    >>> list(scores.by_zone.columns)
    ['gravity', 'constant']
    """

    def __repr__(self) -> str:
        return backtest_verdict(self)

    def _repr_html_(self) -> str:
        shown = self.overall if self.parts else self.table[self.table.year == self.year]
        return card(self.study.name, repr(self), shown.set_index("model"))

    def report(self) -> str:
        """Write the report.

        Returns
        -------
        str
            One HTML page, which needs no network.

        Examples
        --------
        >>> import zonecast as zc
        >>> scores = zc.backtest(zc.load(zc.example()), 1966, models=["gravity"])
        >>> scores.report().startswith("<!doctype html>")
        True
        """
        return backtest_report(self)

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write backtest.csv, the errors by zone and by age, any scores of later flows, and report.html.

        Parameters
        ----------
        folder
            Where to write. It is made if need be.
        force
            Whether to replace files there that zonecast did not write, or that have been edited.

        Examples
        --------
        >>> import zonecast as zc
        >>> scores = zc.backtest(zc.load(zc.example()), 1966, models=["gravity"])
        >>> scores.save("out")
        """
        with staged(Path(folder), ["backtest_flows.csv", "backtest_ages.csv"], force=force) as scratch:
            write_csv(self.table, scratch / "backtest.csv")
            details = {
                "zones": self._of_each(lambda part: part.by_zone.reset_index()),
                "ages": self._of_each(lambda part: part.by_age.reset_index()),
                "flows": self._of_each(lambda part: part.flows),
            }
            for name, table in details.items():
                if len(table):
                    write_csv(table, scratch / f"backtest_{name}.csv")
            (scratch / "report.html").write_bytes(self.report().encode())

    def _of_each(self, table_of: Callable[[BacktestScores], pd.DataFrame]) -> pd.DataFrame:
        tables = {part.study.base_year: table for part in self.parts if len(table := table_of(part))}
        return pd.concat(tables, names=["base_year", None]).reset_index("base_year") if tables else table_of(self)


def compare(
    study: Study,
    *,
    to: int | None = None,
    models: Sequence[str] | None = None,
    tolerance: float = 1.0,
    progress: Progress = silent,
) -> Comparison:
    """Project migration models on the same accounts, and measure each against `full`.

    Parameters
    ----------
    study
        From `zonecast.load`. It needs flows.
    to
        The last year, rounded up to a whole step. By default it is 25 years on.
    models
        The names of the models. By default all.
    tolerance
        The mean error in zone totals, in percent, that the report accepts.
    progress
        Called with what is being done, the parts finished and the parts in all.

    Returns
    -------
    Comparison
        What each model costs in inputs, and loses in accuracy.

    Examples
    --------
    >>> import zonecast as zc
    >>> study = zc.load(zc.example())
    >>> comparison = zc.compare(study, models=["gravity"])
    >>> comparison.table.model.tolist()
    ['full', 'gravity']
    """
    check_argument(study, Study, "compare", A_STUDY)
    return Comparison(**vars(score_models(study, to, _names(models), progress)), tolerance=tolerance)


def backtest(
    study: Study,
    base_year: int | Sequence[int],
    *,
    to: int | None = None,
    models: Sequence[str] | None = None,
    draws: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    against: Files = (),
    progress: Progress = silent,
) -> Backtest:
    """Calibrate on what was known in an earlier year, project, and score against the later counts.

    Parameters
    ----------
    study
        From `zonecast.load`.
    base_year
        The year of one of its earlier counts, or a list of them. Nothing later is used to calibrate.
    to
        The last year to score. By default that of the last count.
    models
        The names of the models. By default all that the study has the tables for.
    draws
        How many random futures to draw, for the coverage of the 80% intervals: of the `models` named, or else of
        gravity.
    seed
        The seed of the draws. By default it is the setting `seed`.
    workers
        How many local processes make the draws. By default the size of the work decides.
    scheduler
        The address of a Dask scheduler, to make them on its cluster instead.
    checkpoint
        A file that keeps the finished draws, so that an interrupted call can resume.
    against
        The file of someone else's projection, or a list of them: year, zone, population, and any sex and age. Everyone
        is then scored on the zones and ages that all have.
    progress
        Called with what is being done, the parts finished and the parts in all.

    Returns
    -------
    Backtest
        The errors of each model, and of simple baselines.

    Examples
    --------
    >>> import zonecast as zc
    >>> scores = zc.backtest(zc.load(zc.example()), 1966, models=["gravity"])
    >>> scores.year
    1971
    """
    check_argument(study, Study, "backtest", A_STUDY)
    wanted = Draws(draws, seed, Workers(workers, scheduler), None if checkpoint is None else Path(checkpoint))

    years = sorted(set(np.ravel(base_year).tolist()))
    if not years:
        raise InputError("backtest needs a base year. Give the year of one of the study's earlier counts.")
    with collected() as warnings:
        others = read_others(against, study)
    if taken := [other.name for other in others if other.name in (*MODELS, *BASELINES)]:
        raise InputError(f"{listing(taken)}: a file is scored under its stem, and that is a model's name. Rename it.")

    def add_intervals(projection: Projection) -> Projection:
        name = projection.model.migration.name + (f"-{projection.years[0]}" if len(years) > 1 else "")
        return with_intervals(projection, wanted.named(name), progress)

    parts = [
        score_backtest(study, year, to, _names(models), progress, add_intervals if draws else None, others)
        for year in years
    ]
    scored = from_several_years(parts) if len(parts) > 1 else parts[0]
    return Backtest(**vars(replace(scored, warnings=distinct(scored.warnings, warnings))))


def _names(models: Sequence[str] | None) -> Sequence[str] | None:
    """Let one name stand for a list of it."""
    return [models] if isinstance(models, str) else models
