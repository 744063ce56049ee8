"""A logic signal that may be pulsed, on a port that cannot be told of its edges."""

from micropython import const

from backlight.ports.choice import port

_PERIOD_MS = const(22)  # Of the slowest pulses, at 50 Hz.
_LOOK_MS = const(2)
_POLLS_MS = b"\x1d\x29\x17\x25\x2b"  # With no rhythm, so that no steady pulses can hide between the looks.


class SampledLine:
    BUSY_POLL_MS = 7

    def __init__(self, pin: int, active: int) -> None:
        self._pin, self._active = pin, active
        self._level = port.reader(pin, not active)
        self._turn = 0
        self.poll_ms = self.BUSY_POLL_MS
        port.sleep_ms(1)  # For the pull to charge the wire.

    def _watch(self, ms: int) -> bool:
        start = port.ticks_ms()
        while self._level() != self._active:
            if port.since(start) >= ms:
                return False
        return True

    def is_active(self) -> bool:
        return self._watch(_PERIOD_MS)

    def was_active(self) -> bool:
        self._turn = (self._turn + 1) % len(_POLLS_MS)
        self.poll_ms = _POLLS_MS[self._turn]
        return self._watch(_LOOK_MS)

    def close(self) -> None:
        port.release(self._pin)
