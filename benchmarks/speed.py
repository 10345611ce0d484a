"""Rewrite the tables of docs/performance.md: python benchmarks/speed.py [SECTION ...]. It needs Linux or macOS.

Every measurement is a process of its own. The peers are run by the Python in PEERS, which `make bench` sets up.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pages import DATA, ROOT, fill, table

HERE = ROOT / "benchmarks"
PEERS = os.environ.get("PEERS", HERE / ".venv" / "bin" / "python")
ZONES = 3100


def measure(*command):
    """Run a command; return its seconds, its peak memory in GB and what it printed."""
    clock = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=HERE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return time.perf_counter() - clock, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, printed


def python(code):
    """Measure some code, so that this process stays small: a child's peak memory starts from its parent's."""
    return measure(sys.executable, "-c", code)


def zonecast(*arguments):
    """Measure the zonecast command."""
    return measure(sys.executable, "-m", "zonecast", *arguments)


def fits():
    """Fit the same flows with each package."""
    rows = []
    for constraint, effects in (("production", "origins"), ("doubly", "origins and destinations")):
        for package in ("zonecast", "glum", "pyfixest", "spint"):
            own = package == "zonecast"
            runs = [
                measure(sys.executable if own else PEERS, "fit_one.py", package, constraint, ZONES)
                for _ in range(1 + 2 * own)
            ]
            seconds = statistics.median(json.loads(printed)["seconds"] for *_, printed in runs)
            memory, beta = runs[0][1], json.loads(runs[0][2])["beta"]
            if own:
                first = seconds, memory
            ratios = f"{seconds / first[0]:.0f}", f"{memory / first[1]:.1f}"
            rows.append([f"{package}, effects of {effects}", f"{seconds:.2f}", f"{memory:.2f}", *ratios, f"{beta:.6f}"])
    return [table(["Fit", "Seconds", "GB", "Times as long", "Times the memory", "beta"], rows)]


def projection():
    """Set the projection against a dense solve for each cohort."""
    rows = []
    for tolerance in ("1e-9", "1e-6"):
        _, memory, printed = measure(sys.executable, "project_one.py", ZONES, tolerance)
        seconds, products, dense, gap = json.loads(printed).values()
        figures = (
            f"{seconds:.1f}",
            f"{products / seconds:.0%}",
            f"{memory:.2f}",
            f"{dense:,.0f}",
            f"{dense / seconds:.0f}",
        )
        rows.append([tolerance, *figures, f"{gap:.0e}"])
    header = [
        "Tolerance",
        "Seconds",
        "In matrix products",
        "GB",
        "Dense, seconds",
        "Times faster",
        "Largest relative gap",
    ]
    return [table(header, rows)]


def studies():
    """Run whole commands on the real studies."""
    rows = []
    for words in (
        "run england_wales",
        "run us_counties",
        "run england_wales --draws 200",
        "analyse england_wales",
        "analyse us_counties",
    ):
        command, name, *options = words.split()
        with tempfile.TemporaryDirectory() as folder:
            seconds, memory, _ = zonecast(command, DATA / name, *options, "--out", folder)
            size = [f"{path.stat().st_size / 1e6:.1f}" for path in Path(folder).glob("map.html")]
        rows.append([f"`zonecast {words}`", f"{seconds:.1f}", f"{memory:.2f}", *(size or [""])])
    return [table(["Command", "Seconds", "GB", "Map, MB"], rows)]


def designer():
    """Time the server's answer to an edit."""
    rows = []
    for name in ("england_wales", "us_counties"):
        rows.append([name, f"{float(measure(sys.executable, 'edit_one.py', DATA / name)[2]):.2f}"])
    return [table(["Study", "Seconds from an edit to its answer"], rows)]


def scaling():
    """Run synthetic studies of growing size."""
    rows = []
    for zones in (100, 300, 1000, 3000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            python(f"import pathlib, synthetic; synthetic.write_study(pathlib.Path({folder!r}), {zones}, 5)")
            seconds, memory, _ = zonecast("run", folder, "--out", Path(folder) / "out")
        rows.append([f"{zones:,}", f"{seconds:.1f}", f"{memory:.2f}"])
    return [table(["Zones", "Seconds", "GB"], rows)]


def reading():
    """Load a study with a very long table of flows."""
    with tempfile.TemporaryDirectory() as folder:
        count = python(f"import pathlib, synthetic; print(synthetic.write_long_study(pathlib.Path({folder!r})))")[2]
        seconds, memory, _ = python(f"import zonecast; zonecast.load({folder!r})")
    return [table(["Rows of flows", "Seconds to load", "GB"], [[f"{int(count):,}", f"{seconds:.1f}", f"{memory:.2f}"]])]


if __name__ == "__main__":
    for section in (fits, projection, studies, designer, scaling, reading):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("performance.md", section.__name__, *section())
