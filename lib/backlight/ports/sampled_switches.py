"""Switches on a port that cannot be told of their edges."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# Single readings would beat with steady noise. So a closed switch is watched, for times that have no rhythm
# in common with it, and the first open reading ends the watch.
_WATCHES_MS = b"\x02\x03\x02\x03\x02"


class SampledSwitches:
    BUSY_POLL_MS = 3
    poll_ms = 13

    def __init__(self, port: Any, pins: list[int]) -> None:
        self._port = port
        self._levels = [port.reader(pin) for pin in pins]
        self._turn = 0
        port.sleep_ms(1)  # For the pull-ups to charge the wires.

    def stayed_closed(self) -> int:
        self._turn = (self._turn + 1) % len(_WATCHES_MS)
        start = self._port.ticks_ms()
        closed = (1 << len(self._levels)) - 1
        while True:
            bit = 1
            for level in self._levels:
                if closed & bit and level():
                    closed ^= bit
                bit <<= 1
            if not closed or self._port.since(start) >= _WATCHES_MS[self._turn]:
                return closed

    def close(self) -> None:
        """Whoever claimed the pins releases them."""
