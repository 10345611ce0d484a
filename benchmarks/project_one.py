"""Time one projection of a synthetic system in a process of its own: python project_one.py ZONES. Prints JSON.

The dense solve is timed on a sample of cohorts of the first step, and checks the result as well.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from synthetic import write_study

import zonecast as zc
from zonecast.projection.step import TOLERANCE
from zonecast.spatial import allocation

STEPS, SAMPLE = 25, (10, 22, 45, 70)
LARGEST_GAP = 1e-5  # ten times the loosest tolerance that is timed


def timed_products():
    """Return a list that collects the time of every product with a kernel."""
    spent, product = [], allocation._product

    def timed(*arguments):
        clock, result = time.perf_counter(), product(*arguments)
        spent.append(time.perf_counter() - clock)
        return result

    allocation._product = timed
    return spent


def dense(model, period, accounts, cohort):
    """Solve (I + M/2) P1 = (I - M/2) P0 for one female cohort; return the seconds and the largest relative gap."""
    clock, leaving = time.perf_counter(), period.out_rates[:, 0, cohort]
    matrix = model.kernels.matrices[0] * period.arrivals.attractiveness[:, cohort]
    matrix *= (-leaving / matrix.sum(axis=1) / 2)[:, None]
    np.fill_diagonal(matrix, 1 + (leaving + period.rates.mortality[:, 0, cohort]) / 2)
    start = accounts.start[:, 0, cohort]
    end = 2 * np.linalg.solve(matrix.T, start) - start
    return time.perf_counter() - clock, np.abs(accounts.end[:, 0, cohort] / end - 1).max()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        study = zc.load(write_study(Path(folder), int(sys.argv[1]), 1, open_age=89))
    model = zc.calibrate(study, neighbourhoods=False)  # steering takes trial steps, which the dense solve does not
    next(model.steps([2020]))  # builds the kernel, which a dense solve needs too
    tolerance = float(sys.argv[2]) if sys.argv[2:] else TOLERANCE
    spent, clock = timed_products(), time.perf_counter()
    for _ in model.steps(range(2020, 2020 + STEPS), tolerance=tolerance):
        pass
    seconds, products = time.perf_counter() - clock, sum(spent)
    period, _, outcome = next(model.steps([2020], tolerance=tolerance))
    times, gaps = zip(*(dense(model, period, outcome.accounts, cohort) for cohort in SAMPLE), strict=True)
    if max(gaps) > LARGEST_GAP:
        raise SystemExit(f"The step and the dense solve differ by {max(gaps):.0e}, so their times cannot be compared.")
    solving = np.median(times) * period.out_rates[0].size * STEPS
    print(json.dumps({"seconds": seconds, "products": products, "dense": solving, "gap": max(gaps)}))
