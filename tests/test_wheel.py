"""The built wheel works away from the checkout."""

import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_the_wheel_runs_the_demo_and_the_designer(tmp_path):
    root, site = Path(__file__).parents[1], tmp_path / "site"
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=root, check=True)
    wheel = next(tmp_path.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", site, wheel], check=True)
    assert (site / "zonecast" / "py.typed").exists()

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    where = subprocess.check_output([sys.executable, "-c", "import zonecast; print(zonecast.__file__)"], **away)
    assert Path(where.strip()).is_relative_to(site)
    subprocess.run([sys.executable, "-m", "zonecast", "demo"], check=True, **away)
    assert (tmp_path / "zonecast-demo" / "map.html").stat().st_size > 100_000

    design = [sys.executable, "-m", "zonecast", "design", "--no-browser", "--port", "0"]
    with subprocess.Popen(design, stdout=subprocess.PIPE, **away) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1\S+", server.stdout.readline())[0]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address, timeout=30) as page:
                assert b"leaflet" in page.read()
        finally:
            server.terminate()
