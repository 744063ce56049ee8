"""`busio.I2C`."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..errors import os_error
from ..i2c import AddressNack, BusTimeout
from .digitalio import Pin, Resource

TIMED_OUT = 116


class _DataNack(Exception):
    pass


def _part(buffer: Any, start: int, end: int | None) -> memoryview:
    return memoryview(buffer)[start:end].cast("B")


class I2C(Resource):
    def __init__(self, scl: Pin, sda: Pin, *, frequency: int = 100_000, timeout: int = 255) -> None:
        port = self._port
        self._check_free(scl, sda)
        self._block: int | None = port.i2c_block(sda.pad, scl.pad)
        if self._block is None:
            raise ValueError("Invalid pins")
        if any(isinstance(other, I2C) and other._block == self._block for other in port.owners.values()):
            raise ValueError("I2C peripheral in use")
        self._rp2 = port.platform in ("RP2040", "RP2350")
        for pin in (scl, sda):
            pin.pad.configure(None)
        if self._rp2 and not (scl.pad.read() and sda.pad.read()):
            raise RuntimeError("No pull up found on SDA or SCL; check your wiring")
        self._claim(scl, sda)
        scl.pad.i2c = sda.pad.i2c = True
        self._controller = port.i2c_controller(sda.pad, scl.pad, frequency)
        self._locked = False

    def try_lock(self) -> bool:
        self._use()
        was_locked, self._locked = self._locked, True
        return not was_locked

    def unlock(self) -> None:
        self._locked = False
        self._use()

    @contextlib.contextmanager
    def _transfer(self) -> Iterator[None]:
        self._use()
        if not self._locked:
            raise RuntimeError("Function requires lock")
        try:
            yield
        except BusTimeout:
            raise (os_error("ETIMEDOUT", TIMED_OUT) if self._rp2 else os_error("EIO")) from None
        except (AddressNack, _DataNack) as error:
            raise os_error("ENODEV" if self._rp2 and isinstance(error, AddressNack) else "EIO") from None

    def _write(self, address: int, data: memoryview, stop: bool) -> None:
        if self._controller.write(address, data, stop=stop) < len(data):
            raise _DataNack

    def writeto(self, address: int, buffer: Any, *, start: int = 0, end: int | None = None) -> None:
        with self._transfer():
            self._write(address, _part(buffer, start, end), True)

    def readfrom_into(self, address: int, buffer: Any, *, start: int = 0, end: int | None = None) -> None:
        with self._transfer():
            self._controller.read(address, _part(buffer, start, end))

    def writeto_then_readfrom(
        self,
        address: int,
        out_buffer: Any,
        in_buffer: Any,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        """On the STM32 a NACK goes unreported, and the buffer is left as it was."""
        with self._transfer(), contextlib.suppress(*(() if self._rp2 else (AddressNack, _DataNack))):
            self._write(address, _part(out_buffer, out_start, out_end), False)
            self._controller.read(address, _part(in_buffer, in_start, in_end))

    def probe(self, address: int) -> bool:
        with self._transfer(), contextlib.suppress(AddressNack, BusTimeout):
            self._write(address, memoryview(b""), True)
            return True
        return False
