"""The console on a UART, served a few milliseconds at a time."""

from micropython import const

from backlight.inputs.uart_commands import answer, could_begin_a_line
from backlight.inputs.uart_line import SEND_MS, UartLine
from backlight.line_editor import LineEditor
from backlight.terminal import Terminal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.uart_commands import Steps
    from backlight.ports.contract import Port

_AT_ONCE_MS = const(1)
_BACKLOG_MS = const(10)  # Between turns that each read all they may. This leaves the program half the time.
_PAUSE_MS = const(100)  # No program pauses so long within a line.
_ANY_TIME_MS = const(60_000)

_OVERRAN = b"error: bytes were lost in an overrun: send the line again" + UartLine.NEWLINE
_DISABLED = b"error: the uart input is disabled" + UartLine.NEWLINE


class UartConsole:
    def __init__(
        self, backlight: Backlight, port: Port, uart: Any, baud: int, echo: bool, enabled: bool
    ) -> None:
        self.lines = self.overruns = 0
        self.steps: Steps | None = None
        """Of the line that is being answered."""
        self._backlight, self._echo, self._enabled = backlight, echo, enabled
        self._port = port
        self._line = UartLine(self._port, uart, baud)
        self._editor = LineEditor(Terminal(self._line))
        self._unfinished = False

    def serve(self) -> int:
        """Returns the milliseconds until it has more to do, or 0 if it waits for bytes.

        No line is read until the last one's reply has gone, so no reply is ever dropped.
        """
        if not self._line.send():
            return SEND_MS
        try:
            return self._go_on(self.steps) if self.steps else self._listen()
        except MemoryError:
            if self._enabled:
                self._editor.answer_without_memory(self._backlight)
            else:
                self._editor.reply(_DISABLED)
            return SEND_MS

    def rest_ms(self) -> int:
        """How long it can be left, unless bytes come."""
        if self._line.waiting():
            return _AT_ONCE_MS
        return max(_PAUSE_MS - self._port.since(self._line.heard_at), 1) if self._unfinished else _ANY_TIME_MS

    def _has_bytes(self) -> bool:
        return self._editor.terminal.peek(0) >= 0

    def _listen(self) -> int:
        editor = self._editor
        if not self._has_bytes():
            if not self._unfinished or self._port.since(self._line.heard_at) < _PAUSE_MS:
                return 0
            self._end_noise()
        elif not editor.has_line(self._echo):
            self._unfinished = True
            if self._has_bytes():
                return _BACKLOG_MS
        elif self._line.has_gap:
            self._refuse_overrun()
        else:
            text = editor.take()
            if text and not self._enabled:
                editor.reply(_DISABLED)
            elif text:
                self.lines += 1
                self.steps = answer(self._backlight, self._port, text)
        return _AT_ONCE_MS

    def _end_noise(self) -> None:
        """Noise, or a prompt, must not spoil the next line. A person who sees an echo can erase it."""
        self._unfinished = False
        if self._line.has_gap:
            self._refuse_overrun()
            return
        text = self._editor.so_far()
        if text and not (self._echo or could_begin_a_line(text)):
            self._editor.drop()

    def _refuse_overrun(self) -> None:
        self._line.has_gap = False
        self.overruns += 1
        self._editor.reply(_OVERRAN)

    def _go_on(self, steps: Steps) -> int:
        self.steps = None
        try:
            ms = next(steps)
        except StopIteration as stop:
            self._editor.reply(stop.value.encode() + UartLine.NEWLINE)
            return _AT_ONCE_MS
        except MemoryError:
            raise
        except BaseException:
            self._editor.drop()  # Or the next line would be joined to this one.
            raise
        self.steps = steps
        return ms
