"""`machine.PWM`, for the other code on a board: a servo, say."""

from typing import TYPE_CHECKING, Any

from . import gpio, pwm

if TYPE_CHECKING:
    from .port import Rp2

_MOST_COUNTS = 65534


class PWM:
    _port: "Rp2"

    def __init__(self, pin: Any, /, *, freq: int, duty_u16: int) -> None:
        port = self._port
        number = port.pin_number(pin)
        self._slice, self._shift = port.chip.pwm.slices[number >> 1 & 7], 16 * (number & 1)
        sixteenths = max(16, -(-16 * port.cpu_hz // (_MOST_COUNTS * freq)))
        self._slice.write(pwm.DIV, sixteenths)
        self._slice.write(pwm.TOP, round(16 * port.cpu_hz / (sixteenths * freq)) - 1)
        self.duty_u16(duty_u16)
        port.chip.gpio.select(number, gpio.PWM)

    def duty_u16(self, duty: int) -> None:
        """This also starts the slice, with neither channel inverted."""
        width = (duty * (self._slice.read(pwm.TOP) + 1) + 32767) // 65535
        self._slice.write(pwm.CC, self._slice.read(pwm.CC) & ~(0xFFFF << self._shift) | width << self._shift)
        self._slice.write(pwm.CSR, 1)
        self._port.cpu.touch()

    def deinit(self) -> None:
        """Both channels freeze, and the pin stays on the slice."""
        self._slice.write(pwm.CSR, self._slice.read(pwm.CSR) & ~1)
        self._port.cpu.touch()
