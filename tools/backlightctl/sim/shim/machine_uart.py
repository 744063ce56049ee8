"""`machine.UART` on each port, with 8N1 bytes and no timeout."""

from typing import Any

from backlightctl.sim.uart.wire import byte_ns

from .clock import MS
from .cpu import Callback, Irq
from .uart import RP2_FIFO, STM32_PINS, Uart, rp2_block

_ORE = 0x08


class _MachineUart(Uart):
    _port: Any
    _irq: Irq | None = None
    _room = 0
    """How many bytes a write can leave to go."""

    def _open(self, number: int, pins: tuple[str, str], baud: int, fifo: int, buffer: int) -> None:
        super().__init__(self._port.cpu, pins, baud, fifo, buffer)
        self._number = number
        self._port.uarts[number] = self
        self._cpu.touch()

    def _fire(self) -> None:
        if self._irq and self._port.uarts.get(self._number) is self:
            self._irq.fire()

    def any(self) -> int:
        return self.count()

    def readinto(self, buffer: Any, most: int) -> int | None:
        if 0 < self.count() < most:  # Whatever the timeout, it waits a little for each byte after the first.
            self._cpu.busy(2 * MS)
        return self.take(buffer, most)

    def write(self, data: Any, start: int = 0, count: int | None = None) -> int:
        return self.send(data[start:][:count], self._room)

    def deinit(self) -> None:
        self.send(b"", 0)
        self._port.uarts.pop(self._number, None)


class Rp2Uart(_MachineUart):
    """As ports/rp2/machine_uart.c, once it has a handler for IRQ_RXIDLE."""

    IRQ_RXIDLE = 0x40
    _LEVEL, _SILENT_BYTES = 24, 3.2

    def __init__(
        self, id: int, baudrate: int, *, tx: Any, rx: Any, rxbuf: int = 256, txbuf: int = 256
    ) -> None:
        numbers = self._port.pin_number(tx), self._port.pin_number(rx)
        if rp2_block(*numbers) != id:
            raise ValueError("bad TX or RX pin")
        self._room = RP2_FIFO + txbuf
        self._silent_at: int | None = None
        self._open(id, (f"GP{numbers[0]}", f"GP{numbers[1]}"), baudrate, RP2_FIFO, rxbuf)

    def irq(self, handler: Callback, trigger: int, hard: bool = False) -> None:
        if trigger != self.IRQ_RXIDLE:
            raise ValueError(f"trigger {trigger:#06x} unsupported")
        self._irq = Irq(self._cpu, self, handler, hard)

    def _arrived(self) -> None:
        if len(self._fifo) == self._LEVEL:
            self._clock.request(self._drain)
        awaited, self._silent_at = (
            self._silent_at,
            self._clock.now + int(self._SILENT_BYTES * byte_ns(self.baud)),
        )
        if awaited is None:
            self._await_silence()

    def _await_silence(self) -> None:
        if self._silent_at and self._silent_at > self._clock.now:
            self._clock.agenda.add(self._silent_at, self._await_silence)
        else:
            self._silent_at = None
            self._clock.request(self._on_silence)

    def _on_silence(self) -> None:
        self._drain()
        self._fire()


class Stm32Uart(_MachineUart):
    """As ports/stm32/uart.c for the F4. Its handler clears ORE, which only `flags` then shows."""

    IRQ_RX = 0x20

    def __init__(self, id: int, baudrate: int, *, rxbuf: int = 64) -> None:
        pins = STM32_PINS[self._port.parts.board].get(id)
        if not pins:
            raise ValueError(f"UART({id}) doesn't exist")
        self._flags = 0
        self._open(id, pins, baudrate, 1, rxbuf)

    def irq(self, handler: Callback | None = None, trigger: int = 0, hard: bool = False) -> "Stm32Uart":
        if handler and trigger != self.IRQ_RX:
            raise ValueError(f"trigger {trigger:#010x} unsupported")
        if handler:
            self._irq = Irq(self._cpu, self, handler, hard)
        return self

    def flags(self) -> int:
        return self._flags

    def count(self) -> int:
        if self._fifo:
            self._arrived()
        self._cpu.touch()
        return len(self._buffer)

    def _drain(self) -> None:
        if self._fifo and len(self._buffer) < self._buffer_size:
            self._flags, self.overrun = self.IRQ_RX | _ORE * self.overrun, False
            super()._drain()
            self._fire()
