"""The pins' function select (IO_BANK0) and the SIO block (RP2040 datasheet, 2.19 and 2.3.1)."""

from backlightctl.sim.board import Level

from ..errors import NotModelled
from ..pads import Pad
from .pwm import Slice

PINS = 30
IO_BANK0, SIO_BASE = 0x4001_4000, 0xD000_0000
I2C, PWM, SIO, PIO0, PIO1, NULL = 3, 4, 5, 6, 7, 0x1F
_IN, _OUT, _OE = 0x04, 0x10, 0x20
_INTERPOLATORS = [base + 4 * n for base in (0x80, 0xC0) for n in range(5)]


class Gpio:
    """IO_BANK0. `out` and `enable` hold a word of pin bits for each block that drives pins directly."""

    strobes = ()

    def __init__(self, pads: list[Pad], slices: list[Slice]) -> None:
        self.pads, self._slices = pads, slices
        self.functions = [NULL] * PINS
        self.pulls: list[Level] = [0] * PINS
        self.out = {SIO: 0, PIO0: 0, PIO1: 0}
        self.enable = dict(self.out)
        for pad in pads:
            pad.i2c, pad.sensor = False, None
            pad.configure(None, 0)

    def select(self, pin: int, function: int) -> None:
        if function not in (I2C, PWM, SIO, PIO0, PIO1, NULL):
            raise NotModelled(f"function {function} of GP{pin}")
        self.functions[pin] = function
        self.pads[pin].i2c = function == I2C
        self._slices[pin >> 1 & 7].connect(self.pads[pin], pin & 1 if function == PWM else None)
        self._refresh(pin)

    def pull(self, pin: int, level: Level) -> None:
        self.pulls[pin] = level
        self._refresh(pin)

    def drive(self, block: int, out: int, enable: int) -> None:
        changed = (out ^ self.out[block] | enable ^ self.enable[block]) & (1 << PINS) - 1
        self.out[block] ^= (out ^ self.out[block]) & changed
        self.enable[block] ^= (enable ^ self.enable[block]) & changed
        while changed:
            self._refresh((changed & -changed).bit_length() - 1)
            changed &= changed - 1

    def put(self, block: int, pin: int, *, out: int | None = None, enable: int | None = None) -> None:
        def changed(word: int, bit: int | None) -> int:
            return word if bit is None else word & ~(1 << pin) | bit << pin

        self.drive(block, changed(self.out[block], out), changed(self.enable[block], enable))

    def _refresh(self, pin: int) -> None:
        function = self.functions[pin]
        if function != PWM:
            driven = self.enable.get(function, 0) >> pin & 1
            self.pads[pin].configure(self.out[function] >> pin & 1 if driven else None, self.pulls[pin])

    def _pin(self, offset: int) -> int:
        if offset & 7 != 4 or offset >> 3 >= PINS:
            raise NotModelled(f"the IO_BANK0 register at {IO_BANK0 + offset:#x}")
        return offset >> 3

    def read(self, offset: int) -> int:
        return self.functions[self._pin(offset)]

    def write(self, offset: int, value: int) -> None:
        if value > NULL:
            raise NotModelled(f"the overrides in GPIO_CTRL {value:#x}")
        self.select(self._pin(offset), value)


class Sio:
    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio
        self._words = dict.fromkeys(_INTERPOLATORS, 0)

    def read(self, offset: int) -> int:
        gpio = self._gpio
        if offset in self._words:
            return self._words[offset]
        if offset == _IN:
            return sum(pad.read() << n for n, pad in enumerate(gpio.pads))
        if offset in (_OUT, _OE):
            return (gpio.out if offset == _OUT else gpio.enable)[SIO]
        raise NotModelled(f"reading the SIO register at {SIO_BASE + offset:#x}")

    def write(self, offset: int, value: int) -> None:
        gpio = self._gpio
        if offset in self._words:
            self._words[offset] = value
        elif offset & ~15 in (_OUT, _OE):
            old = self.read(offset & ~15)
            new = (value, old | value, old & ~value, old ^ value)[offset >> 2 & 3]
            gpio.drive(SIO, *((new, gpio.enable[SIO]) if offset < _OE else (gpio.out[SIO], new)))
        else:
            raise NotModelled(f"writing the SIO register at {SIO_BASE + offset:#x}")
