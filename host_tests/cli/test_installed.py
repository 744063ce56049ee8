"""The tool as a user gets it: installed into a clean environment, and run outside the checkout."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from backlightctl.build import payload
from backlightctl.cli import COMMANDS
from backlightctl.configuring import schema
from backlightctl.sim import dry_run
from backlightctl.sim.emulators import images
from backlightctl.sim.emulators.pico import serve
from backlightctl.sim.panel import Panel
from support.cli import REPOSITORY, assert_brightness, circuitpy, files_in, mpremote, succeed
from support.emulators.blackpill import EmulatedBlackPill

pytestmark = pytest.mark.slow

LOCK = REPOSITORY / "requirements.lock"

# With the brightness that each leaves.
ON_A_BOARD = {
    "flash backlight.json": 0,
    "selftest": 0,
    "set 40%": 40,
    "fade 30 20ms --wait": 30,
    "off": 0,
    "on": 30,
    "get": 30,
    "status": 30,
    "send toggle": 0,
    "toggle": 30,
}
TESTED_APART = {line.split()[0] for line in ON_A_BOARD} | {"uninstall", "examples", "uf2", "emulate"}
TESTED_APART |= {"config", "measure", "report", "tune", "overlay", "schema"}


def call(*command, cwd, device=None):
    # With no bytecode kept, each command would compile numpy and matplotlib again.
    unwanted = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"
    variables = {name: value for name, value in os.environ.items() if name not in unwanted}
    variables |= {"BACKLIGHTCTL_DEVICE": device or str(cwd / "no-board")}
    variables |= dict.fromkeys(["PIP_CONSTRAINT", "PIP_BUILD_CONSTRAINT"], LOCK.as_uri())
    words = list(map(str, command))
    done = subprocess.run(words, cwd=cwd, env=variables, input="", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    """The environment starts empty. A later install finds only the dependencies that the first brought."""
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder)
    pip = sys.executable, "-m", "pip", "--python", folder / "bin/python"
    present = []

    def install(source):
        if source == "git" and not (REPOSITORY / ".git").exists():
            pytest.skip("this copy is not a git checkout")
        if present != [source]:
            if source == "wheel":
                call(*pip, "wheel", "--no-deps", REPOSITORY, cwd=folder)
            call(*pip, "uninstall", "--yes", "backlightctl", cwd=folder)
            given = next(folder.glob("*.whl")) if source == "wheel" else f"git+{REPOSITORY.as_uri()}"
            call(*pip, "install", "--no-compile", given, cwd=folder)
            present[:] = [source]
        return folder / "bin"

    return install


def example_of(command):
    """The one in its help."""
    text = re.search(r"Example: backlightctl (.*?)\n\s*\n", succeed(command, "--help"), re.DOTALL)[1]
    return shlex.split(text)


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.soak)])
def test_the_commands_that_need_no_board(tmp_path, install, source):
    programs = install(source)

    def tool(*words):
        return call(programs / "backlightctl", *words, cwd=tmp_path)

    code = "from backlightctl import Remote\nfrom backlightctl.build import payload\nprint(payload.ROOT)"
    assert Path(call(programs / "python", "-c", code, cwd=tmp_path).strip()).is_relative_to(programs.parent)
    assert payload.version() in tool("--version")

    tool("design", "anx6934", "--current", "20mA", "--write", "backlight.json")
    (found,) = json.loads(tool("check", "backlight.json", "--json"))["backlights"]
    assert found["full_ma"] == pytest.approx(20, rel=0.02)
    for command in [name for names in COMMANDS.values() for name in names if name not in TESTED_APART]:
        tool(*example_of(command))
    assert tool("schema") == (tmp_path / "backlight.schema.json").read_text() == schema.PATH.read_text()
    for picture in "trace.png", "wiring.png":
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "build/micropython/lib/backlight/__init__.mpy").read_bytes().startswith(b"M\x06")

    tool("examples")
    assert {"code_asyncio.py", "fade_demo.py", "first_light.py"} <= set(files_in(tmp_path / "examples"))
    drive = circuitpy(tmp_path / "CIRCUITPY")
    tool("flash", "backlight.json", "--drive", drive)
    assert "lib/backlight/chips_anx6934.py" in files_in(drive)
    call(
        programs / "python",
        "-c",
        "import backlightctl.device.uf2, backlightctl.sim.emulators.pico",
        cwd=drive,
    )


@pytest.mark.soak
@pytest.mark.emulated
def test_the_commands_and_the_examples_on_a_board(tmp_path, install):
    programs = install("git")
    config = {"chip": "ap3064", "pwm_hz": 200, "restore": "off"}
    (tmp_path / "backlight.json").write_text(json.dumps(config))
    board = EmulatedBlackPill({})
    panel = Panel(board, dry_run.plan(config, "blackpill"))
    board.boot()
    with serve(board) as server:

        def tool(*words):
            return call(programs / "backlightctl", *words, cwd=tmp_path, device=server.url)

        for line, percent in ON_A_BOARD.items():
            tool(*line.split())
            assert_brightness(server, panel, percent)
        tool("examples")
        tool("off")  # mpremote's soft reset stops an STM32's pulses before its EN falls.
        for script, ending in ("fade_demo.py", "done"), ("first_light.py", "The pins did as told."):
            assert ending in mpremote(server.url, "run", f"examples/{script}", cwd=tmp_path)
        tool("on")
        tool("uninstall")
        assert_brightness(server, panel, 0)
    assert panel.violations == []
    tool("uf2", "backlight.json", "--interpreter", images.pico_micropython())
    assert (tmp_path / "backlight.uf2").read_bytes().startswith(b"UF2\n")
