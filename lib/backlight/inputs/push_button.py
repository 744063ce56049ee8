"""An input's push buttons, each of which closes to ground."""

from micropython import const

from backlight.inputs.contact import Contact

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.contract import Port

NEEDS = ("contacts",)

STEP_FADE_MS = const(100)
TOGGLE_FADE_MS = const(200)

_HOLD_MS = const(30)  # Longer than a period of mains hum.
_HELD_POLL_MS = const(17)


class PushButtons:
    def __init__(self, port: Port, pins: list[int], wake: Callable[[], None]) -> None:
        self._switches = port.contacts().switches(pins, wake)
        closed = self._switches.stayed_closed()  # One that is held from the start is not a press.
        self.contacts = [Contact(port, bool(closed >> n & 1), _HOLD_MS) for n in range(len(pins))]
        self.poll_ms = _HELD_POLL_MS
        """When to ask again."""

    def new_presses(self) -> int:
        """A bit for each button, set once for each press."""
        switches = self._switches
        closed, presses = switches.stayed_closed(), 0
        self.poll_ms = switches.poll_ms
        for n in range(len(self.contacts)):
            contact = self.contacts[n]
            presses |= contact.observe(bool(closed >> n & 1)) << n
            if not contact.settled:
                self.poll_ms = switches.BUSY_POLL_MS
            elif contact.closed:
                self.poll_ms = min(self.poll_ms, _HELD_POLL_MS)
        return presses

    def close(self) -> None:
        self._switches.close()
