"""A program written against any release keeps working. The records in data/releases are never edited."""

import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import interface
import pytest

pytestmark = pytest.mark.usefixtures("blank_charts")

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in (Path(__file__).parent / "data/releases").glob("*.json")
}
each_release = pytest.mark.parametrize("release", sorted(RELEASES))


def breaks(before, now):
    """List the ways in which a call that suited one signature could fail on another."""
    before, now = before.split(), now.split()

    def positional(words):
        first_star = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
        return [word.rstrip("=") for word in words[:first_star]]

    gone = [word for word in before if word not in ("*", *now) and f"{word}=" not in now]
    needed = [word for word in now if word not in before and not word.endswith("=") and not word.startswith("*")]
    faults = [f"{word} is gone" for word in gone] + [f"{word} is now needed" for word in needed]
    if positional(now)[: len(positional(before))] != positional(before):
        faults.append("the order has changed")
    return faults


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b= c=", True),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a d= b= * c=", False),
        ("a b=", False),
    ],
)
def test_what_counts_as_a_break(now, is_kept):
    assert (breaks("a b= * c=", now) == []) == is_kept


@each_release
def test_every_name_is_where_it_was_with_its_arguments(release):
    recorded, now = RELEASES[release]["names"], {}
    for name in recorded:
        if name not in now:  # a class brings its members along
            package, _, last = name.rpartition(".")
            assert last in getattr(pkgutil.resolve_name(package), "__all__", ()), f"{name} is gone"
            now |= interface.describe(name, pkgutil.resolve_name(f"{package}:{last}"))
    faults = {name: breaks(words, now[name]) for name, words in recorded.items() if words is not None}
    assert {name: found for name, found in faults.items() if found} == {}
    assert [name for name, words in recorded.items() if words is None and now[name] is not None] == []


@pytest.mark.slow
def test_packages_can_be_reached_as_attributes_in_any_order():
    program = "import zonecast as zc; zc.scenarios.analysis.SOURCES, zc.scenarios.life_table, zc.study.reading.Rows"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@each_release
def test_every_command_keeps_its_arguments_and_options(release):
    now = interface.commands()
    faults = {name: breaks(words, now[name]) for name, words in RELEASES[release]["commands"].items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return interface.small_study(tmp_path_factory.mktemp("study"))


def lost(recorded, now):
    missing = {name: set(items) - set(now[name]) for name, items in recorded.items() if name in now}
    return sorted(recorded.keys() - now.keys()), {name: items for name, items in missing.items() if items}


def test_every_route_is_served(study):
    now = interface.routes(study)
    for release in RELEASES.values():
        assert lost(release["routes"], now) == ([], {})


@pytest.mark.slow
def test_every_file_is_written_with_its_columns(study, tmp_path):
    now = interface.outputs(study, tmp_path)
    for release in RELEASES.values():
        assert lost(release["outputs"], now) == ([], {})
