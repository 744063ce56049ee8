"""`busio.UART`, with 8N1 bytes and no timeout."""

from typing import Any

from ..errors import NotModelled
from ..uart import RP2_BASES, RP2_FIFO, STM32_PINS, Rp2Errors, Uart, rp2_block
from .digitalio import Pin, Resource


class _Stm32Uart(Uart):
    def _drain(self) -> None:
        """The interrupt takes each byte, and drops it if the buffer is full."""
        super()._drain()
        self._fifo.clear()


class UART(Resource):
    def __init__(
        self, tx: Pin, rx: Pin, *, baudrate: int = 9600, timeout: float = 1, receiver_buffer_size: int = 64
    ) -> None:
        port, pins = self._port, (tx.pad.name, rx.pad.name)
        self._check_free(tx, rx)
        if timeout:
            raise NotModelled("a UART's timeout")
        if port.platform in RP2_BASES:
            number = rp2_block(int(pins[0][2:]), int(pins[1][2:]))
            self._uart, self._room = Uart(port.cpu, pins, baudrate, RP2_FIFO, receiver_buffer_size), RP2_FIFO
        else:
            number = next((n for n, pair in STM32_PINS[port.parts.board].items() if pair == pins), None)
            self._uart, self._room = _Stm32Uart(port.cpu, pins, baudrate, 1, receiver_buffer_size), 0
        if number is None:
            raise ValueError("Invalid pins")
        if number in port.uarts:
            raise ValueError("UART peripheral in use")
        self._number = number
        port.uarts[number] = self._uart
        self._claim(tx, rx)

    def _release(self) -> None:
        del self._port.uarts[self._number]
        super()._release()

    @property
    def in_waiting(self) -> int:
        self._use()
        return self._uart.count()

    def readinto(self, buffer: Any) -> int | None:
        self._use()
        return self._uart.take(buffer, len(buffer))

    def write(self, data: Any, start: int = 0, count: int | None = None) -> int:
        self._use()
        return self._uart.send(data[start:][:count], self._room)


class _ErrorsRange:
    def __init__(self, errors: Rp2Errors) -> None:
        self._errors = errors

    def _offset(self, where: slice) -> int:
        if where.start % 4 or where.stop != where.start + 4:
            raise NotModelled("memorymap other than by aligned words")
        return int(where.start)

    def __getitem__(self, where: slice) -> bytearray:
        return bytearray(self._errors.read(self._offset(where)).to_bytes(4, "little"))

    def __setitem__(self, where: slice, data: bytes) -> None:
        self._errors.write(self._offset(where), int.from_bytes(data, "little"))


def with_uarts(others: Any, port: Any) -> Any:
    """`memorymap.AddressRange`, for the UARTs as well as for what `others` covers."""

    def address_range(*, start: int, length: int) -> Any:
        bases = RP2_BASES[port.platform]
        if start in bases:
            return _ErrorsRange(Rp2Errors(port.uarts, bases.index(start)))
        return others(start=start, length=length)

    return address_range
