"""USART2, on A2 and A3, with the timing of its bytes and their overruns (RM0383, 19.3 and 19.6)."""

from backlightctl.sim.uart.wire import Transmitter

from .clock import CPU_HZ, Clock
from .gpio import Pins
from .nvic import Nvic
from .peripheral import Peripheral
from .system import Rcc

USART2 = 0x4000_4400

_SR, _DR, _BRR, _CR1 = 0x00, 0x04, 0x08, 0x0C
_ORE, _RXNE, _TC, _TXE = 0x08, 0x20, 0x40, 0x80
_RXNEIE, _RECEIVING = 0x20, 0x2004  # UE and RE
_IRQ = 38
_ALTERNATE_FUNCTION = 7


class Usart2(Peripheral):
    def __init__(self, clock: Clock, rcc: Rcc, nvic: Nvic, pins: Pins) -> None:
        self._clock, self._rcc, self._nvic, self._pins = clock, rcc, nvic, pins
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.transmitter = Transmitter()

    def on_pins(self, tx: str, rx: str) -> "Usart2 | None":
        routed = all(self._pins.function(pin) == _ALTERNATE_FUNCTION for pin in (tx, rx))
        return self if (tx, rx) == ("A2", "A3") and routed and self.regs[_BRR] else None

    @property
    def baud(self) -> float:
        return CPU_HZ / self._rcc.divider(1) / max(self.regs[_BRR], 1)

    def receive(self, byte: int) -> None:
        if self.regs[_CR1] & _RECEIVING == _RECEIVING:
            if self.regs[_SR] & _RXNE:
                self.regs[_SR] |= _ORE
            else:
                self.regs[_DR], self.regs[_SR] = byte, _RXNE
            self._update_line()

    def read(self, offset: int) -> int:
        value = self.regs[offset]
        if offset == _SR:
            unsent = self.transmitter.unsent(self._clock.now_ns, self.baud)
            value |= _TXE * (unsent <= 1) | _TC * (not unsent)
        elif offset == _DR:
            self.regs[_SR] = 0
            self._update_line()
        return value

    def write(self, offset: int, value: int) -> None:
        if offset == _DR:
            self.transmitter.put(self._clock.now_ns, value & 0xFF, self.baud)
        elif offset != _SR:
            self.regs[offset] = value
            self._update_line()

    def _update_line(self) -> None:
        self._nvic.set_line(_IRQ, bool(self.regs[_SR] and self.regs[_CR1] & _RXNEIE))
