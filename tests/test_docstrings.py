"""Every public function and class describes its parameters and what it returns, with an example that runs."""

import doctest
import functools
import inspect
import re

import interface
import pytest
import uvicorn

import zonecast as zc

PUBLIC = {
    f"{value.__module__}.{value.__qualname__}": value
    for _, value in interface.public_names()
    if inspect.isclass(value) or inspect.isfunction(value)
}
METHODS = {
    f"{member.__module__}.{member.__qualname__}": member
    for kind in filter(inspect.isclass, PUBLIC.values())
    for member in interface.own_members(kind).values()
    if inspect.isfunction(member)
}
ALL = PUBLIC | METHODS
WITH_EXAMPLES = [name for name, value in ALL.items() if ">>>" in value.__doc__]


def sections(value):
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(value), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def arguments(value):
    return [name for name in inspect.signature(value).parameters if name != "self" and not name.startswith("_")]


@pytest.mark.parametrize("name", ALL)
def test_help_gives_every_argument_and_what_is_returned(name):
    value, found = ALL[name], sections(ALL[name])
    entries = re.findall(r"^(\S.*)\n {4}\S", found.get("Parameters", ""), re.MULTILINE)
    described = [word.lstrip("*") for entry in entries for word in entry.split(", ")]
    is_protocol = getattr(value, "_is_protocol", False)
    assert sorted(described) == ([] if is_protocol else sorted(arguments(value)))
    if inspect.isfunction(value) and inspect.signature(value).return_annotation is not None:
        assert found.keys() & {"Returns", "Yields"}
    assert name in METHODS or ">>>" in found["Examples"]


def once(function):
    """Remember a function's answer to each call whose arguments can be hashed."""
    remembered = functools.cache(function)

    def call(*arguments, **options):
        is_plain = not any(isinstance(value, dict) for value in options.values())
        options = {name: tuple(value) if isinstance(value, list) else value for name, value in options.items()}
        return (remembered if is_plain else function)(*arguments, **options)

    return call


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    """A folder with the synthetic study that some examples name. Their repeated first lines are worked out once."""
    folder = tmp_path_factory.mktemp("examples")
    interface.small_study(folder / "birthplaces")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(uvicorn.Server, "run", lambda server, listeners: listeners[0].close())  # it would never return
        for name in ("load", "calibrate", "project", "analyse", "compare", "backtest", "stable_growth"):
            patch.setitem(vars(zc), name, once(getattr(zc, name)))
        yield


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs_on_its_own(name, workplace):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(ALL[name]), {}, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert tried
    assert not failed, "".join(report)
