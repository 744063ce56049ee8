"""A switch that closes to ground, read at each poll. Two readings must agree, which outlasts bounce."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

STEP_FADE_MS = const(100)
TOGGLE_FADE_MS = const(200)


class PushButton:
    def __init__(self, port: Port, pin: int) -> None:
        self.level = port.reader(pin)
        port.sleep_ms(1)  # For the pull-up to charge the wire.
        self._last = self._steady = self.level()  # One that is held from the start is not a press.

    def is_down(self) -> bool:
        return not self._steady

    def was_pressed(self) -> bool:
        """Read it. True once for each press."""
        level = self.level()
        if level != self._last:
            self._last = level
        elif level != self._steady:
            self._steady = level
            return not level
        return False
