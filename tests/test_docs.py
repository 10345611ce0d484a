"""The manual's commands and code run, its links lead somewhere, and its reference is complete."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import zonecast as zc
from zonecast.cli import app
from zonecast.study.config import Settings

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
RUNNABLE = [path for path, text in PAGES.items() if re.search(r"^zonecast (?!design)|^```python", text, re.MULTILINE)]


@pytest.mark.parametrize("path", RUNNABLE, ids=lambda path: path.name)
def test_commands_and_code_run(path, command, tmp_path, monkeypatch):
    """A block that starts with a comment naming a file is saved as that file. The designer has tests of its own."""
    monkeypatch.chdir(tmp_path)
    if "zonecast new mystudy" not in PAGES[path]:
        command("new", "mystudy")
    if "zonecast init myfolder" in PAGES[path]:
        command("new", "myfolder")
        Path("myfolder/study.toml").unlink()
    names = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGES[path], re.DOTALL | re.MULTILINE):
        if file := re.match(r"# (\S+\.(?:toml|csv))\n", block):
            Path(file[1]).parent.mkdir(exist_ok=True)
            Path(file[1]).write_text(block[file.end() :], encoding="utf-8")
        elif language == "python":
            exec(block, names)
        for line in re.findall(r"^zonecast (?!design)(.*)", block * (language == "sh"), re.MULTILINE):
            status, _, errors = command(*shlex.split(line, comments=True))
            assert status == 0, f"{line}: {errors}"


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), f"{path.name}: {file}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_names_every_command_option_call_and_setting():
    text, commands = PAGES[ROOT / "docs" / "reference.md"], typer.main.get_command(app).commands
    options = {name for each in commands.values() for option in each.params for name in option.opts if "--" in name}
    methods = {name for kind in (zc.Result, zc.Analysis) for name in vars(kind) if not name.startswith("_")}
    assert [
        name for name in (*commands, *options, *zc.__all__, *methods) if not re.search(rf"[` .]{name}\b", text)
    ] == []
    assert [name for name in Settings.model_fields if f"`{name}`" not in PAGES[ROOT / "docs" / "study.md"]] == []


def test_no_table_of_figures_is_left_empty():
    assert not [path.name for path, text in PAGES.items() if "-->\n<!-- end" in text]
