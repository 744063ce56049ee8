"""ADC1 of the STM32F411, as far as single conversions that software starts. They take no time."""

from collections.abc import Mapping

from .board import EmulatedBlackPill
from .peripheral import Peripheral

ADC1 = 0x4001_2000

_SR, _CR2, _SQR3, _DR = 0x00, 0x08, 0x34, 0x4C
_EOC, _STRT, _SWSTART = 1 << 1, 1 << 4, 1 << 30
_FULL_SCALE = 4095
_PINS = [*(f"A{number}" for number in range(8)), "B0", "B1"]  # By channel


class Adc(Peripheral):
    """`shares` gives each pin's voltage as a share of the supply. The others are at 0 V."""

    def __init__(self, shares: Mapping[str, float]) -> None:
        super().__init__()
        self._shares = shares

    def write(self, offset: int, value: int) -> None:
        if offset == _CR2 and value & _SWSTART:
            value &= ~_SWSTART
            self.regs[_DR] = round(_FULL_SCALE * self._shares.get(_PINS[self.regs[_SQR3] & 0x1F], 0))
            self.regs[_SR] |= _EOC | _STRT
        super().write(offset, value)


def attach_adc(board: EmulatedBlackPill, shares: Mapping[str, float]) -> None:
    board._chip.cpu.peripherals[ADC1] = Adc(shares)
