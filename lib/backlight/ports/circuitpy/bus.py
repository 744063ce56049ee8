"""SMBus on CircuitPython's hardware I2C."""

# mypy: disable-error-code="call-arg"
# The stubs give __exit__ no arguments.

import time
from errno import ETIMEDOUT

from adafruit_bus_device.i2c_device import I2CDevice
from busio import I2C
from digitalio import DigitalInOut, DriveMode, Pull
from micropython import const

from backlight.ports.circuitpy.port import pad

_HZ = const(80_000)  # Inside 10-100 kHz whichever way a port rounds.


class Bus:
    def __init__(self, sda: int, scl: int) -> None:
        self._sda = pad(sda)
        self._scl = pad(scl)
        self._i2c: I2C | None = None
        self._byte = bytearray(1)

    def _free_lines(self) -> None:
        """Clock out a target that holds SDA in mid-byte. The clock in which it lets go ends in a STOP."""
        with DigitalInOut(self._sda) as sda, DigitalInOut(self._scl) as scl:
            sda.switch_to_input(Pull.UP)
            scl.switch_to_input(Pull.UP)
            time.sleep(0.001)
            for _ in range(9):
                if sda.value:
                    break
                scl.switch_to_output(False, DriveMode.OPEN_DRAIN)
                sda.switch_to_output(False, DriveMode.OPEN_DRAIN)
                scl.switch_to_input(Pull.UP)
                sda.switch_to_input(Pull.UP)
                time.sleep(0.001)
            if not (sda.value and scl.value):
                raise OSError(ETIMEDOUT)

    def _transfer(self, address: int, sent: bytes, read: bool) -> None:
        """Any failure gives the block up, so that the next transfer starts from free lines."""
        try:
            if not self._i2c:
                self._free_lines()
                self._i2c = I2C(self._scl, self._sda, frequency=_HZ)
            # A probe would be an SMBus Quick Command, which the chip does not know.
            with I2CDevice(self._i2c, address, probe=False) as device:
                if read:
                    device.write_then_readinto(sent, self._byte)
                else:
                    device.write(sent)
        except (OSError, RuntimeError) as error:  # RuntimeError: no pull-ups.
            self.close()
            raise OSError(error.errno if isinstance(error, OSError) else ETIMEDOUT) from None

    def write(self, address: int, register: int, value: int) -> None:
        self._transfer(address, bytes((register, value)), False)

    def read(self, address: int, register: int) -> int:
        # On an STM32 a failed read can leave the buffer untouched. No register equals both marks.
        for mark in 0xA5, 0x5A:
            self._byte[0] = mark
            self._transfer(address, bytes((register,)), True)
            if self._byte[0] != mark:
                return self._byte[0]
        self.close()
        raise OSError(ETIMEDOUT)

    def close(self) -> None:
        if self._i2c:
            self._i2c.deinit()
            self._i2c = None
