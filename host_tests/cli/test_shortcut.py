"""The short way to the control commands agrees with the full parser, and loads little."""

import subprocess
import sys
from unittest import mock

import pytest

from backlightctl.cli import COMMANDS, root, shortcut
from backlightctl.errors import UsageError
from support.cli import attached, refuse, succeed  # noqa: F401

PLAIN = [
    "set 40",
    "set 10%- -d a0 --json",
    "-d a0 get -n left",
    "--device=a0 set +5% --device a1",
    "fade 80",
    "fade --wait 80 --name=all 2s",
    *(f"{command} {rest}" for command in ("on", "off", "toggle") for rest in ("", "1s --wait")),
]
MISTAKES = ["set", "set 1 2", "set 1 --wait", "get 1", "get -d", "--json get", "-n a get", "get --json=1"]


def by_typer(words):
    with mock.patch.object(shortcut, "run") as run:
        root.run(COMMANDS, words)
    return run.call_args.args[0]


@pytest.mark.parametrize("line", PLAIN)
def test_both_parsers_read_the_same(line):
    assert shortcut.read(line.split()) == by_typer(line.split())


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_is_left_to_the_full_parser(line):
    assert shortcut.read(line.split()) is None
    with pytest.raises(UsageError):
        by_typer(line.split())


def test_set_loads_neither_typer_nor_mpremote(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "backlightctl", "set", "5", "-d", tmp_path / "none"]
    imports = subprocess.run(command, capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "serial" in loaded
    assert not loaded & {"typer", "mpremote", "rich"}


@pytest.mark.parametrize("command", ["get", "status"])
def test_which_device_wins(monkeypatch, tmp_path, command):
    variable, before, after = (str(tmp_path / name) for name in ("variable", "before", "after"))
    monkeypatch.setenv("BACKLIGHTCTL_DEVICE", variable)
    assert variable in refuse(command)
    assert before in refuse("--device", before, command)
    assert after in refuse("-d", before, command, "-d", after)
    assert "no board found" in refuse(command, "-d", "auto")


@pytest.mark.parametrize(
    ("line", "advice"),
    [("set -10%", "write 10%-"), ("fade -2.5 1s", "write 2.5%-"), ("off -1s", "-1s is negative")],
)
def test_a_negative_number_is_not_called_an_option(line, advice):
    assert advice in refuse(*line.split())
