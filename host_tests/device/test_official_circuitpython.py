"""`flash` on official CircuitPython. The emulator has no USB drive, so a folder stands for it."""

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico
from support.cli import attached, files_in, succeed, write_configuration  # noqa: F401
from support.installs import CONFIG, CONFIGURED, Bench
from support.release import RELEASES, released

pytestmark = [pytest.mark.emulated, pytest.mark.soak]


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_on_10_0_0(tmp_path, monkeypatch, attached, release):  # noqa: F811
    """The board's own boot_out.txt identifies the drive, and the folder's files then start on a board."""
    first = EmulatedPico({"code.py": b""}, "circuitpython", "10.0.0")
    first.boot()
    note = first.exec("print(open('boot_out.txt').read())").encode()
    drive = attached.mounts / "CIRCUITPY"
    before = released("circuitpython", "pico", "ap3064", release=release)
    before = before | CONFIGURED | {"boot_out.txt": note}
    for path, data in before.items():
        (drive / path).parent.mkdir(parents=True, exist_ok=True)
        (drive / path).write_bytes(data)
    path = write_configuration(tmp_path, CONFIG | {"restore": 30})

    Bench(monkeypatch, first, "pico", "circuitpython")
    benches = []

    def restart(connection):
        board = EmulatedPico(files_in(drive), "circuitpython", "10.0.0")
        benches.append(Bench(monkeypatch, board, "pico", "circuitpython"))
        board.boot(20_000)
        connection.__init__("cable")

    monkeypatch.setattr("backlightctl.device.connection.Connection.restart", restart)
    out = succeed("flash", path)
    assert "Raspberry Pi Pico with rp2040, running CircuitPython 10.0.0" in out
    assert "Running: backlight 1, ap3064, brightness 30." in out
    benches[0].assert_lit(30)
    assert benches[0].panel.violations == []
