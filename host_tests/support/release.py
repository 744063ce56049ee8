"""The files that release 0.1 put on a board, built by its own code from the project's history."""

import ast
import functools
import os
import subprocess
import sys
import tempfile

import pytest

from .cli import REPOSITORY

_COMMIT = "c818521"


@functools.cache
def released(runtime, board, chip, by_mip=False):
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", _COMMIT], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy lacks the git history that holds release 0.1")
    call = f"sources({runtime!r})" if by_mip else f"build({runtime!r}, {board!r}, [{chip!r}])"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        command = [sys.executable, "-c", f"from backlightctl import tree; print(tree.{call})"]
        variables = os.environ | {"PYTHONPATH": f"{folder}/tools"}
        return ast.literal_eval(subprocess.check_output(command, env=variables, text=True))
