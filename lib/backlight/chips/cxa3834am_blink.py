"""The CXA3834AM's BLINK input: steadily high, or strobing by itself or from VSYNC."""

from micropython import const

from backlight.checks import number
from backlight.loading import borrow, load

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from backlight.ports.interface import Output, Port

    Strobe = tuple[float, float | None, Any]
    """The pulse in milliseconds, the rate unless locked to VSYNC, and what plays it."""

_BLINK_HZ = (48, 240)
_SHORTEST_MS = const(2)
_FRAME_MS = 20.7  # What a pulse and its delay may fill of the longest frame.
_STEADY_MS = const(22)  # High for this long is no longer part of a period.


class Blink:
    def __init__(self, port: Port, outputs: list[Output], vsync: int | None) -> None:
        self._port = port
        self._outputs = outputs
        self._pin = outputs[0][0]
        self._vsync = vsync
        self._pulse_ms: float = 0
        self._hz: float | None = None
        self._player: Any = None

    def check(self, pulse_ms: float, hz: float | None, delay_ms: float) -> Strobe:
        """The strobe that these arguments ask for. Nothing changes yet."""
        if number("pulse_ms", pulse_ms, 0, _FRAME_MS) == 0:
            return 0, None, None
        if hz is not None:
            number("hz", hz, *_BLINK_HZ)
            number("pulse_ms", pulse_ms, _SHORTEST_MS, 1000 / hz - 0.1)
            if delay_ms != 0:
                raise ValueError("delay_ms counts from VSYNC: leave hz out")
            timing = borrow("dimming.timing").Timing(hz, _BLINK_HZ, shortest_ns=_SHORTEST_MS * 1_000_000)
            return pulse_ms, hz, self._port.counter(self._outputs, timing)
        if not self._port.LOCKS_TO_VSYNC:
            raise ValueError("locking to VSYNC needs MicroPython on a Pico or another RP2040 board: give hz")
        if self._vsync is None:
            raise ValueError("strobe needs hz, or the vsync pin")
        number("pulse_ms", pulse_ms, _SHORTEST_MS, _FRAME_MS)
        number("delay_ms", delay_ms, 0, _FRAME_MS - pulse_ms)
        times_us = round(pulse_ms * 1000), round(delay_ms * 1000)
        return pulse_ms, None, load("ports.rp2040_vsync").LockedPulse(self._pin, self._vsync, *times_us)

    def change(self, strobe: Strobe, running: bool) -> None:
        """Go through steady high, so that no pulse is cut short and no period is out of range."""
        if running and self._player:
            if self._hz:
                self._player.hold(1)
                self._player.sync()
            else:
                self._player.end_high()
            if not self._port.LOWERS_FLOOR:
                self._port.sleep_ms(_STEADY_MS)  # CircuitPython lets go of the pin for an instant.
            self._player.stop(1)
        self._pulse_ms, self._hz, self._player = strobe
        if running and self._player:
            self._port.sleep_ms(_STEADY_MS)
            try:
                self.start()
            except OSError:
                self._player = None
                raise

    def start(self) -> None:
        if not self._player:
            self._port.write(self._pin, 1)
            return
        self._player.start()
        if self._hz:
            self._player.hold(self.share())

    def stop(self) -> None:
        if self._player:
            self._player.stop()
        self._port.write(self._pin, 0)

    def _rate(self) -> float:
        return self._hz or 1e6 / self._player.period_us

    def share(self) -> float:
        return self._pulse_ms * self._rate() / 1000 if self._player else 1

    def describe(self) -> dict[str, Any] | None:
        if not self._player:
            return None
        state = "free" if self._hz else "locked" if self._player.locked else "no vsync"
        return {"state": state, "pulse_ms": self._pulse_ms, "hz": self._rate(), "duty": self.share()}
