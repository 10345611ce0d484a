"""Comparisons and backtests, with their reports and files."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from zonecast._csv import write_csv
from zonecast._errors import A_STUDY, check_argument
from zonecast._files import staged
from zonecast._notebook import card
from zonecast._parallel import Workers
from zonecast._progress import Progress, silent
from zonecast.evaluation.backtesting import BacktestScores, score_backtest
from zonecast.evaluation.comparison import ComparisonScores, score_models
from zonecast.model import Projection
from zonecast.reports.accuracy import backtest_report, backtest_verdict, comparison_report, verdict
from zonecast.study import Study
from zonecast.uncertainty.draws import Draws, with_intervals


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(ComparisonScores):
    """Each migration model against the full matrix. Make one with `zonecast.compare`."""

    tolerance: float

    def __repr__(self) -> str:
        return verdict(self, self.tolerance)

    def _repr_html_(self) -> str:
        return card(self.study.name, repr(self), self.table.set_index("model"))

    def report(self) -> str:
        """Return the report as HTML."""
        return comparison_report(self, self.tolerance)

    def save(self, folder: str | PathLike[str], *, report: str = "report.html", force: bool = False) -> None:
        """Write comparison.csv, the errors by zone and by age, and the report."""
        with staged(Path(folder), force=force) as scratch:
            write_csv(self.table, scratch / "comparison.csv")
            write_csv(self.by_zone.reset_index(), scratch / "comparison_zones.csv")
            write_csv(self.by_age.reset_index(), scratch / "comparison_ages.csv")
            (scratch / report).write_bytes(self.report().encode())


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(BacktestScores):
    """Projections from an earlier year, scored against later counts. Make one with `zonecast.backtest`."""

    def __repr__(self) -> str:
        return backtest_verdict(self)

    def _repr_html_(self) -> str:
        return card(self.study.name, repr(self), self.table[self.table.year == self.year].set_index("model"))

    def report(self) -> str:
        """Return the report as HTML."""
        return backtest_report(self)

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write backtest.csv, the errors by zone and by age, any scores of later flows, and report.html."""
        with staged(Path(folder), ["backtest_flows.csv", "backtest_ages.csv"], force=force) as scratch:
            write_csv(self.table, scratch / "backtest.csv")
            write_csv(self.by_zone.reset_index(), scratch / "backtest_zones.csv")
            if len(self.by_age):
                write_csv(self.by_age.reset_index(), scratch / "backtest_ages.csv")
            if len(self.flows):
                write_csv(self.flows, scratch / "backtest_flows.csv")
            (scratch / "report.html").write_bytes(self.report().encode())


def compare(
    study: Study,
    *,
    to: int | None = None,
    models: Sequence[str] | None = None,
    tolerance: float = 1.0,
    progress: Progress = silent,
) -> Comparison:
    """Project every migration model, or those named, on the same accounts, and measure each against `full`.

    `tolerance` is the mean error in zone totals, in percent, that the report accepts.
    """
    check_argument(study, Study, "compare", A_STUDY)
    return Comparison(**vars(score_models(study, to, models, progress)), tolerance=tolerance)


def backtest(
    study: Study,
    base_year: int,
    *,
    to: int | None = None,
    models: Sequence[str] | None = None,
    draws: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> Backtest:
    """Calibrate on what was known in `base_year`, project, and score against the later counts up to `to`.

    `draws`, as in `project`, adds the coverage of the 80% intervals for the `models` named, or else for gravity.
    """
    check_argument(study, Study, "backtest", A_STUDY)
    wanted = Draws(draws, seed, Workers(workers, scheduler), None if checkpoint is None else Path(checkpoint))

    def add_intervals(projection: Projection) -> Projection:
        return with_intervals(projection, wanted.named(projection.model.migration.name), progress)

    return Backtest(**vars(score_backtest(study, base_year, to, models, progress, add_intervals if draws else None)))
