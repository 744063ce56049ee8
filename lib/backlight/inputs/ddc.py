"""The input `ddc`: the board answers a computer's DDC/CI as a monitor does."""

from micropython import const

from backlight.inputs.bus_input import BusInput
from backlight.inputs.ddc_protocol import Display

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.micropy.target import Target
    from backlight.request import Request

_ADDRESS = const(0x37)
_FADE_MS = const(150)
_LONGEST_MODEL = const(32)


def _checked(model: object) -> str:
    """Brackets end the name, and some hosts find the fields after it by searching for these words."""
    if (
        not isinstance(model, str)
        or not 0 < len(model.strip()) <= len(model) <= _LONGEST_MODEL
        or [each for each in model if not " " <= each <= "~"]
        or [part for part in ("(", ")", "cmds", "vcp", "mccs_ver") if part in model.lower()]
    ):
        raise ValueError("ddc model must be 1 to 32 ASCII characters, without ( ) cmds vcp or mccs_ver")
    return model


class Ddc(BusInput):
    OPTIONS = ("sda", "scl", "model")

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self.address = _ADDRESS
        model = section.note("model", _checked(section.get("model", "Backlight")))
        self.device = self._display = Display(backlight, model)
        self._saves = 0

    def notice(self, request: Request) -> None:
        self._display.has_light = request.source is self.source

    def obey(self, target: Target) -> None:
        display, backlight = self._display, self.backlight
        asked = display.asked
        if asked != display.done:
            percent = display.percent
            if display.power != 1:
                self.by_hand(setattr, backlight, "last_lit", percent)
                percent = 0
            self.by_hand(backlight.fade, percent, _FADE_MS)
            display.has_light, display.done = True, asked
        if display.saves != self._saves:
            self._saves = display.saves
            backlight.save_soon()

    def reading(self) -> dict[str, Any]:
        return {"sets": self._display.asked, "rejected": self._display.rejected, "restarts": self.restarts}


INPUT = Ddc
