"""`backlightctl --help`: commands by task, each with an example."""

import importlib
import inspect
import re
import shlex

import pytest
import typer

from backlightctl import cli
from backlightctl.build import payload
from support.cli import attached, succeed  # noqa: F401

ROOT = typer.main.get_command(cli.app)


@pytest.fixture
def overview(monkeypatch):
    """As it is printed: each group's title, and each of its commands' lines."""
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    groups = {}
    for title, body in re.findall(r"╭─ (.*?) ─+╮\n(.*?)╰", succeed("--help"), re.DOTALL):
        entries = re.findall(r"^│ (\w+) (.*\n(?:│  .*\n)*)", body, re.MULTILINE)
        groups[title] = {name: [line.strip("│ ") for line in text.splitlines()] for name, text in entries}
    del groups["Options"]
    return groups


def parse(command, words):
    """As far as the command's own function, which is not called."""
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_context(command.name, words)


def test_every_command_is_in_one_group(overview):
    assert "Commands" not in overview  # Where the parser puts any that has no group.
    assert sorted(name for group in overview.values() for name in group) == sorted(ROOT.commands)
    assert max(map(len, overview.values())) <= 8


def test_no_command_is_written_and_left_out():
    mounted = {place for group in cli.COMMANDS.values() for place in group.values()}
    written = set()
    for path in sorted(payload.ROOT.glob("tools/backlightctl/cli/[a-z]*.py")):
        module = importlib.import_module(f"backlightctl.cli.{path.stem}")
        for name, function in inspect.getmembers(module, inspect.isfunction):
            if name[0] != "_" and "Example: " in (function.__doc__ or ""):
                written.add(f"{function.__module__.rpartition('.')[2]}.{name}")
    assert "check.check" in written
    assert written - mounted == set()


def test_every_command_shows_an_example_that_parses(overview):
    for group in overview.values():
        for name, lines in group.items():
            summary, example = lines
            assert summary.endswith("."), name
            words = shlex.split(re.split(r" (?:&&|>) ", example)[0])
            assert words[:2] == ["backlightctl", name]
            parse(ROOT, words[1:])


@pytest.mark.parametrize("line", ["set", "check backlight.json --nope", "design anx6934 --current lots"])
def test_a_wrong_example_would_not_parse(line):
    with pytest.raises((typer.TyperException, cli.UserError)):
        parse(ROOT, line.split())
