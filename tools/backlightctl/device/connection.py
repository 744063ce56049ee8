"""A conversation with a board: finding out what is listening, whatever state the last program left it in."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal

from backlightctl.device import ports
from backlightctl.device.wire import Wire
from backlightctl.errors import UserError

Listener = Literal["repl", "console"]

_TIMEOUT_S = 10
_URL_TIMEOUT_S = 120  # An emulated board, which can be far slower than a real one.
_SHORT_CODE = 256  # What the smallest input buffer holds, so it needs no flow control.

# Harmless to whatever listens. An idle REPL, friendly or raw, answers Ctrl-A with the raw banner. On a
# half-typed line Ctrl-A goes to the start, so the line becomes a comment. The console refuses the whole line.
_PROBE = b"\x01#\r"
_ANSWER = (
    rb"(?P<repl>raw REPL; CTRL-B to exit\r\n)|(?P<console>error: the line is)"
    rb"|(?P<unfinished>#[^\n]*\n(?:\.\.\.|===) \Z)|>>> "  # Only a REPL echoes the probe and then prompts so.
)
# A paste that was cut short echoes nothing, and only Ctrl-C or Ctrl-D ends it. Ctrl-C would stop a silent
# program too. After two probes Ctrl-D is safe: the pasted code no longer parses, and a REPL is raw and holds
# only a comment.
_END_PASTE = _PROBE + b"\x04"
_PASTE_REPLIES = b"\x01\x04"


class CodeFailed(UserError):
    """Code that was sent to the board raised an exception."""


def _mark() -> bytes:
    """A number that no earlier answer holds."""
    return b"%d" % (10**8 + int.from_bytes(os.urandom(3)))


class Connection:
    """An open port. Opening it sends nothing."""

    def __init__(
        self, device: str | None = None, timeout: float | None = None, baud: int | None = None
    ) -> None:
        self.baud = ports.choose_baud(baud)
        self.port = ports.find_port(device or ports.default_device())
        self.timeout = timeout or (_URL_TIMEOUT_S if "://" in self.port else _TIMEOUT_S)
        self.printed = ""
        """What the board printed during the last `listener`."""
        self._wire = Wire(self.port, self.timeout, self.baud)
        self._raw = False

    def close(self) -> None:
        with contextlib.closing(self._wire), contextlib.suppress(OSError):
            if self._raw:
                self._wire.write(b"\r\x02")

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise UserError(f"lost the board on {self.port}: check its cable, and run this again") from None

    def listener(self, timeout: float | None = None, interrupt: bool = False) -> Listener | None:
        """What has the board's input; None if nothing answers. A REPL is left raw, ready for `run`."""
        deadline = time.monotonic() + (timeout or self.timeout)
        patience, before = self.timeout / 40, b""
        self.printed = ""
        with self._guard():
            while (left := deadline - time.monotonic()) > 0:
                wait = min(left, patience)
                found = self._try((b"\x03" if interrupt else before) + _PROBE, _ANSWER, wait)
                silent = not self._wire.passed.strip(_PASTE_REPLIES)
                answer = found and found.lastgroup
                before = b"\x03" if answer == "unfinished" else _END_PASTE if silent else b""
                # What was read may be meant for a program that has died, so a new mark must come back too.
                mark = _mark()
                if answer == "repl":
                    self._raw = True
                    if self._try(b"\x01print(%b)\x04" % mark, rb"OK%b\r\n\x04\x04" % mark, wait):
                        return "repl"
                elif answer == "console" and not interrupt:
                    self._raw = False
                    if self._try(b"#%b\r" % mark, rb"error: [^\n]*%b[^\n]*\n" % mark, wait):
                        return "console"
                if answer or not found:
                    patience = min(2 * patience, self.timeout / 4)
        return None

    def _try(self, request: bytes, answer: bytes, seconds: float) -> re.Match[bytes] | None:
        self._wire.write(request)
        found = self._wire.look_for(answer, seconds)
        self.printed += self._wire.passed.decode(errors="replace")
        return found

    def interrupt(self) -> None:
        """Stop whatever runs, without a reset, and enter the raw REPL."""
        if not self.listener(interrupt=True):
            raise UserError(
                f"no Python prompt on {self.port}: reset the board, or install MicroPython or CircuitPython"
            )

    def take_over(self) -> bool:
        """Enter the raw REPL, and return whether a program had to be stopped for that."""
        if self.listener(min(self.timeout / 10, 5)) == "repl":
            return False
        self.interrupt()
        return True

    def run(self, code: str, show: Callable[[str], None] | None = None) -> str:
        """At the raw REPL: run code, and return what it printed. `show` gets each line as it comes."""
        data, printed = code.encode(), ""
        with self._guard():
            if len(data) < _SHORT_CODE:
                self._wire.expect(b">")
                self._wire.write(data + b"\x04")
                self._wire.expect(b"OK")
            else:
                from backlightctl.device.paste import paste  # mpremote takes long to import.

                paste(self._wire, data)
            while True:
                ending = self._wire.expect(rb"[\n\x04]")[0]
                line = self._wire.passed.removesuffix(b"\x04").decode(errors="replace")
                printed += line
                if show and line:
                    show(line.rstrip())
                if ending == b"\x04":
                    break
            self._wire.expect(b"\x04")
        if traceback := self._wire.passed[:-1].decode(errors="replace").strip():
            raise CodeFailed(f"the board raised {traceback.splitlines()[-1]}{_last_frame(traceback)}")
        return printed

    def value(self, code: str) -> Any:
        """Run code that prints a literal after an ASCII record separator, and return its value."""
        import ast

        printed = self.run(code)
        try:
            return ast.literal_eval(printed.rpartition("\x1e")[2].splitlines()[0].strip())
        except (ValueError, SyntaxError, IndexError):
            raise UserError(f"the board's answer was garbled: {printed[-60:]!r}. Run this again") from None

    def leave_repl(self) -> None:
        """From the raw REPL to the friendly one."""
        with self._guard():
            self._wire.write(b"\r\x02")
            self._raw = False
            self._wire.expect(b">>> ")

    def restart(self) -> None:
        """From the raw REPL: a soft reset that runs every start-up script."""
        self.leave_repl()
        with self._guard():
            self._wire.write(b"\x04")
            self._wire.expect(b"soft reboot\r\n")

    def ask_console(self, line: str) -> str:
        """Type a line at the console, which may or may not echo it, and return the reply."""
        with self._guard():
            self._wire.write(line.encode() + b"\r")
            while True:
                self._wire.expect(b"\n")
                heard = self._wire.passed.decode(errors="replace").rstrip("\r\n")
                if heard != line and heard.startswith(("ok ", "error: ")):
                    return heard


def _last_frame(traceback: str) -> str:
    """Where a debug install says that the firmware failed."""
    frames = re.findall(r'File "(backlight\S*\.py)", (line \d+, in \S+)', traceback)
    return " ({}, {})".format(*frames[-1]) if frames else ""
