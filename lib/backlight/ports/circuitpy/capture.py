"""A scaler's signals on CircuitPython: `pulseio` times its PWM, and its enable is read at each poll."""

from digitalio import DigitalInOut, Pull
from micropython import const

from backlight.ports.circuitpy.port import pad, since, ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.options.wiring import Wiring

_ENTRIES = const(96)
_BURST_ENTRIES = const(17)
_FAST_US = const(700)  # A shorter period could fill the buffer between two polls.
_SHORTEST_US = const(10)
_LONGEST_US = const(25_000)
_PATIENCE_MS = const(22)  # Two periods at 100 Hz.


class Capture:
    """PulseIn lists high and low times in turn, and which is which is lost once its buffer overflows.

    So a slow signal is recorded between polls, and a fast one in a short burst at each poll.
    """

    high = noise = _periods = 0
    _pulses: Any = None

    @staticmethod
    def claim(wiring: Wiring, role: str) -> int:
        """Any pin will do."""
        return wiring.pins[role]

    def __init__(self, pin: int) -> None:
        try:
            from pulseio import PulseIn
        except ImportError:
            raise OSError("this CircuitPython has no pulseio, which follow's pwm needs") from None
        self._kind = PulseIn
        self._pad = pad(pin)
        self._open()

    def _open(self) -> None:
        try:
            self._pulses = self._kind(self._pad, _ENTRIES)
        except RuntimeError as error:
            raise OSError(f"pulseio cannot serve follow's pwm: {error}") from None
        self._restart()

    def _restart(self) -> None:
        pulses = self._pulses
        pulses.pause()
        pulses.clear()
        self._fast = self._aligned = False
        self._left = 0
        pulses.resume()

    def _burst(self, patience_ms: int) -> None:
        """Record afresh, until there are eight periods, or one and 2 ms have passed."""
        self._restart()
        pulses, start = self._pulses, ticks_ms()
        while (count := len(pulses)) < _BURST_ENTRIES and since(start) < (2 if count > 2 else patience_ms):
            pass
        if count >= _BURST_ENTRIES:
            pulses.pause()
            self._fast = True

    def measure(self) -> int | None:
        """The microseconds in the whole periods since the last call, of which `high` were high.

        It is None if there has been no edge, and 0 if no period was of use.
        """
        if self._pulses is None:
            self._open()
        pulses = self._pulses
        if self._fast or len(pulses) > _ENTRIES - _BURST_ENTRIES:
            self._burst(3 if self._fast else _PATIENCE_MS)
        count = len(pulses)
        if count == self._left:
            return None
        # The first entry is a high time, which may have been cut short. Each period is then low, high.
        skip, self._aligned = not self._aligned, False
        if skip:
            pulses.popleft()
        total = self.high = periods = 0
        for _ in range((count - skip) // 2):
            low, high = pulses.popleft(), pulses.popleft()
            if _SHORTEST_US < low + high < _LONGEST_US:
                self.high += high
                total += low + high
                self._periods = periods = periods + 1
        self._aligned, self._left = True, (count - skip) % 2
        if count == _ENTRIES:
            self._fast = True
            return 0
        if total:
            self.noise = 65535 * periods // total + 1  # One microsecond of each period.
            if total < _FAST_US * periods:
                pulses.pause()
                self._fast = True
        return total

    def level(self) -> int:
        """PulseIn cannot tell a steady level, and does not share its pin."""
        self.close()
        line = DigitalInOut(self._pad)
        try:
            line.switch_to_input(Pull.DOWN)
            level = int(line.value)
        finally:
            line.deinit()
        self._open()
        return level

    def hz(self, microseconds: int) -> int:
        return round(1e6 * self._periods / microseconds)

    def close(self) -> None:
        pulses, self._pulses = self._pulses, None
        if pulses is not None:
            pulses.deinit()


class Enable:
    POLL_MS = 1  # Nothing else watches it.

    @staticmethod
    def claim(wiring: Wiring, role: str) -> None:
        """It needs nothing but its pin."""

    def __init__(self, pin: int, inactive: int, _: Callable[[], None]) -> None:
        self._line = DigitalInOut(pad(pin))
        self._line.switch_to_input(Pull.UP if inactive else Pull.DOWN)
        self._inactive = inactive

    def active(self) -> bool:
        return self._line.value != self._inactive

    def close(self) -> None:
        self._line.deinit()
