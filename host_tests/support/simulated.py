"""Runs `demo`, `sim` and `trace` as a user does, and the examples on their pages."""

import contextlib
import doctest
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest

from backlightctl.cli import main

DOCS = Path(__file__).parents[2] / "docs"


class Result(NamedTuple):
    status: int
    out: str
    err: str


def run(*arguments, typed=""):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch("sys.stdin", io.StringIO(typed) if isinstance(typed, str) else typed),
        pytest.raises(SystemExit) as ending,
    ):
        main([str(argument) for argument in arguments])
    return Result(ending.value.code, out.getvalue(), err.getvalue())


def write_config(folder, config):
    path = folder / "backlight.json"
    path.write_text(json.dumps(config))
    return path


def assert_refused(result, words):
    assert result.status != 0
    assert result.err.count("\n") == 1
    assert words in result.err
    assert "unexpected" not in result.err


def curve(percent, floor):
    """The promised share of full scale: CIE 1976 lightness, stretched to start at the floor."""
    least = 116 * floor ** (1 / 3) - 16 if floor > (6 / 29) ** 3 else floor * (29 / 3) ** 3
    lightness = least + (100 - least) * percent / 100
    return ((lightness + 16) / 116) ** 3 if lightness > 8 else lightness / (29 / 3) ** 3


def run_examples(page, folder):
    """Run each `$` line of a page's console blocks in a shell, and compare. Returns how many there were."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = "".join(re.findall(r"```console\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$ |\Z)", blocks, re.MULTILINE)
    for command, shown in examples:
        done = subprocess.run(
            command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, ""), command
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout
    return len(examples)
