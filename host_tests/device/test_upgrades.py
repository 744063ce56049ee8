"""From release 0.1 to `flash`, `--debug`, `selftest` and `uninstall`, on official MicroPython."""

import ast
import json
import os
import re
import subprocess
import sys

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from backlightctl.sim.emulators.blackpill import EmulatedBlackPill
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.panel import Panel
from support.cable import Cable
from support.cli import REPOSITORY, attached, files_in, invoke, refuse, succeed, write_configuration  # noqa: F401
from support.firmware import record
from support.light import curve_lightness, lightness

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

CONFIG = {"chip": "ap3064", "riset_ohm": 10_000, "pwm_hz": 200}
RELEASE = "c818521"
WALK = """
import os
def walk(folder):
    for name, kind, *_ in os.ilistdir(folder):
        yield from walk(folder + "/" + name) if kind == 0x4000 else [(folder + "/" + name)[2:]]
print(list(walk(".")))
"""


def released(folder, route, board):
    """The files that release 0.1 put on a board, built by its own code."""
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no git history")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    call = f"build('micropython', {board!r}, ['ap3064'])" if route == "flash" else "sources('micropython')"
    command = [sys.executable, "-c", f"from backlightctl import tree; print(tree.{call})"]
    variables = os.environ | {"PYTHONPATH": str(folder / "tools")}
    return ast.literal_eval(subprocess.check_output(command, env=variables, text=True))


def connected(monkeypatch, name, files, release=None):
    files = files | {"backlight.json": json.dumps(CONFIG).encode()}
    board = EmulatedPico(files, release=release) if name == "pico" else EmulatedBlackPill(files)
    panel = Panel(board, dry_run.plan(CONFIG, name))
    board.boot()
    Cable(monkeypatch, board)
    return board, panel


def on_board(board):
    return set(ast.literal_eval(board.exec(WALK)))


def assert_lit(board, panel, percent):
    board.run(30)
    expected = curve_lightness(percent, panel.plan.floor) if percent else 0
    assert lightness(panel.measure_ma(20) / panel.model.full_scale_ma) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    ("name", "release", "route"),
    [
        ("blackpill", None, "flash"),
        pytest.param("blackpill", None, "mip", marks=pytest.mark.soak),
        pytest.param("pico", "1.25.0", "flash", marks=pytest.mark.soak),
    ],
)
def test_an_upgrade_and_then_an_uninstall(tmp_path, monkeypatch, name, release, route):
    old = released(tmp_path / "release", route, name)
    en = 3 if name == "pico" else 28  # GP3 or B12
    mine = {"lib/knob.py": b"mine = 1\n", f"level{en}b.sav": record(en, 1, 23)}
    board, panel = connected(monkeypatch, name, old | mine, release)
    assert succeed("get") == "23\n"
    assert "too old for toggle" in refuse("toggle")

    out = succeed("flash", write_configuration(tmp_path, CONFIG))
    assert f"MicroPython {release or ''}" in out
    assert "brightness 23." in out
    assert_lit(board, panel, 23)
    new = payload.build("micropython", name, ["ap3064"])
    assert on_board(board) == {*new, *mine, "backlight.json"}
    copies = files_in(next((tmp_path / "backlight-backup").iterdir()))
    assert copies.items() <= old.items()
    assert [path for path in old if path not in new and path not in out] == []

    succeed("uninstall")
    assert_lit(board, panel, 0)
    assert on_board(board) == {*mine, "backlight.json"}
    assert panel.violations == []


@pytest.mark.parametrize("by_flash", [False, pytest.param(True, marks=pytest.mark.soak)])
def test_a_debug_install_names_each_frames_file_line_and_function(tmp_path, monkeypatch, by_flash):
    files = {} if by_flash else payload.debug_build("micropython", "blackpill", ["ap3064"])
    board, panel = connected(monkeypatch, "blackpill", files)
    if by_flash:
        succeed("flash", write_configuration(tmp_path, CONFIG), "--debug")
    assert_lit(board, panel, 50)
    with pytest.raises(BoardError) as failure:
        board.exec("bl.set(101)")
    frames = re.findall(r'File "(backlight/.*)", line (\d+), in (\w+)', failure.value.traceback)
    assert (frames[0][::2], frames[-1][::2]) == (
        ("backlight/api.py", "set"),
        ("backlight/options/checks.py", "number"),
    )
    for path, line, function in frames:
        tree = ast.parse((REPOSITORY / "lib" / path).read_text())
        named = [node for node in ast.walk(tree) if getattr(node, "name", "") == function]
        assert any(node.lineno < int(line) <= node.end_lineno for node in named)
    path, line, _ = frames[-1]
    assert "raise" in (REPOSITORY / "lib" / path).read_text().splitlines()[int(line) - 1]


def test_selftest_and_a_mounted_drive(tmp_path, monkeypatch, attached):  # noqa: F811
    board, panel = connected(monkeypatch, "blackpill", payload.build("micropython", "blackpill", ["ap3064"]))
    succeed("set", "70")
    out = succeed("selftest")
    assert (out.count("brightness"), "The pins did as told." in out) == (5, True)
    assert_lit(board, panel, 0)
    assert succeed("toggle") == "70\n"
    assert panel.violations == []

    board.exec("bl.driver.enable = lambda on: None")  # EN now stays high, as if it were shorted.
    failed = invoke("selftest")
    assert (failed.status, "FAILED EN reads low" in failed.out) == (1, True)

    (attached.mounts / "PYBFLASH").mkdir(parents=True)
    (attached.mounts / "PYBFLASH/boot.py").write_text("")
    assert "eject it" in refuse("flash", write_configuration(tmp_path, CONFIG))
    assert "eject it" in refuse("uninstall")
