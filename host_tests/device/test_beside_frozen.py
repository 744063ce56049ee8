"""`flash` to a board that says that it has a frozen library. `make frozen` tests boards that do have one."""

import pytest

from backlightctl.build import payload
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.emulators.blackpill import EmulatedBlackPill
from support.installs import CONFIG, Bench

LABEL = {"backlight_frozen.py": b'LABEL = "frozen backlight 0.0.9 0123abcd for blackpill ap3064;"'}


@pytest.mark.emulated
def test_only_the_scripts_and_the_configuration_are_left(tmp_path, monkeypatch):
    monkeypatch.setattr("backlightctl.device.install.flash.Installer._start", lambda *_: None)
    old = ["lib/backlight/__init__.mpy", "lib/backlight_safe.mpy", "lib/backlight_safe_parts/note.py"]
    bench = Bench(monkeypatch, EmulatedBlackPill(LABEL | dict.fromkeys(old, b"old")), "blackpill")
    bench.board.boot()
    assert "version 0.0.9, without pwm" in refuse("flash", write_configuration(tmp_path, {"chip": "pwm"}))
    path = write_configuration(tmp_path, CONFIG)
    assert "dist --frozen --debug" in refuse("flash", path, "--debug")
    assert f"version 0.0.9, and backlightctl is {payload.version()}" in succeed("flash", path)
    assert bench.paths() == {*LABEL, "boot.py", "main.py", "backlight.json"}
    assert bench.board.exec("import os\nprint(os.listdir('lib'))") == "[]\n"
