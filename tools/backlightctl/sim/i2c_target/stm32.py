"""An STM32F4's I2C block in target mode (RM0090, 27.3.2), with a 7-bit address and clock stretching."""

from collections import deque
from collections.abc import Callable

CR1, CR2, OAR1, DR, SR1, SR2 = 0x00, 0x04, 0x08, 0x10, 0x14, 0x18
PE, ACK, SWRST = 0x0001, 0x0400, 0x8000
ITERREN, ITEVTEN, ITBUFEN = 0x100, 0x200, 0x400
ADDR, STOPF, RXNE, TXE, AF = 0x002, 0x010, 0x040, 0x080, 0x400
TRA = 0x4


class Stm32Target:
    """`interrupt` is told the levels of the block's event and error lines.

    Clearing PE takes effect only when the transfer has ended, so it does not free a held line. SWRST does.
    """

    def __init__(self, interrupt: Callable[[bool, bool], None]) -> None:
        self._interrupt = interrupt
        self._reset()

    def _reset(self) -> None:
        self._registers = {CR1: 0, CR2: 0, OAR1: 0}
        self._flags = 0
        self._received: deque[int] = deque()  # DR, then the shift register
        self._next: int | None = None
        self._shifting: int | None = None
        self._selected = self._sending = self._waiting = False

    @property
    def chosen(self) -> bool:
        """Whether the block is set to interrupt, which only a target is."""
        return bool(self._registers[CR2] & ITEVTEN)

    @property
    def _status(self) -> int:
        wants_byte = self._selected and self._sending and self._next is None and not self._flags & ADDR
        return self._flags | TXE * wants_byte | RXNE * bool(self._received)

    @property
    def pending(self) -> int:
        enables = self._registers[CR2]
        events = ADDR | STOPF | (RXNE | TXE if enables & ITBUFEN else 0)
        return self._status & ((events if enables & ITEVTEN else 0) | (AF if enables & ITERREN else 0))

    def _raise(self, flags: int) -> None:
        self._flags |= flags
        self._interrupt(bool(self.pending & ~AF), bool(self.pending & AF))

    # The processor's side

    def read(self, offset: int) -> int:
        value = self._registers.get(offset, 0)
        if offset == SR1:
            value = self._status
        elif offset == SR2:
            value = TRA * self._sending
            self._flags &= ~ADDR
        elif offset == DR and self._received:
            value = self._received.popleft()
        self._raise(0)
        return value

    def write(self, offset: int, value: int) -> None:
        if offset == DR:
            self._next = value & 0xFF
            self._shift()
        elif offset == SR1:
            self._flags &= value | ~AF
        elif offset == CR1 and value & SWRST:
            self._reset()
        else:
            self._registers[offset] = value
            if offset == CR1:
                self._flags &= ~STOPF
        self._raise(0)

    def _shift(self) -> None:
        if self._waiting and self._next is not None:
            self._waiting, self._shifting, self._next = False, self._next, None

    # The wires' side

    @property
    def holds_scl(self) -> bool:
        return self._waiting or bool(self._flags & ADDR) or len(self._received) > 1

    @property
    def holds_sda(self) -> bool:
        return self._shifting is not None and self._shifting < 0x80

    def start(self) -> None:
        self._selected, self._shifting = False, None

    def address(self, address: int, read: bool) -> bool:
        listening = self._registers[CR1] & (PE | ACK) == PE | ACK
        self._selected = listening and address == self._registers[OAR1] >> 1 & 0x7F
        if self._selected:
            self._sending, self._next = read, None
            self._raise(ADDR)
        return self._selected

    def receive(self, byte: int) -> bool:
        if self._selected:
            self._received.append(byte)
            self._raise(0)
        return self._selected and bool(self._registers[CR1] & ACK)

    def begin_byte(self) -> None:
        if self._selected:
            self._waiting = True
            self._shift()
            self._raise(0)

    def end_byte(self, more: bool) -> int:
        byte, self._shifting = self._shifting, None
        if self._selected and not more:
            self._selected = False
            self._raise(AF)
        return 0xFF if byte is None else byte

    def stop(self) -> None:
        selected, self._selected = self._selected, False
        self._raise(STOPF if selected else 0)
