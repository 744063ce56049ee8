"""Runs `backlightctl` and `mpremote` as a user would, and keeps both away from this machine's own ports."""

import contextlib
import io
import json
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest

from backlightctl.cli import main

from .light import curve_lightness, lightness

REPOSITORY = Path(__file__).parents[2]
PICO = "Raspberry Pi Pico with rp2040"

# mpremote gives a board ten seconds for each step, which an emulated one on a busy machine can overrun.
_PATIENT_MPREMOTE = """
import sys
from mpremote.main import main
from mpremote.transport_serial import SerialTransport

read_until = SerialTransport.read_until

def patient(self, least, ending, timeout=10, data_consumer=None, timeout_overall=None):
    return read_until(self, least, ending, timeout and 300, data_consumer)

SerialTransport.read_until = patient
sys.exit(main())
"""


@dataclass
class Result:
    status: int
    out: str
    err: str


def invoke(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as end:
        main([str(word) for word in words])
    return Result(end.value.code, out.getvalue(), err.getvalue())


def succeed(*words):
    result = invoke(*words)
    assert (result.status, result.err) == (0, ""), result
    return result.out


def refuse(*words):
    """The one line of a command that fails."""
    result = invoke(*words)
    assert result.status != 0, result
    assert re.fullmatch(r"backlightctl: .+\n", result.err), result
    assert "unexpected" not in result.err, result
    return result.err


def mpremote(url, *words, cwd=REPOSITORY):
    command = [sys.executable, "-c", _PATIENT_MPREMOTE, "connect", url, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def emulated(kind, *arguments):
    return kind(*arguments)


def write_configuration(folder, options, name="backlight.json"):
    (folder / name).write_text(json.dumps(options))
    return folder / name


def circuitpy(folder, machine=PICO, version="9.2.8", uid=None):
    """A folder that looks like a fresh CIRCUITPY drive."""
    (folder / "lib").mkdir(parents=True)
    note = f"Adafruit CircuitPython {version} on 2025-05-28; {machine}\r\nBoard ID:board\r\n"
    (folder / "boot_out.txt").write_bytes((note + (f"UID:{uid}\r\n" if uid else "")).encode())
    (folder / "code.py").write_bytes(b'print("Hello World!")\n')
    return folder


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def usb_port(device, serial_number=None, vid=0x2E8A):
    return SimpleNamespace(device=device, serial_number=serial_number, vid=vid, pid=5)


def assert_brightness(server, panel, percent, within=0.5):
    """The modelled LED current is where the curve puts this brightness."""
    with server.paused() as board:
        board.run(15)
        ma = panel.measure_ma(20)
    expected = curve_lightness(percent, panel.plan.floor) if percent else 0
    assert lightness(ma / panel.model.full_scale_ma) == pytest.approx(expected, abs=within)


def blocks(page, language):
    """The fenced examples of a page under docs/."""
    return re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / "docs" / page).read_text(), re.DOTALL)


def examples(page, program="backlightctl"):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture(autouse=True)
def attached(monkeypatch, tmp_path):
    """What seems to be plugged in. Importing this into a test module also moves it to an empty folder."""
    found = SimpleNamespace(ports=[], mounts=tmp_path / "media")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found.ports)
    monkeypatch.setattr("backlightctl.device.install.drive._MOUNTS", (f"{found.mounts}/*",))
    # pyserial sleeps for 0.3 s after closing a socket, and a served board would run all that time.
    monkeypatch.setattr("serial.urlhandler.protocol_socket.time", SimpleNamespace(sleep=lambda seconds: None))
    monkeypatch.delenv("BACKLIGHTCTL_DEVICE", raising=False)
    monkeypatch.chdir(tmp_path)
    return found
