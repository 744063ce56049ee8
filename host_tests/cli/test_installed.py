"""The tool as a user gets it: installed into a clean environment, and run outside the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from backlightctl.build import payload
from support.cli import REPOSITORY, circuitpy, files_in

pytestmark = pytest.mark.slow


def call(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, REPOSITORY, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (REPOSITORY / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"git+{REPOSITORY.as_uri()}"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """It starts empty. The second install finds only the dependencies that the first one brought."""
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder)
    return folder


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_carries_the_firmware(tmp_path, environment, source):
    python = environment / "bin/python"
    pip = sys.executable, "-m", "pip", "--python", python
    call(*pip, "uninstall", "--yes", "backlightctl", cwd=tmp_path)
    call(*pip, "install", "--no-compile", source(tmp_path), cwd=tmp_path)

    def tool(line):
        return call(environment / "bin/backlightctl", *line.split(), cwd=tmp_path)

    root = call(
        python,
        "-c",
        "from backlightctl import Remote\nfrom backlightctl.build import payload\nprint(payload.ROOT)",
        cwd=tmp_path,
    )
    assert Path(root.strip()).is_relative_to(environment)

    assert "anx6934" in tool("demo").lower()
    tool("design anx6934 --current 20mA --write backlight.json")
    (found,) = json.loads(tool("check backlight.json --json"))["backlights"]
    assert found["full_ma"] == pytest.approx(20, rel=0.02)

    tool("trace backlight.json on --no-flicker")
    assert (tmp_path / "trace.png").read_bytes().startswith(b"\x89PNG")

    drive = circuitpy(tmp_path / "CIRCUITPY")
    tool("flash backlight.json --drive CIRCUITPY")
    assert set(files_in(drive)) > set(payload.linked("circuitpython", "pico", ["anx6934"]))
    tool("dist")  # The compiler that MicroPython's half of flash needs
    assert (tmp_path / "build/micropython/lib/backlight/__init__.mpy").read_bytes().startswith(b"M\x06")
