"""Real builds of MicroPython with the library frozen in. `make frozen` builds them, and runs this."""

import ast
import json
import os
from pathlib import Path

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.controls.switches import Encoder
from backlightctl.sim.emulators.pico.custom import CustomPico
from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.panel import Panel
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.emulators.blackpill import EmulatedBlackPill
from support.emulators.blackpill.adc import attach_adc
from support.firmware import excuse_the_pause
from support.installs import CONFIG, CONFIGURED, Bench
from support.light import curve_lightness, lightness
from support.rig import WIRINGS

PICO, BLACKPILL = os.environ.get("FROZEN_PICO"), os.environ.get("FROZEN_BLACKPILL")
pytestmark = [pytest.mark.emulated, pytest.mark.skipif(not (PICO and BLACKPILL), reason="run make frozen")]

RICH = WIRINGS["apw8739"] | {
    "restore": 50,
    "inputs": {
        "encoder": {"a": "B0", "b": "B1"},
        "ambient": {"sda": "B9", "scl": "B10"},
        "thermal": {"ntc": "A3"},
    },
}
DMA_READS = """
from machine import mem32
seen = set()
while bl.fading:
    seen |= {mem32[0x50000000 + 0x40 * channel] >> 24 for channel in range(12)}
print(sorted(seen))
"""


@pytest.fixture
def make_board(monkeypatch):
    def make(name, files):
        if name == "pico":
            return CustomPico(Path(PICO), files)
        monkeypatch.setattr(f"{EmulatedBlackPill.__module__}.blackpill_micropython", lambda: Path(BLACKPILL))
        return EmulatedBlackPill(files)

    return make


def wired(make_board, name, options):
    files = payload.scripts("micropython", name) | {"backlight.json": json.dumps(options).encode()}
    board = make_board(name, files)
    return board, Panel(board, dry_run.plan(options, name))


def assert_shows(board, panel, percent):
    board.run(60)
    seen = lightness(panel.measure_ma(30) / panel.model.full_scale_ma)
    assert seen == pytest.approx(curve_lightness(percent, panel.plan.floor), abs=0.5)
    assert panel.violations == []


@pytest.mark.parametrize("wiring", WIRINGS)
def test_each_chip_fades_saves_and_restarts_on_a_pico(make_board, wiring):
    board, panel = wired(make_board, "pico", WIRINGS[wiring])
    board.boot()
    assert board.exec("import backlight\nprint(backlight.__path__)") == ".frozen/backlight\n"
    assert board.exec("print(bl.command('fade 30 50'), bl.status()['core'])") == "ok 30 thumb\n"
    board.exec("bl.wait()\nbl.save()")
    assert_shows(board, panel, 30)
    reset_ns = board.now_ns
    board.soft_reset()
    board.run(60)
    excuse_the_pause(panel, reset_ns, board.now_ns)
    assert_shows(board, panel, 30)


def test_dma_reads_nothing_from_flash(make_board):
    """Frozen constants are in flash, which cannot be read while it is written. RAM is at 0x20000000."""
    board, _ = wired(make_board, "pico", {"chip": "anx6934", "restore": 1})
    board.boot()
    regions = ast.literal_eval(board.exec("bl.fade(90, 200)" + DMA_READS))
    assert 0x20 in regions and [each for each in regions if 0x10 <= each < 0x20] == []


def test_chips_and_inputs_are_found_by_name(make_board):
    board = make_board("pico", {})
    board.boot()
    board.exec("from backlight import Backlight")
    with pytest.raises(Exception, match=r"one of anx6934, ap3064, apw8739, .*pwm, .* Did you mean ap3064\?"):
        board.exec("Backlight('ap3046')")
    with pytest.raises(Exception, match=r"one of ambient, buttons, .* Did you mean encoder\?"):
        board.exec("Backlight('pwm', inputs={'encodr': {}})")


def test_flash_removes_the_drives_library_and_uninstall_the_rest(make_board, tmp_path, monkeypatch):
    old = payload.build("micropython", "pico", ["ap3064"])
    bench = Bench(monkeypatch, make_board("pico", old), "pico")
    bench.board.boot()
    path = write_configuration(tmp_path, CONFIG)
    out = succeed("flash", path)
    assert "Its library is frozen" in out and "Note" not in out and "brightness 50." in out
    assert bench.paths() == {"boot.py", "main.py", *CONFIGURED}
    bench.assert_lit(50)
    assert "0 files copied" in succeed("flash", path)
    assert "is frozen into this MicroPython, and stays" in succeed("uninstall")
    assert bench.paths() == {*CONFIGURED}


def test_one_file_for_drag_and_drop(make_board, tmp_path, monkeypatch):
    bench = Bench(monkeypatch, make_board("pico", {"old.txt": b"1"}), "pico")
    succeed("uf2", write_configuration(tmp_path, CONFIG), "--interpreter", PICO, "--output", "out.uf2")
    bench.board.copy_uf2((tmp_path / "out.uf2").read_bytes())
    bench.board.boot()
    bench.assert_lit(50)
    assert bench.paths() == {"boot.py", "main.py", *CONFIGURED}


def test_a_black_pill_refuses_a_chip_that_its_image_lacks(make_board, tmp_path, monkeypatch):
    Bench(monkeypatch, make_board("blackpill", {}), "blackpill").board.boot()
    assert "without ap3064: build it again" in refuse("flash", write_configuration(tmp_path, CONFIG))


def test_what_a_black_pills_drive_cannot_hold(make_board):
    board, panel = wired(make_board, "blackpill", RICH)
    board.attach_i2c("B9", "B10", Bh1750(100))  # The usual curve gives 50 % there.
    shares = {"A3": 0.5}  # 10 k over 10 k, at 25 C
    attach_adc(board, shares)
    knob = Encoder(board, "B0", "B1", 4)
    board.boot()
    board.run(500)
    assert_shows(board, panel, 50)
    knob.turn(3, 20)
    board.run(400)
    assert_shows(board, panel, 56)
    status = json.loads(board.exec("print(bl.command('status')[3:])"))
    assert {kind: each["fault"] for kind, each in status["inputs"].items()} == dict.fromkeys(RICH["inputs"])
    print(board.exec("import gc\ngc.collect()\nprint(gc.mem_free(), 'bytes free')"))
    shares["A3"] = 0.04  # 417 ohms, which is over 110 C for any beta up to 4,000
    board.run(1500)
    assert panel.measure_ma(30) == 0
