"""`flash`, the control commands and the real mpremote, against official interpreters on loopback."""

import functools
import json
import re
import shlex
import signal
import socket
import subprocess
import sys

import pytest

from backlightctl.build import payload
from backlightctl.device.install.repl import ReplTarget
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.pico import EmulatedPico, serve
from backlightctl.sim.panel import Panel
from support.cli import (
    REPOSITORY,
    assert_brightness,
    attached,  # noqa: F401
    emulated,
    files_in,
    mpremote,
    refuse,
    succeed,
    write_configuration,
)
from support.emulators.blackpill import EmulatedBlackPill
from support.firmware import excuse_the_pause

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

# A slow PWM, since each edge costs the host time.
CONFIG = {"chip": "ap3064", "riset_ohm": 10_000, "pwm_hz": 500, "restore": 30}


def wired(kind, files, name="pico", runtime="micropython", config=CONFIG):
    board = emulated(kind, files, runtime) if name == "pico" else emulated(kind, files)
    panel = Panel(board, dry_run.plan(config, name, runtime))
    board.boot()
    return board, panel


def type_in(server, data):
    with socket.create_connection(("127.0.0.1", server.port), 10) as client:
        client.sendall(data)
        client.settimeout(60)
        client.recv(1)


def test_flash_a_pico_then_drive_it(tmp_path):
    path = write_configuration(tmp_path, CONFIG)
    stale = {"lib/backlight/old/gone.py": b"", "lib/backlight_safe.py": b"1 / 0", "notes.txt": b"mine"}
    board, panel = wired(EmulatedPico, stale)
    with serve(board) as server:
        device = "--device", server.url
        assert "no backlight is open" in refuse("get", *device)
        out = succeed("flash", path, *device)
        assert "MicroPython 1.27.0" in out
        assert "Running: backlight 1, ap3064, brightness 30." in out
        assert_brightness(server, panel, 30)
        with server.paused():
            assert board.read_file("notes.txt") == b"mine"
            for gone in "lib/backlight/old/gone.py", "lib/backlight_safe.py", "lib/backlight/partial":
                with pytest.raises(FileNotFoundError):
                    board.read_file(gone)

        start_ns = board.now_ns
        mpremote(server.url, "exec", "bl.set(40); witness = []")
        assert_brightness(server, panel, 40)
        with server.paused():
            excuse_the_pause(panel, start_ns, board.now_ns)  # mpremote's soft reset stops the pulses.
        en_edges = len(panel.edges["en"])
        assert succeed("set", "+10%", *device) == "50\n"
        assert_brightness(server, panel, 50)

        type_in(server, b"\x01witness.append('left in the raw REPL')")
        assert json.loads(succeed("status", "--json", *device))["core"] == "thumb"
        type_in(server, b"witness.append('half typed')")
        assert succeed("fade", "70", "40ms", "--wait", *device) == "70\n"
        assert_brightness(server, panel, 70)
        assert "level" in refuse("set", "1');witness.append(1);('", *device)

        type_in(server, b"bl.console()\r")
        assert succeed("set", "10%-", *device) == "60\n"
        assert_brightness(server, panel, 60)
        assert len(panel.edges["en"]) == en_edges
        assert mpremote(server.url, "resume", "eval", "witness") == "[]\n"
    assert panel.violations == []


def test_mip_installs_the_sources_and_a_script_runs_on_them(tmp_path):
    """Copying every file takes the emulator minutes, so mip copies three, and the rest are there."""
    path = write_configuration(tmp_path, CONFIG)
    package = json.loads((REPOSITORY / "package.json").read_text())
    there = {f"lib/{target}": (REPOSITORY / source).read_bytes() for target, source in package["urls"]}
    package["urls"] = [url for url in package["urls"] if re.search(r"__init__|boards/pico", url[0])]
    for target, _ in package["urls"]:
        del there[f"lib/{target}"]
    write_configuration(tmp_path, package, "package.json")
    for folder in "lib", "boards":
        (tmp_path / folder).symlink_to(REPOSITORY / folder)
    board, panel = wired(EmulatedPico, there)
    with serve(board) as server:
        mpremote(server.url, "mip", "install", "./package.json", "+", "cp", path, ":", cwd=tmp_path)
        start_ns = board.now_ns
        assert "The pins did as told." in mpremote(server.url, "run", "firmware/first_light.py")
        assert_brightness(server, panel, 0)
    assert panel.model.peak_ma(start_ns, panel.model.now_ns) > 0
    assert panel.violations == []


def test_flash_a_black_pill_through_refusals_and_an_interruption(tmp_path, monkeypatch):
    config = {"chip": "apw8739", "current_ma": 120, "restore": 30}
    path = write_configuration(tmp_path, config)
    factory_boot = b"# boot.py -- run on boot to configure USB and filesystem\r\n\r\nimport machine\r\n"
    own = {"boot.py": factory_boot, "main.py": b"mine = 1\n"}
    board, panel = wired(EmulatedBlackPill, own, "blackpill", config=config)
    with serve(board) as server:
        flash = "flash", path, "--device", server.url
        on_a_pico = write_configuration(tmp_path, CONFIG | {"pins": {"pwm": 2, "en": 3}}, "pico.json")

        write = ReplTarget.write

        def cut(self, name, data, partial, advance, ending):
            def interrupt(count):
                raise KeyboardInterrupt

            write(self, name, data, partial, interrupt if name.endswith(ending) else advance)

        # In the middle of the library, and then after the next file, which is written in one piece.
        for ending in "__init__.mpy", "_safe.mpy":
            with monkeypatch.context() as patch:
                patch.setattr(ReplTarget, "write", functools.partialmethod(cut, ending=ending))
                assert "interrupted" in refuse(*flash)
            with server.paused():
                board.boot()
        out = succeed(*flash)
        assert " 2 unchanged" in out
        assert "Kept the board's own main.py" in out
        assert_brightness(server, panel, 30, within=1)
        assert " 0 files copied" in succeed(*flash)

        assert mpremote(server.url, "run", "firmware/fade_demo.py").endswith("done\n")
        assert_brightness(server, panel, 30, within=1)

        # A new configuration's `restore` wins over the level that a soft reset keeps.
        write_configuration(tmp_path, config | {"restore": 70, "console": True})
        assert "brightness 70" in succeed(*flash)
        assert_brightness(server, panel, 70, within=1)
        with server.paused():
            assert board.read_file("main.py") == own["main.py"]
        assert "Replacing main.py." in succeed(*flash, "--force")
        assert files_in(max((tmp_path / "backlight-backup").iterdir())) == {"main.py": own["main.py"]}

        # A refusal gives the console back.
        assert "pwm cannot be the pin" in refuse("flash", on_a_pico, "--device", server.url)
        write_configuration(tmp_path, config)
        assert succeed("get", "--device", server.url) == "70\n"
        with server.paused():
            board.send(b"get\r")
            board.run(200)
            assert b"ok 70" in board.receive()
            panel.inject("power_loss")
        assert re.search("installed, but .*apw8739", refuse(*flash, "--force"), re.IGNORECASE)


@pytest.mark.soak
def test_control_through_circuitpythons_console(tmp_path):
    files = payload.build("circuitpython", "pico", ["ap3064"]) | {
        "backlight.json": json.dumps(CONFIG).encode()
    }
    board, panel = wired(EmulatedPico, files, runtime="circuitpython")
    en_edges = len(panel.edges["en"])
    with serve(board) as server:
        device = "--device", server.url
        type_in(server, b"set 99")
        assert succeed("fade", "+30%", "10", "--wait", *device) == "60\n"
        assert_brightness(server, panel, 60)
        assert len(panel.edges["en"]) == en_edges
        assert "not mounted" in refuse("flash", write_configuration(tmp_path, CONFIG), *device)
        assert succeed("get", *device) == "30\n"


def test_emulate_prints_a_line_that_works(tmp_path):
    emulated(EmulatedPico, {})
    command = [sys.executable, "-u", "-m", "backlightctl", "emulate", write_configuration(tmp_path, CONFIG)]
    # A test run in the background passes on an ignored SIGINT.
    hear_ctrl_c = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, preexec_fn=hear_ctrl_c, **pipes) as process:
        try:
            line = next(line for line in process.stdout if line.startswith("  mpremote connect"))
            url, *words = shlex.split(line)[2:]
            assert url.startswith("socket://127.0.0.1:")
            port = url.rpartition(":")[2]
            assert "choose another" in refuse("emulate", "--port", port)
            mpremote(url, *words)
            assert succeed("get", "--device", url) == "40\n"
            assert "mA a string" in next(line for line in process.stdout if "backlight 1" in line)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[1] == ""
            assert process.returncode == 0
        finally:
            process.kill()
