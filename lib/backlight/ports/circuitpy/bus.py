"""I2C transfers at SMBus speed on CircuitPython, on the firmware's own bus or on the user's."""

# mypy: disable-error-code="call-arg"
# The stubs give __exit__ no arguments.

import time
from errno import EIO, ETIMEDOUT

from busio import I2C
from digitalio import DigitalInOut, DriveMode, Pull
from micropython import const

from backlight.ports.circuitpy.port import RP2, pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_HZ = const(80_000)  # Inside 10-100 kHz whichever way a port rounds.

_opened: dict[tuple[int, int], I2C] = {}
"""By SDA and SCL. A pin can have one owner only, so a chip and a sensor on one pair share the object."""


class _Transfers:
    most_hz = 100_000
    _locked = False

    def send(self, address: int, data: bytes | bytearray) -> None:
        self._transfer("writeto", address, data)

    def receive(self, address: int, buffer: bytearray, command: int | None = None) -> None:
        if command is None:
            self._transfer("readfrom_into", address, buffer)
            return
        # On an STM32 a failed read can leave the buffer untouched. No byte equals both marks.
        for mark in 0xA5, 0x5A:
            buffer[0] = mark
            self._transfer("writeto_then_readfrom", address, bytes((command,)), buffer)
            if buffer[0] != mark:
                return
        self.close()
        raise OSError(EIO)

    def close(self) -> None:
        """The user's bus stays open."""

    def _transfer(self, method: str, *arguments: Any) -> None:
        raise NotImplementedError

    def _call(self, i2c: I2C, method: str, arguments: tuple[Any, ...]) -> None:
        """A lock that is taken already is the caller's own: nothing else runs, so waiting would not end."""
        try:
            self._locked = i2c.try_lock() or self._locked
            getattr(i2c, method)(*arguments)
        finally:
            if self._locked:
                i2c.unlock()
                self._locked = False


class SharedBus(_Transfers):
    def __init__(self, i2c: object) -> None:
        if not isinstance(i2c, I2C):
            raise ValueError("i2c must be a busio.I2C")
        self._i2c = i2c

    def _transfer(self, method: str, *arguments: Any) -> None:
        slowed: list[Any] = []
        try:
            if RP2:
                from backlight.ports.circuitpy.rp2_bus_speed import restore, slow_down

                slow_down(_HZ, slowed)
            self._call(self._i2c, method, arguments)
        except ValueError:  # The user has ended it with deinit().
            raise OSError(EIO) from None
        finally:
            if slowed:
                restore(slowed)


class Bus(_Transfers):
    _worked = False

    def __init__(self, sda: int, scl: int) -> None:
        self._pins = sda, scl

    def _open(self) -> I2C:
        """Clock out a target that holds SDA in mid-byte. The clock in which it lets go ends in a STOP."""
        sda_pad, scl_pad = [pad(pin) for pin in self._pins]
        with DigitalInOut(sda_pad) as sda, DigitalInOut(scl_pad) as scl:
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
        return I2C(scl_pad, sda_pad, frequency=_HZ)

    def _transfer(self, method: str, *arguments: Any) -> None:
        """Any failure gives the block up, so that the next transfer starts from free lines."""
        try:
            if self._pins not in _opened:
                _opened[self._pins] = self._open()
            self._worked = True
            self._call(_opened[self._pins], method, arguments)
        except (OSError, RuntimeError) as error:  # RuntimeError: no pull-ups.
            self.close()
            raise OSError(error.errno if isinstance(error, OSError) else ETIMEDOUT) from None
        except ValueError as error:
            kind = OSError if self._worked else ValueError
            raise kind(f"{error}: to share your busio.I2C, give it as the option i2c") from None

    def close(self) -> None:
        """Whoever else uses these pins opens the bus again at their next transfer."""
        if self._pins in _opened:
            _opened.pop(self._pins).deinit()
