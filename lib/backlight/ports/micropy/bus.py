"""I2C transfers at SMBus speed on a MicroPython hardware block, which other code may use too.

Each block has one `I2C` object, so whoever constructs it last sets everyone's speed. Its `repr` tells
what that is now.
"""

import sys
from errno import EIO, ETIMEDOUT
from time import sleep_us

from machine import I2C, Pin, freq, mem32
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HZ = const(96_000)  # Inside 10-100 kHz whichever way a port rounds.
_LEAST_HZ = const(11_000)  # An RP2040 runs a little slower than it says.
_MOST_HZ = const(100_000)
_TIMEOUT_US = const(30_000)
_USUAL_TIMEOUT_US = const(50_000)  # An STM32 does not tell its own.
_HALF_CLOCK_US = const(6)
_RP2 = sys.platform == "rp2"
_LOW_COUNT = const(0x20)  # IC_FS_SCL_LCNT, RP2040 datasheet 4.3.17


def _settings(i2c: I2C) -> dict[str, str]:
    """From text such as I2C(0, freq=400000, scl=5, sda=4, timeout=50000)."""
    return dict([pair.split("=") for pair in repr(i2c)[:-1].split(", ")[1:]])


def shared(i2c: object) -> "Bus":
    """The bus behind the user's own object."""
    if not isinstance(i2c, I2C):
        raise ValueError("i2c must be a hardware machine.I2C")
    settings = _settings(i2c)
    sda, scl = [int(settings[line]) if _RP2 else getattr(Pin.cpu, settings[line]) for line in ("sda", "scl")]
    return Bus(int(repr(i2c)[4]), sda, scl, i2c)


class Bus:
    """The usual way through is in small methods, since MicroPython puts a large one's locals on the heap."""

    most_hz = _MOST_HZ

    def __init__(self, block: int, sda: Any, scl: Any, i2c: Any = None) -> None:
        self._block = block
        self._sda = Pin(sda)
        self._scl = Pin(scl)
        self._i2c = i2c
        # At the last transfer: whether it worked, the block's speed, and the processor's clock.
        self._worked = False
        self._speed: object = None
        self._clock = self._register = 0
        if _RP2:  # Reading this takes a tenth of the time that `repr` does.
            from backlight.ports.rp2.registers import I2C as BASE
            from backlight.ports.rp2.registers import I2C_STRIDE

            self._register = BASE + I2C_STRIDE * block + _LOW_COUNT

    def send(self, address: int, data: bytes | bytearray) -> None:
        if self._is_as_left():
            self._send(address, data)
        else:
            self._afresh(self._send, address, data)

    def receive(self, address: int, buffer: bytearray, command: int | None = None) -> None:
        if self._is_as_left():
            self._receive(address, buffer, command)
        else:
            self._afresh(self._receive, address, buffer, command)

    def close(self) -> None:
        """The pins stay on the bus, since nothing tells whether other code uses it."""

    def _send(self, address: int, data: bytes | bytearray) -> None:
        if self._i2c.writeto(address, data) != len(data):
            raise OSError(EIO)
        self._worked = True

    def _receive(self, address: int, buffer: bytearray, command: int | None) -> None:
        if command is None:
            self._i2c.readfrom_into(address, buffer)
        elif not (self._fills(address, buffer, command, 0xA5) or self._fills(address, buffer, command, 0x5A)):
            raise OSError(EIO)
        self._worked = True

    def _fills(self, address: int, buffer: bytearray, command: int, mark: int) -> bool:
        """A refused command byte shows only as a buffer left untouched. No byte equals both marks."""
        buffer[0] = mark
        self._i2c.readfrom_mem_into(address, command, buffer)
        return buffer[0] != mark

    def _is_as_left(self) -> bool:
        """A transfer begins with this. Unless it then works, the next one resets the block."""
        worked, self._worked = self._worked, False
        if not worked or self._speed != (mem32[self._register] if _RP2 else repr(self._i2c)):
            return False
        return self._clock == freq() and self._sda() + self._scl() == 2  # Both lines are high.

    def _afresh(self, transfer: Callable[..., None], *arguments: Any) -> None:
        """Reset the block for a transfer. A user's speed that does not suit comes back afterwards."""
        settings = _settings(self._i2c) if self._i2c else {"freq": "0", "timeout": str(_TIMEOUT_US)}
        hz, timeout_us = int(settings["freq"]) or _HZ, int(settings.get("timeout", _USUAL_TIMEOUT_US))
        suits = _LEAST_HZ <= hz <= self.most_hz
        try:
            self._reset(hz if suits else _HZ, timeout_us)
            self._speed, self._clock = mem32[self._register] if _RP2 else repr(self._i2c), freq()
            transfer(*arguments)
        finally:
            if not suits:
                self._construct(hz + (not _RP2), timeout_us)  # The text rounds down, and so would an STM32.

    def _construct(self, hz: int, timeout_us: int) -> None:
        pins = {"sda": self._sda, "scl": self._scl} if _RP2 else {}
        self._i2c = I2C(self._block, freq=hz, timeout=timeout_us, **pins)

    def _reset(self, hz: int, timeout_us: int) -> None:
        """Clock out a target that holds SDA in mid-byte. The clock in which it lets go ends in a STOP."""
        sda, scl = self._sda, self._scl
        try:
            for line in sda, scl:
                line.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
            sleep_us(_HALF_CLOCK_US)
            for _ in range(9):
                if sda.value():
                    break
                for line, level in (scl, 0), (sda, 0), (scl, 1), (sda, 1):
                    line.value(level)
                    sleep_us(_HALF_CLOCK_US)
            if not (sda.value() and scl.value()):
                raise OSError(ETIMEDOUT)
        finally:
            self._construct(hz, timeout_us)
