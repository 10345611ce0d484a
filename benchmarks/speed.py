"""Rewrite the tables of docs/performance.md: python benchmarks/speed.py [SECTION ...]. It needs Linux.

Every measurement is a process of its own. The peers are run by the Python in PEERS, which `make bench` sets up.
"""

import compileall
import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from pages import DATA, ROOT, fill, table

HERE = ROOT / "benchmarks"
PEERS = os.environ.get("PEERS", HERE / ".venv" / "bin" / "python")
ZONES = 3100
FIRST_RELEASE = "639778b"
REPEATS = 3
WATCHED_EVERY = 0.05  # seconds


def measure(*command, source=ROOT / "src"):
    """Run a command with zonecast's code from a `source`; return its seconds, its peak memory in GB and its output."""
    clock, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(source)}
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=HERE, env=environment
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return time.perf_counter() - clock, usage.ru_maxrss * 1024 / 1e9, printed


def python(code):
    """Measure some code, so that this process stays small: a child's peak memory starts from its parent's."""
    return measure(sys.executable, "-c", code)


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


def first_release(folder):
    """Unpack the code of release 0.1.0 from git."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "src"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    return Path(folder) / "src"


def whole_run(command, study, *options, source=ROOT / "src"):
    """Measure a command that writes results; return its seconds, its GB and the MB of any map."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = "-m", "zonecast", command, study, *options, "--out", folder
        seconds, memory, _ = measure(sys.executable, *arguments, source=source)
        return seconds, memory, sum(path.stat().st_size / 1e6 for path in Path(folder).glob("map.html"))


def memory_of_all(study, source):
    """Return the peak GB of all of a run's processes together. Watching slows the run, so it is not timed."""
    with tempfile.TemporaryDirectory() as folder:
        command = sys.executable, "-m", "zonecast", "run", study, "--out", folder
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=HERE, env=os.environ | {"PYTHONPATH": str(source)})
        peak = 0
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):  # one has just ended
                peak = max(peak, sum(each.memory_full_info().pss for each in (run, *run.children(recursive=True))))
            time.sleep(WATCHED_EVERY)
    return peak / 1e9


def one_edit(study, source):
    """Return the seconds to the designer's first answer and to its exact one."""
    return json.loads(measure(sys.executable, "edit_one.py", study, source=source)[2])


def waits():
    """Time cold runs and the designer's edits, by turns with release 0.1.0."""
    runs, edits = [], []
    with tempfile.TemporaryDirectory() as folder:
        sources = first_release(folder), ROOT / "src"
        for source in sources:
            compileall.compile_dir(source, quiet=1)  # as pip does when it installs them
        for name in ("england_wales", "us_counties"):
            turns = [[whole_run("run", DATA / name, source=source) for source in sources] for _ in range(REPEATS)]
            (before, *_), (now, *_) = map(min, zip(*turns, strict=True))
            its_memory, memory = (memory_of_all(DATA / name, source) for source in sources)
            runs.append(
                [name, f"{now:.1f}", f"{before:.1f}", f"{before / now:.1f}", f"{memory:.2f}", f"{its_memory:.2f}"]
            )
            turns = [[one_edit(DATA / name, source) for source in sources] for _ in range(REPEATS)]
            (before, _), (first, exact) = map(min, zip(*turns, strict=True))
            edits.append([name, f"{first:.2f}", f"{exact:.2f}", f"{before:.2f}", f"{before / first:.1f}"])
    return [
        table(["`zonecast run`", "Seconds", "With 0.1.0", "Times as fast", "GB", "With 0.1.0"], runs),
        table(["An edit, seconds", "First answer", "Exact answer", "With 0.1.0", "First, times as fast"], edits),
    ]


def studies():
    """Run other whole commands on the real studies."""
    rows = []
    for words in (
        "run england_wales --draws 200",
        "analyse england_wales",
        "simulate england_wales --sample 0.0168",
        "run england_wales_small/msoa.toml",
        "run england_wales_small",
        "run england_wales_small --merge region",
    ):
        command, name, *options = words.split()
        seconds, memory, size = whole_run(command, DATA / name, *options)
        rows.append([f"`zonecast {words}`", f"{seconds:.0f}", f"{memory:.2f}", f"{size:.1f}" if size else ""])
    return [table(["Command", "Seconds", "GB", "Map, MB"], rows)]


def write_synthetic(folder, zones):
    """Write a synthetic study, in a process of its own."""
    python(f"import pathlib, synthetic; synthetic.write_study(pathlib.Path({folder!r}), {zones}, 5)")


def scaling():
    """Run synthetic studies of growing size with the grouped kernel."""
    rows = []
    for zones in (3500, 10_000, 35_000, 85_000):
        with tempfile.TemporaryDirectory() as folder:
            write_synthetic(folder, zones)
            with (Path(folder) / "study.toml").open("a") as file:
                file.write('kernel = "grouped"\n')
            seconds, memory, size = whole_run("run", folder)
        work = zones * math.log2(zones)
        figures = (
            f"{seconds:.0f}",
            f"{memory:.2f}",
            f"{size:.1f}",
            f"{1e6 * seconds / work:.0f}",
            f"{1e6 * memory / work:.1f}",
        )
        rows.append([f"{zones:,}", *figures])
    return [table(["Zones", "Seconds", "GB", "Map, MB", "Microseconds / N log2 N", "kB / N log2 N"], rows)]


def kernels():
    """Set the grouped kernel's totals against the dense one's."""
    with tempfile.TemporaryDirectory() as folder:
        write_synthetic(folder, 10_000)
        cases = {
            "us_counties": [DATA / "us_counties"],
            "us_counties, no special zones or arrival profiles": [
                DATA / "us_counties",
                "special_zones",
                "arrival_profiles",
            ],
            "10,000 synthetic zones": [folder],
        }
        found = {name: json.loads(measure(sys.executable, "kernels.py", *case)[2]) for name, case in cases.items()}
    rows = [[name, *(f"{mean:.3f}, {worst:.2f}" for mean, worst in gaps.values())] for name, gaps in found.items()]
    return [table(["Mean and worst gap, %", *found["us_counties"]], rows)]


def reading():
    """Load a study with a very long table of flows."""
    with tempfile.TemporaryDirectory() as folder:
        count = python(f"import pathlib, synthetic; print(synthetic.write_long_study(pathlib.Path({folder!r})))")[2]
        seconds, memory, _ = python(f"import zonecast; zonecast.load({folder!r})")
    return [table(["Rows of flows", "Seconds to load", "GB"], [[f"{int(count):,}", f"{seconds:.1f}", f"{memory:.2f}"]])]


if __name__ == "__main__":
    for section in (waits, studies, scaling, kernels, fits, projection, reading):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("performance.md", section.__name__, *section())
