"""What a user holds after a run, and the files that it is saved as."""

from zonecast.results.accuracy import Backtest, Comparison, backtest, compare
from zonecast.results.result import Result, project

__all__ = ["Backtest", "Comparison", "Result", "backtest", "compare", "project"]
