"""Drives the backlight of a connected board, without resetting the board or disturbing the light."""

import json
import re
import time
from typing import Any, Self

from backlightctl.device.connection import CodeFailed, Connection
from backlightctl.errors import UserError

_MOST_BYTES = 256

# Each is short enough to need no paste, and leaves no name at the prompt. The module that has `live` is the
# package itself once the library is linked.
_COMMAND = (
    "print('\\x1e',[b.command({!r}) for m in [__import__('sys').modules.get] "
    "for b in getattr(m('backlight.controller') or m('backlight'),'live',[])[:1]])"
)
_LEAST_COMMAND = "print([bl.command({!r})])"  # Compiling it takes little memory.
_WHY_NONE = "print('\\x1e',(repr(globals().get('bl'))[:300],__import__('sys').implementation.name))"


class NoBacklight(UserError):
    """The board answers, but has no open backlight."""


def _check_line(line: str) -> None:
    if not (line.isascii() and line.isprintable()):
        raise UserError(f"{line[:40]!r} is not plain text: control and non-ASCII characters are refused")
    if not line.strip() or len(line) > _MOST_BYTES:
        raise UserError(f"a console line has 1 to {_MOST_BYTES} characters")


def ask(connection: Connection, line: str) -> str:
    """Run one console line, at the console or through the REPL, and return what follows its "ok"."""
    _check_line(line)
    # Looked up each time: the board may have restarted, and a line typed at a REPL would be code.
    listener = connection.listener()
    if listener is None and "MemoryError" in connection.printed:
        raise UserError("the board is out of memory, and cannot read a line at its prompt: reset it")
    if listener is None:
        raise UserError(
            f"no answer on {connection.port}: a program that keeps running must serve the console, "
            f"and on a UART the board's baud must be {connection.baud}. See docs/guides/computer.md"
        )
    reply = connection.ask_console(line) if listener == "console" else _ask_repl(connection, line)
    if not reply.startswith("ok"):
        raise UserError(_for_the_host(reply.removeprefix("error: ")))
    return reply[2:].strip()


def _ask_repl(connection: Connection, line: str) -> str:
    try:
        replies = connection.value(_COMMAND.format(line))
    except CodeFailed as error:
        if "MemoryError" not in str(error):
            raise
        if line.split()[-1] != "off":  # Another line may have been obeyed, and must not be twice.
            raise UserError("the board is out of memory") from None
        replies = connection.value(_LEAST_COMMAND.format(line))
    cause, runtime = ("", "") if replies else connection.value(_WHY_NONE)
    connection.leave_repl()
    if replies:
        return str(replies[0])
    if cause.startswith("backlight: "):
        raise NoBacklight(f"the firmware did not start: {cause.removeprefix('backlight: ')}")
    script = "code.py" if runtime == "circuitpython" else "boot.py"
    raise NoBacklight(f"no backlight is open: reset the board to run {script}, or use flash first")


def _for_the_host(error: str) -> str:
    """The console's advice names console lines."""
    if re.match(r"no such command or backlight: 'toggle'", error):
        return "the board's firmware is too old for toggle: run backlightctl flash again"
    error = re.sub(
        r"^no such command or backlight: (?='.*'. This board has)", "no backlight is named ", error
    )
    return re.sub(r"Try help$", "Try `backlightctl send help`", error)


class Remote:
    """`device` is one of mpremote's names; `name` picks one of several backlights, by name or number.

    A level is a percent, or text such as "40%", "+10%", "10%-" or "12mA". A time is in milliseconds, or text
    such as "2s". The port opens at the first call. Every failure raises `UserError`. Without `device`, it is
    $BACKLIGHTCTL_DEVICE, or else the only board. `baud` is for the `uart` input: without it,
    $BACKLIGHTCTL_BAUD, or else 115200.
    """

    def __init__(
        self,
        device: str | None = None,
        name: str | int | None = None,
        timeout: float | None = None,
        baud: int | None = None,
    ) -> None:
        if name is not None and not re.fullmatch(r"[\w-]+", str(name), re.ASCII):
            raise UserError(f"a backlight's name has only letters, digits, - and _, not {name!r}")
        self.name = None if name is None else str(name).lower()
        self._device = device
        self._timeout = timeout
        self._baud = baud
        self._connection: Connection | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port. The light stays as it is."""
        if self._connection:
            self._connection.close()
        self._connection = None

    def _ask(self, line: str) -> str:
        _check_line(line)
        self._connection = self._connection or Connection(self._device, self._timeout, self._baud)
        try:
            return ask(self._connection, line)
        except UserError:
            self.close()  # The next call starts afresh, and finds a board that was plugged in again.
            raise

    def command(self, line: str) -> str:
        """Run any console line, and return what follows its "ok"."""
        return self._ask(f"{self.name}: {line}" if self.name else line)

    def _level(self, *words: float | str) -> Any:
        line = " ".join(word if isinstance(word, str) else f"{word:.6f}" for word in words)
        levels = [json.loads(level) for level in self.command(line).split()]
        return dict(zip(self.names(), levels, strict=True)) if self.name == "all" else levels[0]

    def set(self, level: float | str) -> Any:
        """Returns the new brightness, as the next five do. For the name "all" that is a dict by name."""
        return self._level("set", level)

    def fade(self, level: float | str, ms: float | str) -> Any:
        """Returns at once."""
        return self._level("fade", level, ms)

    def on(self, ms: float | str = 0) -> Any:
        return self._level("on", ms)

    def off(self, ms: float | str = 0) -> Any:
        # The bare word is understood even by a board that is out of memory.
        return self._level("off") if ms in (0, "0") else self._level("off", ms)

    def toggle(self, ms: float | str = 0) -> Any:
        """Off if it is meant to be lit, and otherwise on."""
        return self._level("toggle", ms)

    def get(self) -> Any:
        return self._level("get")

    def names(self) -> list[str]:
        """Of the board's backlights. Those without a name have their number."""
        return [pair.partition("=")[0] for pair in self._ask("list").split()]

    def status(self) -> dict[str, Any]:
        if self.name == "all":
            return {name: json.loads(self._ask(f"{name}: status")) for name in self.names()}
        return dict(json.loads(self.command("status")))

    def wait(self) -> None:
        """Block until the fade has ended."""
        while True:
            status = self.status()
            if not any(each["fading"] for each in (status.values() if self.name == "all" else [status])):
                return
            time.sleep(0.05)
