"""Running a model under scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from zonecast._errors import Problems
from zonecast._progress import Progress, silent
from zonecast._warnings import collected, distinct, warn
from zonecast.model import Model, Projection, run
from zonecast.model.drivers import Adjustment
from zonecast.model.projection import AppliedScenarios
from zonecast.scenarios.deterrence_changes import DeterrenceChanges
from zonecast.scenarios.level_checks import check_levels
from zonecast.scenarios.plans import Plans
from zonecast.scenarios.rate_changes import change_rates
from zonecast.scenarios.scenario import Scenario, ScenarioLike, as_scenario
from zonecast.scenarios.scope import ScopedChange, scope_changes


def checked_scenarios(model: Model, sources: Sequence[ScenarioLike]) -> list[Scenario]:
    """Read scenarios and try them against a model, so that every problem is told before any long work."""
    problems, scenarios = Problems(), []
    for source in sources:
        with problems.collect():
            scenarios.append(as_scenario(source, model.study.sources.folder))
    with problems.collect(), collected():
        check_levels(model, scope_changes(scenarios, model, model.study.base_year), model.study.base_year)
    problems.check()
    return scenarios


def adjustments_for(model: Model, changes: list[ScopedChange]) -> list[Adjustment]:
    """Turn every change but planned populations into adjustments of the drivers."""
    spatial = [scoped for scoped in changes if scoped.change.what in ("beta", "distance")]
    return [partial(change_rates, model, changes), DeterrenceChanges(model, spatial)]


def run_scenarios(baseline: Projection, scenarios: list[Scenario], progress: Progress = silent) -> Projection:
    """Project the baseline's model and years with some scenarios' changes, applied in order."""
    model, last = baseline.model, baseline.years[-1]
    changes = scope_changes(scenarios, model, last)
    planned = [scoped for scoped in changes if scoped.change.what == "population"]
    adjustments = adjustments_for(model, changes)
    with collected() as warnings:
        check_levels(model, changes, last)
        for scoped in changes:
            if scoped.start >= last:
                warn(f"{scoped.where} starts in {scoped.start}, too late to act by {last}.")
    projection = run(model, last, adjustments, progress) if len(changes) > len(planned) else baseline
    if planned:
        totals = dict(zip(projection.years[1:], projection.components.end.to_numpy(), strict=True))
        plans = Plans(model, planned, totals)
        meant = np.any([plan.zones for plan in planned], axis=0)
        projection = run(model, last, [*adjustments, plans], progress, planned=meant)
        adjustments.append(plans.replay)
    described = tuple(scoped.describe(model.study.zones) for scoped in changes)
    kept = [warning for warning in baseline.warnings if warning.startswith("Steps")]
    alternative = AppliedScenarios(tuple(scenarios), described, baseline, tuple(adjustments))
    return replace(projection, scenario=alternative, warnings=distinct(kept, projection.warnings, warnings))
