"""A potentiometer on an ADC pin. Its travel is the percent, from the lowest lit level to 100."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.level_input import ADC_BAND, FULL, LevelInput

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("analog",)

_END = 0.02  # This much travel counts as each end, which noise and the ADC's offset would hide.


class Pot(LevelInput):
    OPTIONS = ("pin", "invert")
    FADE_MS = 60

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._pin = section.adc_pin("pin", needed=True)
        self._flip = FULL if section.flag("invert") else 0

    def open(self) -> None:
        self.meter = self.port.analog_input(self._pin)

    def read(self) -> None:
        self.take(self.read_adc() ^ self._flip, ADC_BAND)

    def percent(self, level: int) -> float:
        return min(max(100 * (level / FULL - _END) / (1 - 2 * _END), LOWEST), 100)

    def reading(self) -> dict[str, Any]:
        level = self.level
        return {"position": None if level < 0 else round((level ^ self._flip) / FULL, 3)}


INPUT = Pot
