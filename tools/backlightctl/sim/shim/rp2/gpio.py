"""The pins' function select (IO_BANK0), their pads and the SIO block (RP2040 datasheet, 2.19 and 2.3.1)."""

from backlightctl.sim.board import Level

from ..errors import NotModelled
from ..pads import Pad
from .errata import Report
from .layout import Layout
from .pwm import Slice

PINS = 30
SIO_BASE = 0xD000_0000
_CPUID = 0
I2C, PWM, SIO, PIO0, PIO1, PIO2, NULL = 3, 4, 5, 6, 7, 8, 0x1F
_PULL_DOWN, _PULL_UP, _INPUT_ENABLE, _OUTPUT_DISABLE, _ISOLATED = 0x04, 0x08, 0x40, 0x80, 0x100
_IN = 0x04
_INVERT_INPUT = 0x10000
_INTERPOLATORS = [base + 4 * n for base in (0x80, 0xC0) for n in range(5)]


class Gpio:
    """IO_BANK0. `out` and `enable` hold a word of pin bits for each block that drives pins directly."""

    strobes = ()

    def __init__(self, layout: Layout, pads: list[Pad], slices: list[Slice], report: Report) -> None:
        self.layout, self.pads, self._slices, self._report = layout, pads, slices, report
        self.functions = [NULL] * PINS
        self._inverted = [False] * PINS
        self.pad_words = [layout.pad_reset] * PINS
        self.out = dict.fromkeys(range(SIO, PIO0 + len(layout.pio_bases)), 0)
        self.enable = dict(self.out)
        for pad in pads:
            pad.i2c, pad.sensor = False, None
            pad.input_enabled = bool(layout.pad_reset & _INPUT_ENABLE)
            pad.configure(None, 0)

    def select(self, pin: int, function: int) -> None:
        """As the SDK does it: the pad's input is enabled, and its isolation ends."""
        self._set_function(pin, function)
        self.set_pad(pin, self.pad_words[pin] & ~_ISOLATED | _INPUT_ENABLE)

    def _set_function(self, pin: int, function: int) -> None:
        if function not in (I2C, PWM, NULL, *self.out):
            raise NotModelled(f"function {function} of GP{pin}")
        self.functions[pin], self._inverted[pin] = function, False

    def read_pin(self, pin: int) -> int:
        """As PIO sees it. No other block's view of an inverted input is modelled."""
        return self.pads[pin].read() ^ self._inverted[pin]

    def pull(self, pin: int, level: Level) -> None:
        bit = 0 if level is None else _PULL_UP if level else _PULL_DOWN
        self.pad_words[pin] = self.pad_words[pin] & ~(_PULL_UP | _PULL_DOWN) | bit
        self._refresh(pin)

    def set_pad(self, pin: int, word: int) -> None:
        if word & _OUTPUT_DISABLE or word & ~self.pad_words[pin] & _ISOLATED:
            raise NotModelled(f"disabling or isolating the pad of GP{pin}")
        self.pad_words[pin] = word
        self.pads[pin].input_enabled = bool(word & _INPUT_ENABLE)
        self._connect(pin)

    def _connect(self, pin: int) -> None:
        if not self.pad_words[pin] & _ISOLATED:
            function = self.functions[pin]
            self.pads[pin].i2c = function == I2C
            self._slices[pin >> 1 & 7].connect(self.pads[pin], pin & 1 if function == PWM else None)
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
        function, word = self.functions[pin], self.pad_words[pin]
        driven = self.enable.get(function, 0) >> pin & 1
        if word & _ISOLATED:
            if driven or function in (PWM, I2C):
                self._report(f"pad isolation: GP{pin} is driven, but its pad is still isolated")
        elif function != PWM:
            pull = 1 if word & _PULL_UP else 0 if word & _PULL_DOWN else None
            self.pads[pin].configure(self.out[function] >> pin & 1 if driven else None, pull)

    def _pin(self, offset: int) -> int:
        if offset & 7 != 4 or offset >> 3 >= PINS:
            raise NotModelled(f"the IO_BANK0 register at {self.layout.io_bank_base + offset:#x}")
        return offset >> 3

    def read(self, offset: int) -> int:
        pin = self._pin(offset)
        return self.functions[pin] | _INVERT_INPUT * self._inverted[pin]

    def write(self, offset: int, value: int) -> None:
        if value & ~_INVERT_INPUT > NULL:
            raise NotModelled(f"the overrides in GPIO_CTRL {value:#x}")
        self._set_function(self._pin(offset), value & NULL)
        self._inverted[self._pin(offset)] = value > NULL
        self._connect(self._pin(offset))


class PadBank:
    """PADS_BANK0. An isolated pad stays as reset left it: undriven and pulled down."""

    strobes = ()

    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio

    def _pin(self, offset: int) -> int:
        if not 0 < offset >> 2 <= PINS:
            raise NotModelled(f"the PADS_BANK0 register at {self._gpio.layout.pads_base + offset:#x}")
        return (offset >> 2) - 1

    def read(self, offset: int) -> int:
        return self._gpio.pad_words[self._pin(offset)]

    def write(self, offset: int, value: int) -> None:
        self._gpio.set_pad(self._pin(offset), value & (0xFF | self._gpio.layout.pad_reset))


class Sio:
    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio
        self._words = dict.fromkeys(_INTERPOLATORS, 0)
        self.core = 0
        """What CPUID reads. Nothing else of a second core is modelled."""
        layout = gpio.layout
        self._out, self._enable = layout.sio_out, layout.sio_enable
        # Each output register and its SET, CLR and XOR, by offset.
        self._operations = {
            register + layout.sio_stride * n: (register, n)
            for register in (self._out, self._enable)
            for n in range(4)
        }

    def read(self, offset: int) -> int:
        gpio = self._gpio
        if offset in self._words:
            return self._words[offset]
        if offset == _CPUID:
            return self.core
        if offset == _IN:
            return sum(pad.read() << n for n, pad in enumerate(gpio.pads))
        if offset in (self._out, self._enable):
            return (gpio.out if offset == self._out else gpio.enable)[SIO]
        raise NotModelled(f"reading the SIO register at {SIO_BASE + offset:#x}")

    def write(self, offset: int, value: int) -> None:
        gpio = self._gpio
        if offset in self._words:
            self._words[offset] = value
        elif offset in self._operations:
            register, operation = self._operations[offset]
            old = self.read(register)
            new = (value, old | value, old & ~value, old ^ value)[operation]
            gpio.drive(SIO, *((new, gpio.enable[SIO]) if register == self._out else (gpio.out[SIO], new)))
        else:
            raise NotModelled(f"writing the SIO register at {SIO_BASE + offset:#x}")
