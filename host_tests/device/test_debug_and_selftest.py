"""A `--debug` install's tracebacks, and `selftest` on an install that lacks the full one."""

import ast
import re
from unittest import mock

import pytest

from backlightctl.build import payload
from backlightctl.sim.board import BoardError
from backlightctl.sim.emulators.pico import EmulatedPico
from support.cable import Cable
from support.cli import (
    REPOSITORY,
    attached,  # noqa: F401
    circuitpy,
    files_in,
    invoke,
    refuse,
    succeed,
    write_configuration,
)
from support.emulators.blackpill import EmulatedBlackPill
from support.installs import CONFIG, CONFIGURED, Bench
from support.light import curve_lightness, lightness

pytestmark = pytest.mark.slow


NO_HEAP = pytest.mark.xfail(strict=True, reason="a Black Pill's heap cannot hold the library unlinked")


@pytest.mark.emulated
@pytest.mark.parametrize("board", ["pico", pytest.param("blackpill", marks=[pytest.mark.soak, NO_HEAP])])
@pytest.mark.parametrize("command", ["dist", pytest.param("flash", marks=pytest.mark.soak)])
def test_a_traceback_names_each_frames_file_line_and_function(tmp_path, monkeypatch, command, board):
    files = {}
    if command == "dist":
        succeed("dist", "--debug")
        files = files_in(tmp_path / "build/micropython") | CONFIGURED
    bench = Bench(monkeypatch, (EmulatedPico if board == "pico" else EmulatedBlackPill)(files), board)
    bench.board.boot()
    if command == "flash":
        succeed("flash", write_configuration(tmp_path, CONFIG), "--debug")
    bench.assert_lit(50)
    with pytest.raises(BoardError) as failure:
        bench.board.exec("bl.set(101)")
    frames = re.findall(r'File "(backlight/.*)", line (\d+), in (\w+)', failure.value.traceback)
    assert frames[0][::2] == ("backlight/api.py", "set")
    assert frames[-1][::2] == ("backlight/options/checks.py", "number")
    for path, line, function in frames:
        tree = ast.parse((REPOSITORY / "lib" / path).read_text())
        named = [node for node in ast.walk(tree) if getattr(node, "name", "") == function]
        assert any(node.lineno < int(line) <= node.end_lineno for node in named)
    path, line, _ = frames[-1]
    assert "raise" in (REPOSITORY / "lib" / path).read_text().splitlines()[int(line) - 1]


def test_a_debug_build_that_runs_out_of_memory_is_named(tmp_path):
    drive = circuitpy(tmp_path / "CIRCUITPY")
    with mock.patch("backlightctl.device.install.flash.Connection") as connection:
        connection.return_value.printed = "backlight: memory allocation failed, allocating 640 bytes\r\n"
        words = "flash", write_configuration(tmp_path, CONFIG), "--drive", drive, "--device", "mocked"
        assert "too little memory for --debug" in refuse(*words, "--debug")
        assert "--debug" not in refuse(*words)


@pytest.mark.emulated
def test_selftest_on_micropython_and_a_mounted_drive(tmp_path, monkeypatch, attached):  # noqa: F811
    files = payload.build("micropython", "blackpill", ["ap3064"]) | CONFIGURED
    bench = Bench(monkeypatch, EmulatedBlackPill(files), "blackpill")
    bench.board.boot()
    succeed("set", "70")
    out = succeed("selftest")
    assert (out.count("brightness"), "The pins did as told." in out) == (5, True)
    bench.assert_lit(0)
    assert succeed("toggle") == "70\n"
    assert bench.panel.violations == []

    bench.board.exec("bl.driver.port.write = lambda pin, level: None")  # As if EN were shorted high
    failed = invoke("selftest")
    assert (failed.status, "FAILED EN reads low" in failed.out) == (1, True), failed

    (attached.mounts / "PYBFLASH").mkdir(parents=True)
    (attached.mounts / "PYBFLASH/boot.py").write_text("")
    assert "eject it" in refuse("flash", write_configuration(tmp_path, CONFIG))
    assert "eject it" in refuse("uninstall")


def test_selftest_on_circuitpython_stops_at_a_fault_and_ends_dark(make_rig, monkeypatch):
    rig = make_rig("pico-cp", {"chip": "apw8739", "current_ma": 120, "restore": "off"})
    del rig.board.files["lib/backlight/live/trial.py"]
    Cable(monkeypatch, rig.board)
    start_ns = rig.board.now_ns
    assert succeed("selftest").count("brightness") == 5
    rig.panel.catch_up()
    peak = lightness(rig.panel.model.peak_ma(start_ns, rig.board.now_ns) / 120)
    assert peak == pytest.approx(curve_lightness(50, rig.panel.plan.floor), abs=0.5)
    assert rig.lightness() == 0

    rig.board.call_at(rig.board.now_ns + 1_500_000_000, lambda: rig.panel.inject("power_loss"))
    failed = invoke("selftest")
    assert (failed.status, failed.out.count("brightness") < 5) == (1, True)
    assert rig.panel.edges["en"][-1][1] == 0
