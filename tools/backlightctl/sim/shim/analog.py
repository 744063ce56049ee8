"""`machine.ADC`, and the conversion that CircuitPython's `analogio` shares."""

import re
from typing import Any

from backlightctl.sim.adc import convert

from .clock import US
from .pads import Pad
from .port import Port

_ADC_PINS = re.compile(r"GP2[6-9]|A[0-7]|B[01]|C[0-5]")
_CONVERSION_NS = 2 * US


def has_adc(pad: Pad) -> bool:
    return bool(_ADC_PINS.fullmatch(pad.name))


def read_u16(port: Port, pad: Pad) -> int:
    """A pin with no voltage on it reads as its logic level."""
    port.cpu.busy(_CONVERSION_NS)
    volts = port.parts.voltages.get(pad.name)
    code = convert(volts() if volts else 3.3 * (pad.outside or 0), rp2040=port.parts.board == "pico")
    port.cpu.touch()
    return code << 4 | code >> 8


class ADC:
    """Made from a `Pin`, which loses its pull."""

    _port: Port

    def __init__(self, pin: Any, /) -> None:
        self._pad = pin._pad
        if not has_adc(self._pad):
            raise ValueError("Pin doesn't have ADC capabilities")
        pin.init(pin.IN)

    def read_u16(self) -> int:
        return read_u16(self._port, self._pad)
