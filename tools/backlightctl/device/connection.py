"""The serial line to a board, through mpremote: finding it, and finding out what is listening."""

import ast
import contextlib
import errno
import re
import secrets
import struct
import time
from collections.abc import Iterator
from typing import Any, Literal

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from backlightctl.errors import UserError

Listener = Literal["repl", "console"]

_TIMEOUT_S = 10
_URL_TIMEOUT_S = 120  # An emulated board, which can be far slower than a real one.
_ALIASES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}

# Harmless to whatever listens. An idle REPL, friendly or raw, answers Ctrl-A with the raw banner. On a
# half-typed line Ctrl-A goes to the start, so the line becomes a comment. The console refuses the whole line.
_PROBE = b"\x01#\r"
_ANSWER = re.compile(rb"(?P<repl>raw REPL; CTRL-B to exit\r\n)|(?P<console>error: the line is)|>>> ")
_TITLE = re.compile(rb"\x1b\]0;.*?\x1b\\", re.DOTALL)  # CircuitPython's status bar


class CodeFailed(UserError):
    """Code that was sent to the board raised an exception."""


def usb_ports() -> list[Any]:
    """The ports that mpremote would try, as pyserial describes them."""
    return sorted((port for port in list_ports.comports() if port.vid is not None), key=lambda p: p.device)


def find_port(device: str | None) -> str:
    """The port that one of mpremote's names stands for. Nothing is opened."""
    if device is None or device == "auto":
        ports = [str(port.device) for port in usb_ports()]
        if not ports:
            raise UserError("no board found: plug one in with a data cable, or name its port with --device")
        if ports[1:]:
            raise UserError(f"more than one board ({', '.join(ports)}): choose one with --device")
        return ports[0]
    if device.startswith("id:"):
        for port in usb_ports():
            if port.serial_number == device[3:]:
                return str(port.device)
        raise UserError(f"no board has the serial number {device[3:]}: see `mpremote connect list`")
    if re.fullmatch(r"[auc]\d+", device):
        return _ALIASES[device[0]] + device[1:]
    return device.removeprefix("port:")


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's transport, with one time limit for every wait."""

    def read_until(self, least: int, ending: bytes, timeout: float = 0, **options: Any) -> bytes:
        return bytes(super().read_until(least, ending, self.serial.timeout, **options))


def _why_closed(port: str) -> str:
    """mpremote drops the cause, so try once more to see it."""
    import serial

    try:
        serial.serial_for_url(port, 115200, exclusive=True).close()
    except OSError as error:
        if "://" in port:
            return f"nothing answers at {port}: is `backlightctl emulate` running?"
        if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
            return f"there is no port {port}: see `mpremote connect list`"
        if error.errno == errno.EACCES:
            return f"no permission to open {port}: join the group that owns it, often dialout"
        if error.errno not in (errno.EAGAIN, errno.EBUSY) and "PermissionError" not in str(error):
            return f"{port} is not a usable serial port: see `mpremote connect list`"
    return f"{port} is busy: close the terminal, editor or mpremote that has it open"


class Connection:
    """An open port. Opening it sends nothing."""

    def __init__(self, device: str | None = None, timeout: float | None = None) -> None:
        self.port = find_port(device)
        self.timeout = timeout or (_URL_TIMEOUT_S if "://" in self.port else _TIMEOUT_S)
        self.printed = ""
        """What the board printed during the last `listener`."""
        try:
            self._transport = _Transport(self.port, timeout=self.timeout)
        except TransportError:
            raise UserError(_why_closed(self.port)) from None
        except ValueError as error:
            raise UserError(f"{self.port}: {error}") from None
        self._serial = self._transport.serial
        self._serial.write_timeout = self.timeout

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self._transport.in_raw_repl:
                self._transport.exit_raw_repl()
            self._transport.close()
        self._serial.close()

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except TransportExecError as error:
            raise CodeFailed(f"the board raised {error.error_output.strip().splitlines()[-1]}") from None
        except (OSError, TransportError, struct.error):
            raise UserError(f"lost the board on {self.port}: check its cable, and run this again") from None

    def _await(self, pattern: re.Pattern[bytes], timeout: float) -> re.Match[bytes] | None:
        """Read up to the end of the first match, and no further."""
        self._seen = b""
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            if not self._serial.in_waiting:
                time.sleep(0.002)
                continue
            self._seen = self._seen[-4096:] + self._serial.read(1)
            if self._seen.endswith(b"\x1b\\"):
                self._seen = _TITLE.sub(b"", self._seen)
            if found := pattern.search(self._seen):
                return found
        return None

    def _expect(self, pattern: bytes) -> re.Match[bytes]:
        found = self._await(re.compile(pattern), self.timeout)
        if not found:
            raise TimeoutError
        return found

    def listener(self, timeout: float | None = None, interrupt: bool = False) -> Listener | None:
        """What has the board's input; None if nothing answers. A REPL is left raw, ready for `run`."""
        deadline = time.monotonic() + (timeout or self.timeout)
        self.printed = ""
        with self._guard():
            while (left := deadline - time.monotonic()) > 0:
                self._serial.write(b"\x03" * interrupt + _PROBE)
                found = self._await(_ANSWER, min(left, self.timeout / 4))
                self.printed += self._seen.decode(errors="replace")
                if not found:
                    continue
                if found["repl"]:
                    self._settle()
                    return "repl"
                if found["console"] and not interrupt:
                    return "console"
        return None

    def _settle(self) -> None:
        """Skip the answers to earlier probes."""
        mark = str(secrets.randbelow(10**9)).encode()
        self._transport.in_raw_repl = True
        self._serial.write(b"\x01print(" + mark + b")\x04")
        self._expect(b"OK" + mark + b"\r\n\x04\x04")

    def interrupt(self) -> None:
        """Stop whatever runs, without a reset, and enter the raw REPL."""
        if not self.listener(interrupt=True):
            raise UserError(
                f"no Python prompt on {self.port}: reset the board, or install MicroPython or CircuitPython"
            )

    def run(self, code: str) -> str:
        """At the raw REPL: run code, and return what it printed."""
        with self._guard():
            return str(self._transport.exec(code).decode(errors="replace"))

    def value(self, code: str) -> Any:
        """Run code that prints a literal after an ASCII record separator, and return its value."""
        printed = self.run(code)
        try:
            return ast.literal_eval(printed.rpartition("\x1e")[2].splitlines()[0].strip())
        except (ValueError, SyntaxError, IndexError):
            raise UserError(f"the board's answer was garbled: {printed[-60:]!r}. Run this again") from None

    def leave_repl(self) -> None:
        """From the raw REPL to the friendly one."""
        with self._guard():
            self._transport.exit_raw_repl()
            self._expect(b">>> ")

    def restart(self) -> None:
        """From the raw REPL: a soft reset that runs every start-up script."""
        self.leave_repl()
        with self._guard():
            self._serial.write(b"\x04")
            self._expect(b"soft reboot\r\n")

    def ask_console(self, line: str) -> str:
        """Type a line at the console. Its reply is the first after its echo."""
        with self._guard():
            self._serial.write(line.encode() + b"\r")
            echo = re.escape(line.encode())
            return self._expect(echo + rb"\r\n(?:.*\n)*?((?:ok|error:) .*)\r\n")[1].decode(errors="replace")
