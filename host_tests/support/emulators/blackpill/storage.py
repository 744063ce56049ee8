"""The board's 8 MiB NOR flash, and the SPI1 and DMA2 that reach it. Transfers and erases take no time."""

from typing import Any

from backlightctl.sim.board import Level

from .nvic import IRQ0, Nvic
from .peripheral import Peripheral

SIZE, SECTOR = 8 * 1024 * 1024, 4096
PROGRAM, READ, STATUS, WRITE_ENABLE, ERASE = 0x02, 0x03, 0x05, 0x06, 0x20
SPI1, DMA2 = 0x4001_3000, 0x4002_6400
CR2, SR, DR = 0x04, 0x08, 0x0C
STREAM_IRQS = (56, 57, 58, 59, 60, 68, 69, 70)


class NorFlash:
    def __init__(self, image: bytes) -> None:
        self.memory = bytearray(image.ljust(SIZE, b"\xff"))
        self._command = bytearray()
        self._writable = False

    def exchange(self, data: bytes) -> bytes:
        position = len(self._command)
        self._command += data
        if self._command[0] == READ and position >= 4:
            start = self._address() + position - 4
            return bytes(self.memory[start : start + len(data)]).ljust(len(data), b"\xff")
        return bytes([self._writable << 1 if self._command[0] == STATUS else 0xFF]) * len(data)

    def on_chip_select(self, _t_ns: int, level: Level) -> None:
        """A command takes effect when it ends."""
        if level == 0 or not self._command:
            return
        address, opcode = self._address(), self._command[0]
        if opcode == ERASE and self._writable:
            start = address - address % SECTOR
            self.memory[start : start + SECTOR] = b"\xff" * SECTOR
        elif opcode == PROGRAM and self._writable:
            for index, byte in enumerate(self._command[4:]):
                self.memory[address & ~0xFF | address + index & 0xFF] &= byte
        if opcode in (WRITE_ENABLE, ERASE, PROGRAM):
            self._writable = opcode == WRITE_ENABLE
        self._command.clear()

    def _address(self) -> int:
        return int.from_bytes(self._command[1:4], "big") % SIZE


class Dma(Peripheral):
    def __init__(self, nvic: Nvic) -> None:
        super().__init__()
        self._nvic = nvic

    def write(self, offset: int, value: int) -> None:
        if offset in (0x08, 0x0C):  # the flag clear registers
            self.regs[offset - 8] &= ~value
        else:
            self.regs[offset] = value

    def complete(self, to_peripheral: bool) -> tuple[int, int] | None:
        """Finish SPI1's enabled stream in that direction. Returns its memory address and length."""
        for stream, irq in enumerate(STREAM_IRQS):
            at = 0x10 + 0x18 * stream
            control, length, peripheral, memory = (self.regs[at + 4 * index] for index in range(4))
            if control & 1 and peripheral == SPI1 + DR and control >> 6 & 1 == to_peripheral:
                self.regs[at], self.regs[at + 4] = control & ~1, 0
                self.regs[stream // 4 * 4] |= 0x20 << (0, 6, 16, 22)[stream % 4]
                self._nvic.pend(IRQ0 + irq)
                return memory, length
        return None


class Spi(Peripheral):
    def __init__(self, flash: NorFlash, dma: Dma, uc: Any) -> None:
        super().__init__()
        self._flash = flash
        self._dma = dma
        self._uc = uc

    def read(self, offset: int) -> int:
        if offset == DR:
            self.regs[SR] = 0
        return self.regs[offset] | (2 if offset == SR else 0)  # TXE

    def write(self, offset: int, value: int) -> None:
        self.regs[offset] = value
        if offset == DR:
            self.regs[DR], self.regs[SR] = self._flash.exchange(bytes([value & 0xFF]))[0], 1  # RXNE
        elif offset == CR2 and value & 2 and (source := self._dma.complete(to_peripheral=True)):
            reply = self._flash.exchange(self._uc.mem_read(*source))
            if destination := self._dma.complete(to_peripheral=False):
                self._uc.mem_write(destination[0], reply)
