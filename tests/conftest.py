import functools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, is_hypothesis_test, settings
from simulation import EVENTS, full_tables, simulate, write_world
from support import declare

import zonecast as zc
from zonecast.cli import main
from zonecast.study.kinds import KINDS

DATA = Path(os.environ.get("ZONECAST_DATA", Path(__file__).parents[2] / "shared" / "data"))

# Seeded, and without shrinking, which takes minutes on whole studies.
settings.register_profile("seeded", derandomize=True, deadline=None, phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"data", "browser"} & set(item.fixturenames) or is_hypothesis_test(item.function):
            item.add_marker("slow")


def unavailable(reason):
    """Skip a test that lacks something, except in CI, where that would hide it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        unavailable(f"the real studies are not in {DATA}; set ZONECAST_DATA")
    return DATA


@pytest.fixture(scope="session")
def real(data):
    """Load a real study by name, once."""
    return functools.cache(lambda name: zc.load(data / name))


@pytest.fixture(scope="session")
def real_model(real):
    """Calibrate a real study by name with the default settings, once."""
    return functools.cache(lambda name: zc.calibrate(real(name)))


@pytest.fixture(scope="session")
def canada():
    return zc.calibrate(zc.load(zc.example()))


@pytest.fixture
def command(capsys):
    """Run the zonecast command; return its exit status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def blank_charts():
    """Leave the pictures in reports undrawn, for tests of files alone. Drawing is most of the time of a small run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("zonecast.reports.page.rendered", lambda figure, kind, dpi: b"")
        yield


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not path:
        unavailable("no chromium on PATH; set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def page(browser):
    """A page with no network beyond this machine. A console error or a request to elsewhere fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    page, faults = context.new_page(), []

    def guard(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    context.route("**/*", guard)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.faults = faults
    page.set_default_timeout(20_000)
    yield page
    context.close()
    assert not faults


@pytest.fixture(scope="session")
def world():
    """A true synthetic population: five zones, two million people, and 3% who move a year."""
    return simulate(np.random.default_rng(0), 5, 2e6, 0.03, tfr=1.8, mortality=1, external=(0.006, 0.003))


@pytest.fixture(scope="session")
def sound_tables(world):
    return full_tables(world, EVENTS)


@pytest.fixture(scope="session")
def changed(world, sound_tables, tmp_path_factory):
    """Calibrate that world's study with some tables replaced, or left out as None, and more `toml`.

    With no changes it is one shared model.
    """

    def calibrate(toml="", keys=None, **tables):
        tables = {kind: rows for kind, rows in (sound_tables | tables).items() if rows is not None}
        sections = "".join(declare(kind, **(keys or {}).get(kind, {})) for kind in tables if kind in KINDS)
        return zc.calibrate(zc.load(write_world(tmp_path_factory.mktemp("study"), world, tables, sections + toml)))

    unchanged = functools.cache(calibrate)
    return lambda *toml, **changes: calibrate(*toml, **changes) if toml or changes else unchanged()
