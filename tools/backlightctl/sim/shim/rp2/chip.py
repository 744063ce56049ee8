"""The address map."""

from collections.abc import Sequence
from typing import Protocol

from ..clock import Clock
from ..errors import NotModelled
from ..memory import Ram
from ..pads import Pad
from . import dma, gpio, pio, pwm
from .errata import Report
from .layout import Layout

_ALIAS = 0x3000


class Peripheral(Protocol):
    @property
    def strobes(self) -> Sequence[int]:
        """The registers in which writing a 1 does something, whichever alias is used."""

    def read(self, offset: int) -> int: ...

    def write(self, offset: int, value: int) -> None: ...


class Chip:
    """As it comes out of reset."""

    def __init__(self, layout: Layout, clock: Clock, ram: Ram, pads: list[Pad], report: Report) -> None:
        self.layout = layout
        self.pwm = pwm.Pwm(layout, clock)
        self.gpio = gpio.Gpio(layout, pads, self.pwm.slices, report)
        self.dma = dma.Dma(layout, clock, ram, self, self.pwm.slices, report)
        self.sio = gpio.Sio(self.gpio)
        self._map: dict[int, Peripheral] = {
            layout.pwm_base: self.pwm,
            layout.io_bank_base: self.gpio,
            layout.pads_base: gpio.PadBank(self.gpio),
            dma.BASE: self.dma,
        }
        self.pio = [pio.Pio(clock, self.gpio, n) for n in range(len(layout.pio_bases))]
        for base, block in zip(layout.pio_bases, self.pio, strict=True):
            self._map[base] = block
            block.on_input = self._input_changed

    def add(self, base: int, peripheral: Peripheral) -> None:
        self._map[base] = peripheral

    def _input_changed(self) -> None:
        for block in self.pio:
            block.sync()

    def _find(self, address: int) -> Peripheral:
        if address & ~0x3FFF not in self._map:
            raise NotModelled(f"the {self.layout.name}'s address {address:#010x}")
        return self._map[address & ~0x3FFF]

    def read(self, address: int) -> int:
        if address & ~0xFFF == gpio.SIO_BASE:
            return self.sio.read(address & 0xFFF)
        return self._find(address).read(address & 0xFFF)

    def write(self, address: int, value: int) -> None:
        offset = address & 0xFFF
        if address - offset == gpio.SIO_BASE:
            self.sio.write(offset, value)
            return
        peripheral = self._find(address)
        if address & _ALIAS and offset not in peripheral.strobes:
            old = peripheral.read(offset)
            value = (old ^ value, old | value, old & ~value)[(address >> 12 & 3) - 1]
        peripheral.write(offset, value)
