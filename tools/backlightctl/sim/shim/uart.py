"""What each runtime's UART has: the block's FIFO, and behind it a buffer that an interrupt fills."""

from collections import deque
from typing import Any

from backlightctl.sim.uart.wire import Transmitter, byte_ns

from .cpu import Cpu
from .errors import NotModelled

RP2_FIFO = 32
RP2_BASES = {"RP2040": (0x4003_4000, 0x4003_8000), "RP2350": (0x4007_0000, 0x4007_8000)}
RP2_RSR, RP2_OE = 0x04, 0x08

# Each UART's TX and RX in MicroPython's builds, but for the one that has the REPL.
STM32_PINS = {
    "pyboard": {1: ("B6", "B7"), 2: ("A2", "A3"), 3: ("B10", "B11"), 4: ("A0", "A1"), 6: ("C6", "C7")},
    "blackpill": {2: ("A2", "A3")},
    "nucleo": {1: ("B6", "B7"), 3: ("B10", "C5"), 4: ("A0", "A1"), 6: ("C6", "C7")},
}


def rp2_block(tx: int, rx: int) -> int | None:
    """RP2040 datasheet, table 2."""
    blocks = {0: 0, 4: 1, 8: 1, 12: 0, 16: 0, 20: 1, 24: 1, 28: 0}
    return blocks[tx] if tx in blocks and blocks[tx] == blocks.get(rx - 1) else None


class Uart:
    """The pads play no part."""

    def __init__(self, cpu: Cpu, pins: tuple[str, str], baud: float, fifo: int, buffer: int) -> None:
        self.pins, self.baud = pins, baud
        self.transmitter = Transmitter()
        self.overrun = False
        """Whether a byte has found the FIFO full."""
        self._cpu, self._clock = cpu, cpu.clock
        self._fifo: deque[int] = deque()
        self._buffer: deque[int] = deque()
        self._fifo_size, self._buffer_size = fifo, buffer

    def receive(self, byte: int) -> None:
        if len(self._fifo) < self._fifo_size:
            self._fifo.append(byte)
        else:
            self.overrun = True
        self._arrived()

    def _arrived(self) -> None:
        self._clock.request(self._drain)

    def _drain(self) -> None:
        while self._fifo and len(self._buffer) < self._buffer_size:
            self._buffer.append(self._fifo.popleft())

    def count(self) -> int:
        self._cpu.touch()
        self._drain()
        return len(self._buffer)

    def take(self, into: Any, most: int) -> int | None:
        count = min(self.count(), most)
        for index in range(count):
            into[index] = self._buffer.popleft()
        return count or None

    def send(self, data: Any, room: int) -> int:
        """Waits until no more than `room` bytes are left to go."""
        self._cpu.touch()
        for byte in bytes(data):
            self.transmitter.put(self._clock.now, byte, self.baud)
        self._cpu.busy(
            max(round(self.transmitter.idle_at_ns - room * byte_ns(self.baud)) - self._clock.now, 0)
        )
        return len(data)


class Rp2Errors:
    """UARTRSR, the one register of an RP2's UART that is modelled."""

    strobes = ()

    def __init__(self, uarts: dict[int, Uart], block: int) -> None:
        self._uarts, self._block = uarts, block

    def _uart(self, offset: int) -> Uart:
        if offset != RP2_RSR or self._block not in self._uarts:
            raise NotModelled(f"the register at {offset:#x} of UART{self._block}, or one that is in reset")
        return self._uarts[self._block]

    def read(self, offset: int) -> int:
        return RP2_OE * self._uart(offset).overrun

    def write(self, offset: int, value: int) -> None:
        self._uart(offset).overrun = False
