"""`flash` over an install of each release, and `uninstall` afterwards, on the official interpreters."""

import re

import pytest

from backlightctl.build import payload
from backlightctl.sim.emulators.pico import EmulatedPico
from support.cli import attached, files_in, refuse, succeed, write_configuration  # noqa: F401
from support.emulators.blackpill import EmulatedBlackPill
from support.firmware import record
from support.installs import CONFIG, CONFIGURED, Bench
from support.release import RELEASES, released
from support.stm32_drive import DATA_BYTES, FACTORY_FILES, drive_with

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

GP3, B12 = 3, 28
FREE = "import os\nblock, _, _, free = os.statvfs('/flash')[:4]\nprint(block * free)"


def own_files(en):
    return CONFIGURED | {"lib/knob.py": b"mine = 1\n", f"level{en}b.sav": record(en, 1, 23)}


def assert_upgrades(bench, name, old, mine, folder):
    out = succeed("flash", write_configuration(folder, CONFIG))
    assert "brightness 23." in out
    bench.assert_lit(23)
    new = payload.build("micropython", name, ["ap3064"])
    assert bench.paths() == {*new, *mine}
    replaced = {path: data for path, data in old.items() if new.get(path) != data}
    assert [path for path in replaced if path not in out] == []
    copies = files_in(next((folder / "backlight-backup").iterdir())) if replaced else {}
    assert copies == replaced
    return out


def assert_uninstalls(bench, mine):
    succeed("uninstall")
    bench.assert_lit(0)
    assert bench.paths() == {*mine}
    assert bench.panel.violations == []


@pytest.mark.soak
@pytest.mark.parametrize("release", RELEASES)
def test_on_a_pico_with_the_oldest_micropython(tmp_path, monkeypatch, release):
    old, mine = released("micropython", "pico", "ap3064", release=release), own_files(GP3)
    bench = Bench(monkeypatch, EmulatedPico(old | mine, release="1.25.0"), "pico")
    bench.board.boot()
    assert succeed("get") == "23\n"
    if release == "0.1":
        assert "too old for toggle" in refuse("toggle")
        assert "too old for selftest" in refuse("selftest")
    assert "MicroPython 1.25.0" in assert_upgrades(bench, "pico", old, mine, tmp_path)
    assert_uninstalls(bench, mine)


@pytest.mark.parametrize("release", ["0.1", pytest.param("0.2", marks=pytest.mark.soak)])
def test_on_a_full_internal_drive_of_an_stm32(tmp_path, monkeypatch, release):
    """What is replaced makes room. If that is not enough, the refusal says how much must go."""
    old = released("micropython", "blackpill", "ap3064", release=release)
    mine = own_files(B12) | FACTORY_FILES
    mine["log.txt"] = bytes(DATA_BYTES - payload.clusters(old | mine))
    image = drive_with(old | mine, tmp_path).read_bytes()
    monkeypatch.setattr("support.emulators.blackpill.drive.build", lambda files: image)
    bench = Bench(monkeypatch, EmulatedBlackPill({}), "blackpill")
    bench.board.boot()
    assert bench.board.exec(FREE) == "0\n"

    path = write_configuration(tmp_path, CONFIG)
    assert "bytes more. Leave out --debug" in refuse("flash", path, "--debug")
    if payload.clusters(payload.build("micropython", "blackpill", ["ap3064"])) > payload.clusters(old):
        short = int(re.search(r"needs (\d+) bytes more", refuse("flash", path))[1])
        size = len(mine["log.txt"]) - short  # In pieces, since the heap may have no room for the whole.
        pieces = f"for n in range({size}, 0, -64): f.write('x' * min(n, 64))"
        bench.board.exec(f"with open('log.txt', 'w') as f:\n {pieces}")
    assert bench.paths() == {*old, *mine}
    bench.assert_lit(23)

    assert_upgrades(bench, "blackpill", old, mine, tmp_path)
    assert_uninstalls(bench, mine)
