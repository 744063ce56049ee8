"""The RP2040's and RP2350's I2C block in target mode (RP2040 datasheet, 4.3.10.1 and 4.3.17).

Addresses have 7 bits, and a full receive FIFO always holds SCL, as MicroPython sets it up.
"""

from collections import deque
from collections.abc import Callable

CON, SAR, DATA_CMD, INTR_STAT, INTR_MASK, RAW_INTR_STAT = 0x00, 0x08, 0x10, 0x2C, 0x30, 0x34
CLR_INTR, CLR_RD_REQ, CLR_TX_ABRT, CLR_RX_DONE, CLR_STOP_DET, CLR_START_DET = (
    0x40,
    0x50,
    0x54,
    0x58,
    0x60,
    0x64,
)
ENABLE, STATUS, TXFLR, RXFLR, SDA_HOLD = 0x6C, 0x70, 0x74, 0x78, 0x7C

RX_FULL, RD_REQ, TX_ABRT, RX_DONE, STOP_DET, START_DET = 0x004, 0x020, 0x040, 0x080, 0x200, 0x400
SLAVE_DISABLE, STOP_DET_IFADDRESSED, RX_FIFO_FULL_HLD = 0x040, 0x080, 0x200
TFNF, TFE, RFNE = 0x2, 0x4, 0x8
FIRST_DATA_BYTE = 0x800

_DEPTH = 16
_CLEARS = {
    CLR_INTR: ~0,
    CLR_RD_REQ: RD_REQ,
    CLR_TX_ABRT: TX_ABRT,
    CLR_RX_DONE: RX_DONE,
    CLR_STOP_DET: STOP_DET,
    CLR_START_DET: START_DET,
}


class Rp2Target:
    """`interrupt` is told the level of the block's request line."""

    strobes = ()

    def __init__(self, interrupt: Callable[[bool], None]) -> None:
        self._interrupt = interrupt
        self._registers = {CON: 0x65, SAR: 0x55, INTR_MASK: 0x8FF, ENABLE: 0, SDA_HOLD: 1}
        self._flags = 0
        self._idle()

    def _idle(self) -> None:
        self._received: deque[int] = deque()
        self._to_send: deque[int] = deque()
        self._shifting: int | None = None
        self._addressed = self._selected = self._waiting = self._first = False

    @property
    def chosen(self) -> bool:
        """Whether the block is set to be a target, and not a controller."""
        return not self._registers[CON] & SLAVE_DISABLE

    @property
    def pending(self) -> int:
        return self._raw & self._registers[INTR_MASK]

    @property
    def _raw(self) -> int:
        return self._flags | (RX_FULL if self._received else 0)

    @property
    def _listening(self) -> bool:
        return self.chosen and bool(self._registers[ENABLE] & 1)

    def _raise(self, flags: int) -> None:
        self._flags |= flags
        self._interrupt(bool(self.pending))

    # The processor's side

    def read(self, offset: int) -> int:
        if offset == DATA_CMD:
            byte = self._received.popleft() if self._received else 0
            self._raise(0)
            return byte
        if offset in _CLEARS:
            self._flags &= ~_CLEARS[offset]
            self._raise(0)
        queued = len(self._to_send)
        live = {
            INTR_STAT: self.pending,
            RAW_INTR_STAT: self._raw,
            STATUS: TFNF * (queued < _DEPTH) | TFE * (not queued) | RFNE * bool(self._received),
            TXFLR: queued,
            RXFLR: len(self._received),
        }
        return live.get(offset, self._registers.get(offset, 0))

    def write(self, offset: int, value: int) -> None:
        if offset == SDA_HOLD and self._registers[ENABLE] & 1:
            return  # It can be written only while the block is disabled.
        if offset != DATA_CMD:
            self._registers[offset] = value
        elif not self._flags & TX_ABRT and len(self._to_send) < _DEPTH:  # An abort keeps the FIFO flushed.
            self._to_send.append(value & 0xFF)
            self._shift()
        if not self._listening:
            self._idle()
        self._raise(0)

    def _shift(self) -> None:
        if self._waiting and self._to_send:
            self._waiting, self._shifting = False, self._to_send.popleft()

    def _flush(self) -> None:
        """A byte that nobody will read is an abort, which empties both FIFOs until it is cleared."""
        if self._to_send:
            self._to_send.clear()
            self._received.clear()
            self._flags |= TX_ABRT

    # The wires' side

    @property
    def holds_scl(self) -> bool:
        return self._waiting or len(self._received) > _DEPTH

    @property
    def holds_sda(self) -> bool:
        return self._shifting is not None and self._shifting < 0x80

    def start(self) -> None:
        self._selected, self._shifting = False, None
        if self._listening:
            self._raise(START_DET)

    def address(self, address: int, read: bool) -> bool:
        self._selected = self._listening and address == self._registers[SAR] & 0x7F
        self._addressed |= self._selected
        self._first = True
        if self._selected and read:
            self._flush()
        return self._selected

    def receive(self, byte: int) -> bool:
        if self._selected:
            if not self._flags & TX_ABRT:
                self._received.append(byte | FIRST_DATA_BYTE * self._first)
            self._first = False
            self._raise(0)
        return self._selected

    def begin_byte(self) -> None:
        if self._selected:
            self._waiting = True
            self._shift()
            self._raise(RD_REQ if self._waiting else 0)

    def end_byte(self, more: bool) -> int:
        byte, self._shifting = self._shifting, None
        if self._selected and not more:
            self._flush()
            self._raise(RX_DONE)
        return 0xFF if byte is None else byte

    def stop(self) -> None:
        if self._listening and (self._addressed or not self._registers[CON] & STOP_DET_IFADDRESSED):
            self._raise(STOP_DET)
        self._addressed = self._selected = False
