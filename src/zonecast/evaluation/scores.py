"""How far one population is from another. Populations are zones x sexes x ages, and errors are in percent."""

import numpy as np
from numpy.typing import ArrayLike

from zonecast._arrays import Array, add_up, ratio
from zonecast.accounts.lexis import Lexis
from zonecast.model import Projection
from zonecast.spatial import common_part, srmse
from zonecast.study import Table


def zone_errors(found: Array, reference: Array) -> Array:
    """Signed error in each zone's total; NaN for a zone that is empty in the reference."""
    return np.asarray(100 * ratio(found.sum(axis=(1, 2)), reference.sum(axis=(1, 2)), np.nan) - 100)


def age_errors(found: Array, reference: Array) -> Array:
    """For each age, the sum of absolute errors over zones and sexes, over the people of that age."""
    return 100 * ratio(np.abs(found - reference).sum(axis=(0, 1)), reference.sum(axis=(0, 1)), np.nan)


def scores(found: Array, reference: Array) -> dict[str, float]:
    """Median and mean absolute error of zone totals, and absolute errors by zone, sex and age over the total."""
    errors = np.abs(zone_errors(found, reference))
    return {
        "medape": float(np.nanmedian(errors)),
        "mape": float(np.nanmean(errors)),
        "age_wape": float(100 * np.abs(found - reference).sum() / reference.sum()),
    }


def rees_statistics(totals: ArrayLike, reference: ArrayLike) -> dict[str, float]:
    """Compare zone totals with a reference by the four statistics of Rees 1984 (choices), Table 13.

    They are the difference in the national total and the sum of absolute differences, both in people; the sum
    of absolute percentage differences; and half the sum of absolute differences in percentage shares.
    """
    found, norm = np.asarray(totals, dtype=float), np.asarray(reference, dtype=float)
    return {
        "total_difference": float(found.sum() - norm.sum()),
        "absolute_difference": float(np.abs(found - norm).sum()),
        "absolute_percent": float(100 * ratio(np.abs(found - norm), norm).sum()),
        "dissimilarity": float(100 * np.abs(found / found.sum() - norm / norm.sum()).sum() / 2),
    }


def coverage(ends: Array, observed: Array) -> float:
    """Return the percentage of zones whose observed total lies between the low and high `ends`."""
    totals = observed.sum(axis=(1, 2))
    return float(100 * np.mean((ends[0] <= totals) & (totals <= ends[1])))


def flow_scores(projection: Projection, table: Table) -> dict[str, float]:
    """Score predicted flows in a table's own cells, after scaling them to its total: measures differ in level."""
    study, interval, zones = projection.study, table.spec.interval, len(projection.study.zones)
    cohort_shares = Lexis(study.ages).cohort_shares(table, projection.population[0].to_numpy().sum(axis=0))
    years_in_period = {
        start: sum(max(0, min(year + interval, start + study.ages.step) - max(year, start)) for year in table.years)
        for start in projection.years[:-1]
    }
    values, pairs = table.rows.value.to_numpy(), (table.index("origin"), table.index("destination"))
    sexes = np.eye(2) if table.has("sex") else np.ones((1, 2))
    observed_parts, predicted_parts = [], []
    for sex, of_sex in enumerate(sexes):
        for age, of_age in enumerate(cohort_shares):
            cohorts = np.outer(of_sex, of_age)
            flows = sum(
                years * projection.flow_matrix(start, cohorts) for start, years in years_in_period.items() if years
            )
            in_cell = (table.index("sex") == sex) & (table.index("age") == age)
            if table.spec.absent == "unknown":
                years_known = add_up((zones, zones), pairs, in_cell * np.isfinite(values))
            else:
                years_known = (1 - np.eye(zones)) * len(table.years)
            observed_parts.append(add_up((zones, zones), pairs, np.nan_to_num(values) * in_cell)[years_known > 0])
            predicted_parts.append((flows * years_known)[years_known > 0])
    observed, predicted = np.concatenate(observed_parts), np.concatenate(predicted_parts)
    predicted *= ratio(observed.sum(), predicted.sum())
    span = {"from": table.years[0], "to": table.years[-1] + interval}
    return {**span, "cpc": common_part(observed, predicted), "srmse": srmse(observed, predicted)}
