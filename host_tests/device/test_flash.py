"""`flash` to folders that stand in for a drive, and its refusals. No real port is listed or opened."""

import contextlib
import errno
import os
import pty
import socket
from unittest import mock

import pytest
import serial

from backlightctl.build import owners, payload
from backlightctl.device.install import changes, interpreter
from backlightctl.device.install.drive import DriveTarget
from backlightctl.device.install.target import Identity
from backlightctl.device.ports import find_port
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.panel import Panel
from backlightctl.sim.shim import ShimBoard
from support.cli import (
    REPOSITORY,
    attached,  # noqa: F401
    blocks,
    circuitpy,
    files_in,
    refuse,
    succeed,
    usb_port,
    write_configuration,
)
from support.light import curve_lightness, lightness
from support.release import released

CONFIG = {"chip": "anx6934", "riset_ohm": 61_450}
RELEASE = REPOSITORY / "host_tests/promises/release_0_1"


@pytest.fixture
def drive(tmp_path):
    write_configuration(tmp_path, CONFIG)
    return circuitpy(tmp_path / "media" / "CIRCUITPY")


def flash(*more):
    return succeed("flash", "backlight.json", *more)


def refused(drive, *more):
    """The complaint, once it is known that nothing changed."""
    before = files_in(drive)
    complaint = refuse("flash", "backlight.json", *more)
    assert files_in(drive) == before
    return complaint


def copies(folder):
    """What the latest command that replaced something has kept on the computer."""
    return files_in(max((folder / "backlight-backup").iterdir()))


def assert_starts(files, runtime="circuitpython"):
    with ShimBoard("pico", runtime, files) as board:
        panel = Panel(board, dry_run.plan(CONFIG, "pico", runtime))
        board.boot()
        board.run(50)
        seen = lightness(panel.measure_ma(20) / panel.model.full_scale_ma)
    assert seen == pytest.approx(curve_lightness(50, panel.plan.floor), abs=0.25)


def test_the_drive_is_found_and_gets_only_what_it_needs(drive):
    assert "CircuitPython 9.2.8" in flash()
    files = files_in(drive)
    assert not [path for path in files if "apw8739" in path or "nucleo" in path or path.endswith(".mpy")]
    assert_starts(files)
    with mock.patch.object(DriveTarget, "write") as write:
        assert " 0 files copied" in flash("--drive", drive)
    write.assert_not_called()


def test_stale_files_go_and_others_stay(drive, tmp_path):
    flash()
    stale = ["lib/backlight/chips/old.py", "lib/backlight/setup.mpy", "lib/backlight_safe.py"]
    others = ["lib/neopixel.py", "boot.py", "lib/backlight_notes.txt"]
    for path in stale + others:
        (drive / path).parent.mkdir(exist_ok=True)
        (drive / path).write_text("x = 1")
    write_configuration(tmp_path, {"chip": "ap3064"})
    out = flash()
    files = files_in(drive)
    assert [path for path in stale if path not in out or copies(tmp_path)[path] != b"x = 1"] == []
    assert not {*stale, "lib/backlight/chips_anx6934.py"} & set(files)
    assert not (drive / "lib/backlight/chips").exists()
    assert [files[path] for path in others] == [b"x = 1"] * 3


@pytest.mark.parametrize("name", ["code.py", "main.py"])
def test_a_script_that_would_not_start_the_firmware_needs_a_flag(drive, name):
    (drive / "code.py").unlink()
    (drive / name).write_text("# mine\n")
    complaint = refused(drive)
    assert name in complaint
    assert "--force" in complaint
    flash("--force")
    assert_starts(files_in(drive))


def test_what_force_replaces_is_named_and_kept_whole(drive, tmp_path):
    mine = b"# mine\n" * 2000
    (drive / "code.py").write_bytes(mine)
    out = flash("--force")
    assert "Replacing code.py." in out
    assert "backlight-backup" in out
    assert copies(tmp_path) == {"code.py": mine}


@pytest.mark.parametrize("script", [None, b"x = 1\n", (RELEASE / "code.py").read_bytes() + b"x = 1\n"])
@pytest.mark.slow
def test_a_changed_configuration_needs_no_flag_and_touches_no_script(drive, tmp_path, script):
    flash()
    if script:
        (drive / "code.py").write_bytes(script)
    before = files_in(drive)
    new = write_configuration(tmp_path, CONFIG | {"restore": 20}).read_bytes()
    out = flash()
    assert files_in(drive) == before | {"backlight.json": new}
    assert "Replacing backlight.json." in out
    assert " 1 file copied" in out
    assert copies(tmp_path) == {"backlight.json": before["backlight.json"]}


def test_nothing_changes_if_no_copy_can_be_kept(drive, tmp_path):
    (tmp_path / "backlight-backup").write_text("")
    assert "cannot keep a copy" in refused(drive)


@pytest.mark.slow
def test_the_copy_is_never_kept_on_the_board(drive, tmp_path, monkeypatch):
    monkeypatch.chdir(drive)
    monkeypatch.setenv("HOME", str(tmp_path))
    succeed("flash", tmp_path / "backlight.json")
    assert list(copies(tmp_path)) == ["code.py"]
    assert not (drive / "backlight-backup").exists()


@pytest.mark.slow
def test_debug_installs_the_sources_and_a_plain_flash_undoes_it(drive):
    flash()
    plain = files_in(drive)
    flash("--debug")
    assert (drive / "lib/backlight/api.py").read_bytes() == (
        payload.ROOT / "lib/backlight/api.py"
    ).read_bytes()
    assert_starts(files_in(drive))
    flash()
    assert files_in(drive) == plain


@pytest.mark.parametrize("flags", [[], ["--debug"]])
@pytest.mark.slow
def test_uninstall_removes_the_firmware_and_nothing_else(drive, tmp_path, flags):
    flash(*flags)
    mine = {
        "lib/backlight/chips/mine.py": b"1",
        "lib/backlight_notes.txt": b"2",
        "boot.py": b"import backlight",
    }
    for path, data in (mine | {"lib/backlight/ports/rp2040_ring.py": b"of release 0.1"}).items():
        (drive / path).parent.mkdir(exist_ok=True)
        (drive / path).write_bytes(data)
    assert "boot.py, which still imports it" in succeed("uninstall")
    assert set(files_in(drive)) == {*mine, "backlight.json", "boot_out.txt"}
    assert copies(tmp_path)["lib/backlight/ports/rp2040_ring.py"] == b"of release 0.1"
    assert not (drive / "lib/backlight/ports").exists()
    assert "not installed" in succeed("uninstall")


@pytest.mark.parametrize(
    "machine",
    [
        "PyboardV1_1 with STM32F405RG",
        "stm32f411ce-blackpill with STM32F411CE",
        "NUCLEO F446RE with STM32F446xx",
    ],
)
@pytest.mark.slow
def test_circuitpython_on_an_stm32s_internal_drive(tmp_path, machine):
    write_configuration(tmp_path, {"chip": "apw8739", "current_ma": 120})
    small = circuitpy(tmp_path / "small", machine)
    assert "holds 44032 bytes" in (complaint := refused(small, "--drive", small))
    assert "Use MicroPython" in complaint


@pytest.mark.slow
def test_circuitpython_on_a_black_pills_spi_flash(tmp_path):
    write_configuration(tmp_path, CONFIG)
    large = circuitpy(tmp_path / "large", "stm32f411ce-blackpill-with-flash with STM32F411CE")
    assert "for the blackpill" in flash("--drive", large)


@pytest.mark.parametrize(
    ("mpy", "cause"),
    [
        (6 | 3 << 8 | 4 << 10, None),  # Format 6.3, for ARMv6-M
        (6 | 3 << 8 | 7 << 10, None),  # ARMv7E-M with floating point
        (7 | 0 << 8 | 4 << 10, "loads .mpy version 7.0"),
        (6 | 0 << 8 | 4 << 10, "loads .mpy version 6.0, and backlightctl builds version 6.3"),
        (6 | 3 << 8, "cannot load"),
        (0, "cannot load"),
    ],
)
def test_the_mpy_version_is_checked(mpy, cause):
    files = {"a.mpy": payload.compile_module("a", b"@micropython.asm_thumb\ndef f():\n nop()\n")}
    with pytest.raises(UserError, match=cause) if cause else contextlib.nullcontext():
        interpreter.check_loads(Identity("micropython", (1, 30, 0), "any", mpy), files)


@pytest.mark.parametrize(
    ("script", "flags"),
    [("x = 1", ["--keep"]), ("x = 1", ["--keep", "--force"]), ("from backlight import startup", [])],
)
def test_the_users_script_can_stay(drive, script, flags):
    (drive / "code.py").write_text(script)
    assert "Kept the board's own code.py" in flash(*flags)
    assert (drive / "code.py").read_text() == script
    assert (drive / "backlight.json").exists()


@pytest.mark.parametrize("name", ["backlight.py", "code.txt"])
def test_a_file_that_would_hide_the_firmware_is_refused(drive, name):
    (drive / name).write_text("x = 1")
    assert name in refused(drive, "--force")


@pytest.mark.parametrize(
    ("script", "users"),
    [
        (b"", False),
        *[(path.read_bytes(), False) for name in owners.SCRIPTS for path in RELEASE.parent.glob(f"*/{name}")],
        ((RELEASE / "main.py").read_bytes().replace(b"\n", b"\r\n"), False),
        ((RELEASE / "main.py").read_bytes() + b"blink()\n", True),
        (b"# main.py -- put your code here!\r\n", False),
        (b"# boot.py -- run on boot\r\n\r\nimport pyb\r\n#pyb.usb_mode('VCP+MSC') # act as\r\n", False),
        (b"# boot.py -- run on boot\r\n\r\nimport pyb\r\npyb.usb_mode('VCP')\r\n", True),
        (b"# main.py -- put your code here!\r\n# blink()\r\n", True),
        (b'print("Hello World!")\nprint(2)\n', True),
    ],
)
def test_whose_script_it_is(script, users):
    assert owners.is_users(script) == users


def test_the_advice_for_an_own_boot_py_works(tmp_path):
    (tmp_path / "boot.py").write_text("x = 1\n")
    files = payload.linked("micropython", "pico", ["anx6934"])
    files["backlight.json"] = write_configuration(tmp_path, CONFIG).read_bytes()
    with pytest.raises(UserError, match=r"own boot\.py") as refusal:
        changes.work_out(DriveTarget(tmp_path), files)
    for start in str(refusal.value).split("`")[1], blocks("guides/own-program.md", "python")[1]:
        (tmp_path / "boot.py").write_text(f"{start}\nx = 1\n")
        todo = changes.work_out(DriveTarget(tmp_path), files)
        assert list(todo.kept) == ["boot.py"]
        changes.apply(DriveTarget(tmp_path), todo, lambda count: None)
        assert_starts(files_in(tmp_path), "micropython")


@pytest.mark.slow
@pytest.mark.parametrize("then", ["flash", "uninstall"])
def test_no_source_of_a_mip_install_of_release_0_1_is_left(tmp_path, then):
    """A .py would be imported in place of a .mpy of the same name."""
    for path, data in released("micropython", None, None, by_mip=True).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_bytes(data)
    target = DriveTarget(tmp_path)
    new = payload.build("micropython", "pico", ["anx6934"]) if then == "flash" else {}
    todo = changes.work_out(target, new) if new else changes.work_out_removal(target)
    changes.apply(target, todo, lambda count: None)
    assert files_in(tmp_path) == new


def test_a_copy_cut_at_any_file_starts_no_mixture_and_is_mended(tmp_path):
    new = {name: b"# backlight firmware 2" for name in ("boot.py", "main.py")}
    new |= {"backlight.json": b"{}", "lib/backlight_safe.mpy": b"2"}
    new |= {f"lib/backlight/{name}.mpy": b"2" for name in "abc"}
    old = {path: data.replace(b"2", b"1") for path, data in new.items()} | {"lib/backlight/gone.mpy": b"1"}

    def install(folder, files):
        target = DriveTarget(folder)
        changes.apply(target, changes.work_out(target, files, force=True), lambda count: None)

    fsync = os.fsync
    for cut in range(2 * (len(new) - 1)):
        folder = tmp_path / str(cut)
        folder.mkdir()
        install(folder, old)
        steps = [mock.DEFAULT] * cut + [KeyboardInterrupt]
        with mock.patch("os.fsync", wraps=fsync, side_effect=steps), pytest.raises(KeyboardInterrupt):
            install(folder, new)
        left = files_in(folder)
        left.pop("lib/backlight/partial", None)
        assert left.items() <= new.items()
        if "boot.py" in left or "main.py" in left:
            assert set(new) - set(left) <= {"boot.py"}
        install(folder, new)
        assert files_in(folder) == new


def test_a_bad_copy_is_caught_before_it_can_start(drive):
    write = DriveTarget.write
    with mock.patch.object(
        DriveTarget, "write", lambda self, path, data, *rest: write(self, path, data[:-1], *rest)
    ):
        assert "did not read back" in refuse("flash", "backlight.json")
    assert not (drive / "code.py").exists()
    flash()
    assert_starts(files_in(drive))


def test_a_full_disk(drive):
    (drive / "code.py").unlink()
    with mock.patch.object(DriveTarget, "space", return_value=(10_000, 512)):
        assert "too full" in refused(drive)
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        assert "is full" in refuse("flash", "backlight.json")
    flash()
    (drive / "lib/backlight/setup.py").write_bytes(bytes((drive / "lib/backlight/setup.py").stat().st_size))
    with mock.patch.object(DriveTarget, "space", return_value=(0, 512)):
        flash()  # What is replaced makes its own room.


@pytest.mark.parametrize(
    ("board", "cause"),
    [
        ({"version": "8.2.10"}, "CircuitPython 8.2.10 is too old: install 9.0"),
        ({"machine": "Adafruit Metro M4 Express with samd51j19"}, "samd51j19 is not supported"),
        ({"version": "?"}, "names no CircuitPython version"),
    ],
)
def test_a_drive_of_the_wrong_kind(drive, tmp_path, board, cause):
    other = circuitpy(tmp_path / "other", **board)
    assert cause in refused(other, "--drive", other)
    assert "no boot_out.txt" in refuse("flash", "backlight.json", "--drive", tmp_path)


def test_the_file_is_checked_first_and_again_for_the_board(drive, tmp_path):
    write_configuration(tmp_path, CONFIG | {"pwm_hz": 1})
    assert "pwm_hz" in refused(drive, "--drive", "absent")
    write_configuration(tmp_path, {"chip": "ax7701", "leds": 2})
    assert "CircuitPython cannot switch two pins" in refused(drive)
    write_configuration(tmp_path, CONFIG | {"pins": {"pwm": 24, "en": 25}})
    assert "pwm cannot be the pin" in refused(drive)
    assert "for the generic" in flash("--drive", circuitpy(tmp_path / "zero", "RP2040-Zero with rp2040"))


@pytest.mark.parametrize(
    ("identity", "cause"),
    [
        (
            Identity("micropython", (1, 24, 1), "Raspberry Pi Pico with RP2040"),
            "1.24.1 is too old: install 1.25",
        ),
        (
            Identity("micropython", (1, 25, 0), "Raspberry Pi Pico2 with RP2350-RISCV"),
            "RISCV is not supported",
        ),
    ],
)
def test_a_micropython_board_of_the_wrong_kind(tmp_path, identity, cause):
    with (
        mock.patch("backlightctl.device.install.session.Connection") as connection,
        mock.patch("backlightctl.device.install.repl.identify", return_value=identity),
    ):
        connection.return_value.timeout = 1
        assert cause in refuse("flash", write_configuration(tmp_path, CONFIG), "--device", "mocked")
    connection.return_value.run.assert_not_called()


@pytest.mark.parametrize("command", [["flash", "backlight.json"], ["get"]])
def test_no_board_and_two_boards(attached, tmp_path, command):  # noqa: F811
    write_configuration(tmp_path, CONFIG)
    attached.ports = [usb_port("built-in", vid=None)]
    assert "no board found" in refuse(*command)
    attached.ports = [usb_port("first"), usb_port("second")]
    assert "(first, second): choose one with --device" in refuse(*command)


def test_a_drive_beside_another_board(attached, drive):  # noqa: F811
    attached.ports = [usb_port("other")]
    assert "more than one board" in refused(drive)
    attached.ports = []
    circuitpy(attached.mounts / "CIRCUITPY1")
    assert "CIRCUITPY1" in refused(drive)


def test_a_drives_own_port_is_not_another_board(attached, tmp_path):  # noqa: F811
    write_configuration(tmp_path, CONFIG)
    circuitpy(attached.mounts / "RENAMED", uid="E661")
    attached.ports = [usb_port(str(tmp_path / "port"), "e661")]
    assert f"not checked: there is no port {tmp_path / 'port'}" in flash()


def test_mpremotes_names(attached):  # noqa: F811
    attached.ports = [usb_port("only", "e661")]
    names = {"auto": "only", "id:e661": "only", "a1": "/dev/ttyACM1", "u0": "/dev/ttyUSB0", "c3": "COM3"}
    names |= {"port:a0": "a0", "socket://127.0.0.1:1": "socket://127.0.0.1:1"}
    assert {name: find_port(name) for name in names} == names
    assert "serial number 77" in refuse("get", "--device", "id:77")


def test_a_port_that_cannot_be_opened(tmp_path):
    path = write_configuration(tmp_path, CONFIG)
    ends = pty.openpty()
    with serial.Serial(os.ttyname(ends[1]), exclusive=True) as holder:
        assert "is busy: close" in refuse("flash", path, "--device", holder.port)
    for end in ends:
        os.close(end)
    assert "there is no port" in refuse("get", "--device", tmp_path / "absent")
    assert "not a usable serial port" in refuse("get", "--device", path)
    assert "nonsense" in refuse("get", "--device", "nonsense://x")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "nothing answers" in refuse("get", "--device", f"socket://127.0.0.1:{deaf.getsockname()[1]}")
