"""The STM32F4's pins and address map."""

from collections.abc import Mapping
from dataclasses import dataclass

from backlightctl.sim.board import Level

from ..clock import Clock
from ..errors import NotModelled
from ..memory import Registers
from ..pads import Pad
from .capture import CapturingTim
from .tables import TIMER_BASES, Stm32Board
from .timer import Tim

IN, OUT, ALT, ANALOG, OPEN_DRAIN, ALT_OPEN_DRAIN = 0, 1, 2, 3, 17, 18
GPIO_BASES = {letter: 0x4002_0000 + 0x400 * n for n, letter in enumerate("ABCDEFGH")}
IDR, ODR, BSRR = 0x10, 0x14, 0x18
RTC, PWR = 0x4000_2800, 0x4000_7000
BACKUP = range(RTC + 0x50, RTC + 0xA0, 4)
I2C_ALT = 4
I2C_BASES = {1: 0x4000_5400, 2: 0x4000_5800, 3: 0x4000_5C00}
_DBP = 0x100
_USB_DCFG = 0x5000_0800
_PORT_LETTERS = {base: letter for letter, base in GPIO_BASES.items()}


@dataclass
class PinState:
    mode: int = IN
    pull: Level = None
    alt: int = 0
    latch: int = 0
    timer: Tim | None = None


class Chip:
    """As MicroPython's start-up leaves it, with the backup registers unlocked."""

    def __init__(
        self, clock: Clock, board: Stm32Board, pads: Mapping[str, Pad], backup: dict[int, int]
    ) -> None:
        self._board, self._pads, self._backup = board, pads, backup
        self.timers = {n: CapturingTim(clock, n, board.timer_hz(n)) for n in board.timers}
        self._timer_at = {TIMER_BASES[n]: timer for n, timer in self.timers.items()}
        self.pins = {name: PinState() for name in pads}
        self.i2c: dict[int, Registers] = {}
        """The blocks' target mode, by address."""
        self._power_control = _DBP
        self.usb_address = 0
        for pad in pads.values():
            pad.i2c, pad.sensor = False, None
            pad.configure(None)

    def configure(self, name: str, mode: int, pull: Level, alt: int = 0) -> None:
        state, pad = self.pins[name], self._pads[name]
        output = next((o for o in self._board.outputs[name] if o.alt == alt and mode == ALT), None)
        timer = self.timers[output.timer] if output else None
        if state.timer and state.timer is not timer:
            state.timer.connect(pad, None)
        state.mode, state.pull, state.alt, state.timer = mode, pull, alt, timer
        pad.i2c = mode == ALT_OPEN_DRAIN and alt in (I2C_ALT, 9)
        if timer:
            timer.connect(pad, output, pull)
        else:
            self.put(name, state.latch)

    def put(self, name: str, level: int) -> None:
        state = self.pins[name]
        state.latch = level
        if not state.timer:
            driven = state.mode == OUT or (state.mode == OPEN_DRAIN and not level)
            self._pads[name].configure(level if driven else None, state.pull)

    def _port(self, base: int) -> list[tuple[int, str]]:
        return [(int(name[1:]), name) for name in self.pins if name[0] == _PORT_LETTERS[base]]

    def read(self, address: int) -> int:
        base, offset = address & ~0x3FF, address & 0x3FF
        if base in self._timer_at:
            return self._timer_at[base].read(offset)
        if address in BACKUP:
            return self._backup.get(address, 0)
        if address == _USB_DCFG:
            return 0x0220_0003 | self.usb_address << 4  # Its reset value, at full speed
        if address == PWR:
            return self._power_control
        if base in _PORT_LETTERS and offset == IDR:
            return sum(self._pads[name].read() << bit for bit, name in self._port(base))
        if base in _PORT_LETTERS and offset == ODR:
            return sum(self.pins[name].latch << bit for bit, name in self._port(base))
        if base in I2C_BASES.values():
            return self.i2c[base].read(offset) if base in self.i2c else 0
        raise NotModelled(f"reading the STM32's address {address:#010x}")

    def write(self, address: int, value: int) -> None:
        base, offset = address & ~0x3FF, address & 0x3FF
        if base in self._timer_at:
            self._timer_at[base].write(offset, value)
        elif base in self.i2c:
            self.i2c[base].write(offset, value)
        elif address in BACKUP:
            if self._power_control & _DBP:
                self._backup[address] = value
        elif address == PWR:
            self._power_control = value
        elif base in _PORT_LETTERS and offset == BSRR:
            for bit, name in self._port(base):
                if value >> bit & 0x1_0001:
                    self.put(name, value >> bit & 1)  # setting wins
        else:
            raise NotModelled(f"writing the STM32's address {address:#010x}")
