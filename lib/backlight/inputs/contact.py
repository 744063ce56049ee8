"""Whether a contact is closed, through bounce and noise."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

_MOST_HOLDS = const(8)


class Contact:
    """It closes once it has stayed closed for `hold_ms`, and opens once it has failed to for as long.

    So noise is never a press, does not prolong one, and does not split one in two.
    """

    def __init__(self, port: Port, closed: bool, hold_ms: int) -> None:
        self._port = port
        self._hold_ms = self._needed_ms = hold_ms
        self.closed = self._stayed = closed
        self.settled = True
        """False while a change is in doubt, which is the time to look often."""
        self._changed = self._proven = port.ticks_ms()

    def observe(self, stayed: bool) -> bool:
        """`stayed` says that it was not seen open since the last call. True once for each closing."""
        port, was_closed = self._port, self.closed
        lasted_ms = port.since(self._changed)
        if stayed != self._stayed:
            if not stayed and not was_closed:
                # Noise that came near to passing may hide its next gap between two looks, so ask for more.
                self._needed_ms = min(max(self._needed_ms, 4 * lasted_ms), _MOST_HOLDS * self._hold_ms)
            self._stayed, self._changed, lasted_ms = stayed, port.ticks_ms(), 0
        proven = lasted_ms >= (self._needed_ms if stayed else self._hold_ms)
        if proven:
            self._needed_ms = self._hold_ms
        if stayed and proven:
            self.closed, self._proven = True, port.ticks_ms()
        elif was_closed and not stayed and port.since(self._proven) >= self._hold_ms:
            self.closed = False
        self.settled = proven or not (stayed or self.closed)
        return self.closed and not was_closed
