"""The input `smbus`: the board answers as the backlight chip that Linux's driver lp855x_bl expects."""

from micropython import const

from backlight.inputs.bus_input import BusInput
from backlight.inputs.smbus_registers import Registers

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.micropy.target import Target
    from backlight.request import Request

_USUAL_ADDRESS = const(0x2C)
_FIRST_ADDRESS = const(0x08)  # I2C reserves the others.
_LAST_ADDRESS = const(0x77)

_FULL = const(255)
_FADE_MS = const(100)
_DRAG_MS = const(40)  # A dragged slider starts a fade this often, however fast it writes.


class Smbus(BusInput):
    OPTIONS = ("sda", "scl", "address")

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        address = section.number("address", _USUAL_ADDRESS, _FIRST_ADDRESS, _LAST_ADDRESS)
        if address % 1:
            raise ValueError(f"smbus address must be a whole number, such as 0x2c, not {address}")
        self.address = int(address)
        self.device = self._registers = Registers(backlight)

    def start(self, resumed: bool) -> None:
        self.notice(self.backlight.controller.latest())

    def notice(self, request: Request) -> None:
        self._registers.level = max(round(request.end * _FULL / 100), 1) if request.end else 0

    def obey(self, target: Target) -> None:
        registers, backlight = self._registers, self.backlight
        registers.faulty = backlight.controller.has_fault()
        asked = registers.asked
        if asked == registers.done:
            return
        target.queued, self.poll_ms = True, _DRAG_MS
        self.by_hand(backlight.fade, registers.wanted * 100 / _FULL, _FADE_MS)
        self.notice(backlight.controller.latest())
        registers.done = asked

    def reading(self) -> dict[str, Any]:
        return {"address": f"0x{self.address:02x}", "sets": self._registers.asked, "restarts": self.restarts}


INPUT = Smbus
