"""SMBus on MicroPython's hardware I2C."""

import sys
from errno import EIO, ETIMEDOUT
from time import sleep_us

from machine import I2C, Pin
from micropython import const

from backlight.ports.micropy.port import pad

_HZ = const(80_000)  # Inside 10-100 kHz whichever way a port rounds.
_TIMEOUT_US = const(30_000)
_HALF_CLOCK_US = const(6)


class Bus:
    def __init__(self, number: int, sda: int, scl: int) -> None:
        self._number = number
        self._sda = Pin(pad(sda))
        self._scl = Pin(pad(scl))
        self._i2c: I2C | None = None
        self._pair = bytearray(2)
        self._byte = bytearray(1)

    def _take(self) -> I2C:
        """The I2C block. It is handed back only after a good transfer, so any failure resets it."""
        i2c, self._i2c = self._i2c, None
        if i2c and self._sda.value() and self._scl.value():
            return i2c
        self._free_lines()
        pins = {"sda": self._sda, "scl": self._scl} if sys.platform == "rp2" else {}
        return I2C(self._number, freq=_HZ, timeout=_TIMEOUT_US, **pins)

    def _free_lines(self) -> None:
        """Clock out a target that holds SDA in mid-byte. The clock in which it lets go ends in a STOP."""
        sda, scl = self._sda, self._scl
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

    def write(self, address: int, register: int, value: int) -> None:
        i2c = self._take()
        self._pair[0] = register
        self._pair[1] = value
        # writeto_mem would hide a refused byte.
        if i2c.writeto(address, self._pair) != 2:
            raise OSError(EIO)
        self._i2c = i2c

    def read(self, address: int, register: int) -> int:
        i2c = self._take()
        # A refused command byte shows only as a buffer left untouched. No register equals both marks.
        for mark in 0xA5, 0x5A:
            self._byte[0] = mark
            i2c.readfrom_mem_into(address, register, self._byte)
            if self._byte[0] != mark:
                self._i2c = i2c
                return self._byte[0]
        raise OSError(EIO)

    def close(self) -> None:
        self._i2c = None
        for line in self._sda, self._scl:
            line.init(Pin.IN)
