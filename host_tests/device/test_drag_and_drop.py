"""The file from `backlightctl uf2`, alone on each emulated board."""

import pytest

from backlightctl.sim.emulators import images
from backlightctl.sim.emulators.pico import EmulatedPico
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.emulators.pico2 import EmulatedPico2
from support.firmware import record
from support.installs import CONFIG, CONFIGURED, Bench
from support.release import released

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

IMAGES = {"pico": images.pico_micropython, "pico2": images.pico2_micropython}


def drop(bench, name, folder, percent):
    file = write_configuration(folder, CONFIG | {"restore": percent})
    succeed("uf2", file, "--interpreter", IMAGES[name](), "--output", folder / "out.uf2")
    bench.board.copy_uf2((folder / "out.uf2").read_bytes())
    bench.board.boot()
    bench.assert_lit(percent)
    assert bench.panel.violations == []


def flash_then_save(bench, folder):
    """The file holds just what `flash` installs, so only the configuration is copied."""
    assert " 1 file copied" in succeed("flash", write_configuration(folder, CONFIG))
    bench.board.exec("bl.set(70)\nbl.save()\nbl.off()")
    bench.board.boot()
    bench.assert_lit(70)
    assert bench.panel.violations == []


@pytest.mark.parametrize("name", [pytest.param("pico", marks=pytest.mark.soak), "pico2"])
def test_on_blank_flash(name, tmp_path, monkeypatch):
    bench = Bench(monkeypatch, (EmulatedPico if name == "pico" else EmulatedPico2)(None), name)
    drop(bench, name, tmp_path, 30)
    if name == "pico":
        assert "MicroPython v1.27.0" in bench.board.exec("import sys\nprint(sys.version)")


@pytest.mark.soak
@pytest.mark.parametrize("name", IMAGES)
def test_over_an_older_install_and_then_flash_and_save(name, tmp_path, monkeypatch):
    """Release 0.1 refuses to start on a Pico 2, but its files are there all the same."""
    old = released("micropython", "pico", "ap3064") | CONFIGURED
    gone = {"mine.txt": b"1", "lib/backlight/old.py": b"1 / 0", "level3a.sav": record(3, 9, 90)}
    board = EmulatedPico(old | gone, release="1.25.0") if name == "pico" else EmulatedPico2(old | gone)
    bench = Bench(monkeypatch, board, name)
    if name == "pico":
        # The emulator knows that a board has started by an address in its image, which is about to change.
        monkeypatch.setattr(board, "_runtime", EmulatedPico(None)._runtime)
    drop(bench, name, tmp_path, 55)
    assert not bench.paths() & {*gone, "lib/backlight/rp2040.mpy"}
    flash_then_save(bench, tmp_path)


def test_the_official_circuitpython_is_refused(tmp_path):
    file = write_configuration(tmp_path, CONFIG)
    assert "is CircuitPython" in refuse("uf2", file, "--interpreter", images.pico_circuitpython())
    assert list(tmp_path.iterdir()) == [file]
