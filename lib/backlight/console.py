"""The console on the board's own serial line."""

import sys
import time

from micropython import const

from backlight.controller import live
from backlight.line_editor import LineEditor
from backlight.terminal import Terminal

if sys.implementation.name == "circuitpython":
    from backlight.ports.circuitpy import serial_line
else:
    from backlight.ports.micropy import serial_line  # type: ignore[no-redef]

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

_editor = LineEditor(Terminal(serial_line))
"""There is one serial line, so every Console shares this."""


class Console:
    """Lines that name no backlight go to this one. Unless it is given, `echo` is as backlight.json says."""

    def __init__(self, backlight: Backlight, echo: bool | None = None) -> None:
        self._backlight = backlight
        if echo is None:
            startup = sys.modules.get("backlight.startup")
            echo = not startup or startup.switches.get("echo", True)
        self._echo = bool(echo)

    def poll(self) -> None:
        """Answer what has been typed, and do every backlight's pending work. This does not wait for input."""
        if _editor.has_line(self._echo):
            try:
                line = _editor.take()
                if line:
                    _editor.reply(self._backlight.command(line).encode() + serial_line.NEWLINE)
            except MemoryError:
                _editor.answer_without_memory(self._backlight)
            finally:
                _editor.drop()
        for backlight in live:
            backlight.poll()

    def serve(self) -> None:
        """Poll until Ctrl-C."""
        try:
            while True:
                try:
                    self.poll()
                except MemoryError:
                    pass  # `off` must still be heard.
                if _editor.terminal.peek(0) < 0:
                    time.sleep(0.002)
        except KeyboardInterrupt:
            _editor.clear()
