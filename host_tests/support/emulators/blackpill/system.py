"""Clocks, the backup domain, the USB core and the serial port: as much of each as MicroPython needs."""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from .nvic import Nvic
from .peripheral import Peripheral


class Rcc(Peripheral):
    CR, CFGR, APB1RSTR, APB1ENR, BDCR, CSR = 0x00, 0x08, 0x20, 0x40, 0x70, 0x74
    POWER_ON_FLAGS, SOFTWARE_RESET_FLAGS = 0x0E00_0000, 0x1400_0000
    RESET: ClassVar[Mapping[int, int]] = {CR: 0x83, 0x04: 0x2400_3010, CSR: POWER_ON_FLAGS}

    def __init__(self) -> None:
        super().__init__()
        self.apb1_resets: dict[int, Peripheral] = {}
        """The peripherals to reset, by their bit in APB1RSTR."""

    def divider(self, apb: int) -> int:
        """Core cycles for each cycle of bus APB1 or APB2."""
        field = self.regs[self.CFGR] >> 7 + 3 * apb & 7
        return 1 << max(0, field - 3)

    def clocked(self, apb: int, bit: int) -> bool:
        return bool(self.regs[self.APB1ENR + 4 * (apb - 1)] >> bit & 1)

    def write(self, offset: int, value: int) -> None:
        # Oscillators are ready, and the clock has switched, at once.
        if offset == self.CR:
            value = value & ~0x0A02_0002 | (value & 0x0501_0001) << 1
        elif offset == self.CFGR:
            value = value & ~0xC | (value & 3) << 2
        elif offset in (self.BDCR, self.CSR):
            value = value & ~2 | (value & 1) << 1
            if value >> 24 & 1:  # RMVF
                value &= 0x00FF_FFFF
        elif offset == self.APB1RSTR:
            for bit, peripheral in self.apb1_resets.items():
                if value >> bit & 1:
                    peripheral.reset()
        self.regs[offset] = value


class Rtc(Peripheral):
    """Holds the backup registers. The calendar stands still."""

    ISR = 0x0C
    RESET: ClassVar[Mapping[int, int]] = {0x04: 0x2101, 0x10: 0x007F_00FF}

    def __init__(self, pwr: Peripheral) -> None:
        super().__init__()
        self._pwr = pwr

    def read(self, offset: int) -> int:
        value = self.regs[offset]
        if offset == self.ISR:  # INITF follows INIT; RSF and the write-allowed flags are always set
            return value & ~0x40 | value >> 1 & 0x40 | 0x27
        return value

    def write(self, offset: int, value: int) -> None:
        if self._pwr.regs[0] >> 8 & 1:  # DBP
            self.regs[offset] = value


class UsbCore(Peripheral):
    """Never plugged in. Its resets finish at once."""

    GRSTCTL = 0x10

    def read(self, offset: int) -> int:
        return 0x8000_0000 if offset == self.GRSTCTL else self.regs[offset]


class Usart(Peripheral):
    """USART1. Bytes take no time and are never overrun, much like the USB port that stands in its place."""

    SR, DR, CR1 = 0x00, 0x04, 0x0C
    RXNE, TC_TXE = 0x20, 0xC0
    IRQ = 37

    def __init__(self, nvic: Nvic) -> None:
        self._nvic = nvic
        self.incoming: deque[int] = deque()
        self.outgoing = bytearray()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._status_reads = 0

    def awaits_input(self) -> bool:
        """Whether the program is polling for a byte. Sending reads SR only twice between bytes."""
        return self._status_reads > 2

    def feed(self, data: bytes) -> None:
        self.incoming.extend(data)
        self._update_line()

    def read(self, offset: int) -> int:
        if offset == self.SR:
            self._status_reads += 1
            return self.TC_TXE | (self.RXNE if self.incoming else 0)
        if offset == self.DR and self.incoming:
            self.regs[offset] = self.incoming.popleft()
            self._status_reads = 0
            self._update_line()
        return self.regs[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == self.DR:
            self.outgoing.append(value & 0xFF)
            self._status_reads = 0
        else:
            self.regs[offset] = value
            self._update_line()

    def _update_line(self) -> None:
        self._nvic.set_line(self.IRQ, bool(self.incoming and self.regs[self.CR1] & self.RXNE))
