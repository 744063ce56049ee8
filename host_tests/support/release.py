"""The files that a release put on a board, built by its own code from the project's history."""

import ast
import functools
import os
import subprocess
import sys
import tempfile

import pytest

from .cli import REPOSITORY

_COMMITS = {"0.1": "c818521", "0.2": "8d96241"}
_BUILDERS = {"0.1": "backlightctl import tree", "0.2": "backlightctl.build import payload"}
RELEASES = list(_COMMITS)


@functools.cache
def released(runtime, board, chip, by_mip=False, release="0.1"):
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", _COMMITS[release]], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy lacks the git history that holds release {release}")
    call = f"sources({runtime!r})" if by_mip else f"build({runtime!r}, {board!r}, [{chip!r}])"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        command = [sys.executable, "-c", f"from {_BUILDERS[release]} as files; print(files.{call})"]
        variables = os.environ | {"PYTHONPATH": f"{folder}/tools"}
        return ast.literal_eval(subprocess.check_output(command, env=variables, text=True))
