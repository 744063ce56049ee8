"""I2C transfers at SMBus speed on a MicroPython hardware block, which other code may use too.

Each block has one `I2C` object, so whoever constructs it last sets everyone's speed. Its `repr` is the only
way to read that back.
"""

import sys
from errno import EIO, ETIMEDOUT
from time import sleep_us

from machine import I2C, Pin, freq
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_HZ = const(80_000)  # Inside 10-100 kHz whichever way a port rounds.
_LEAST_HZ = const(11_000)  # An RP2040 runs a little slower than it says.
_MOST_HZ = const(100_000)
_TIMEOUT_US = const(30_000)
_USUAL_TIMEOUT_US = const(50_000)  # An STM32 does not tell its own.
_HALF_CLOCK_US = const(6)
_RP2 = sys.platform == "rp2"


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
    def __init__(self, block: int, sda: Any, scl: Any, i2c: I2C | None = None) -> None:
        self._block = block
        self._sda = Pin(sda)
        self._scl = Pin(scl)
        self._i2c = i2c
        self._good: object = None
        """The block's settings and the processor's clock, as they were for the last good transfer."""

    def send(self, address: int, data: bytes | bytearray) -> None:
        self._transfer(address, data, None)

    def receive(self, address: int, buffer: bytearray, command: int | None = None) -> None:
        self._transfer(address, command, buffer)

    def close(self) -> None:
        """The pins stay on the bus, since nothing tells whether other code uses it."""

    def _transfer(self, address: int, sent: Any, buffer: bytearray | None) -> None:
        """Any failure has the next transfer reset the block."""
        i2c, good, self._good = self._i2c, self._good, None
        borrowed = None
        try:
            if not (i2c and good == (repr(i2c), freq()) and self._sda.value() and self._scl.value()):
                settings = _settings(i2c) if i2c else {"freq": "0", "timeout": str(_TIMEOUT_US)}
                hz, timeout_us = int(settings["freq"]) or _HZ, int(settings.get("timeout", _USUAL_TIMEOUT_US))
                if not _LEAST_HZ <= hz <= _MOST_HZ:
                    borrowed, hz = hz + (not _RP2), _HZ  # The text rounds down, and an STM32 would again.
                i2c = self._reset(hz, timeout_us)
                good = repr(i2c), freq()
            _exchange(i2c, address, sent, buffer)
            self._good = good
        finally:
            if borrowed:
                self._construct(borrowed, timeout_us)

    def _construct(self, hz: int, timeout_us: int) -> I2C:
        pins = {"sda": self._sda, "scl": self._scl} if _RP2 else {}
        self._i2c = I2C(self._block, freq=hz, timeout=timeout_us, **pins)
        return self._i2c

    def _reset(self, hz: int, timeout_us: int) -> I2C:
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
            i2c = self._construct(hz, timeout_us)
        return i2c


def _exchange(i2c: I2C, address: int, sent: Any, buffer: bytearray | None) -> None:
    if buffer is None:
        if i2c.writeto(address, sent) == len(sent):
            return
    elif sent is None:
        i2c.readfrom_into(address, buffer)
        return
    else:
        # A refused command byte shows only as a buffer left untouched. No byte equals both marks.
        for mark in 0xA5, 0x5A:
            buffer[0] = mark
            i2c.readfrom_mem_into(address, sent, buffer)
            if buffer[0] != mark:
                return
    raise OSError(EIO)
