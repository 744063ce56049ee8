"""Pulses on the RP2040: a PWM slice, and DMA that gives it one width per period.

Left alone, the DMA ring (see `ring`) repeats a short loop that holds the level. In a fade, a hard
interrupt points its loader at the next block, which has a holding loop of its own. If the interrupt does not
come, as in a flash write, that loop plays the level at which the block ended.
"""

from time import ticks_us

from machine import disable_irq, enable_irq, freq, mem32
from micropython import const

from backlight.dimming.core import plan, render, repeat
from backlight.ports.micropy.port import spin, write

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Generator
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output

    DMA = Any  # The stubs lack its attributes.

# PWM, RP2040 datasheet 4.5.3
_PWM = const(0x40050000)
_PWM_INTR = const(0x400500A4)
_DIV = const(0x04)
_CTR = const(0x08)
_CC = const(0x0C)
_TOP = const(0x10)
_CSR_RUN = const(0x01)
_CSR_INVERT = const(0x0C)
_GPIO_CTRL = const(0x40014004)
_FUNCTION_PWM = const(4)

# DMA, 2.5.7. A channel's registers are counted in words.
_DMA = const(0x50000000)
_DMA_ABORT = const(0x50000444)
_READ = const(0)
_COUNT = const(2)
_CTRL = const(4)
_COUNT_THEN_READ = const(14)
_READ_AND_START = const(15)
_ENABLE = const(1)

# A slot's table, in words.
_BLOCK_LENGTH = const(0)
_LOOP_LENGTH = const(2)
_LOOP_POINTER = const(4)

_MARGIN_US = const(60)


class Counter:
    """A slice at a steady duty."""

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        self._outputs = outputs
        self._slice = outputs[0][1]
        self._base = _PWM + 0x14 * self._slice
        self._csr = _CSR_RUN | (_CSR_INVERT if timing.inverted else 0)
        self._divider, self._period, self._shortest, longest = timing.fit(freq())
        self._period_us = round(self._period * self._divider * 1e6 / freq())
        self._spacing = longest // self._period
        self._least = -(-(self._shortest << 14) // self._spacing)
        self._running = False
        self.floor = self._least / (self._period << 14)

    def _level(self, duty: float) -> int:
        level = max(self._least, int(min(duty, 1.0) * (self._period << 14)))
        # Dithering into a full period would join two pulses.
        return level + 0x2000 & ~0x3FFF if level >> 14 == self._period - 1 else level

    def start(self) -> None:
        if self._running:
            return
        base = self._base
        mem32[base] = 0
        mem32[base + _DIV] = self._divider << 4
        mem32[base + _TOP] = self._period - 1
        mem32[base + _CTR] = 0
        mem32[base + _CC] = 0
        mem32[base] = self._csr
        for pin, _, _ in self._outputs:
            mem32[_GPIO_CTRL + 8 * pin] = _FUNCTION_PWM
        self._running = True

    def _compare(self, width: int) -> None:
        mem32[self._base + _CC] = width * 0x10001
        mem32[_PWM_INTR] = 1 << self._slice

    def hold(self, duty: float) -> None:
        self._compare(self._level(duty) + 0x2000 >> 14)

    def intact(self) -> bool:
        return True

    def repair(self) -> None:
        """`start` and `hold` are safe to repeat."""

    def clash(self) -> str | None:
        return None

    def sync(self) -> None:
        spin(_PWM_INTR, 1 << self._slice, 2 * self._period_us)

    def darken(self) -> None:
        if self._running:
            self._compare(0)
            self.sync()

    def stop(self, level: int = 0) -> None:
        self._running = False
        for pin, _, _ in self._outputs:
            write(pin, level)
        mem32[self._base] = 0


class Pulses(Counter):
    PACED = True
    busy = _held = _width = _turn = 0
    _ring: list[DMA] = []

    def open(self) -> None:
        from backlight.ports.rp2.ring import make_ring, make_slots

        self._ramp, self._slots = make_slots(self._period, self._divider, self._shortest, self._spacing)
        self._ring = make_ring(self._base + _CC, self._slice)

    def hold(self, duty: float) -> None:
        level = self._level(duty)
        if level == self._held:
            return
        self._disarm()
        self._ramp.rest(level)
        turn = 0 if self._turn == 2 else 2
        table, _, loop, _ = self._slots[turn]
        table[_LOOP_LENGTH] = length = repeat(self._ramp.state, loop)
        self._cut(turn, _LOOP_LENGTH, loop[length - 1])
        self._held = level

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        self._disarm()
        refills = self._refills(fade.curve.knots())
        self._ramp.begin(fade, full, self._level(fade.curve.light(fade.end) / full))
        next(refills)
        self._cut(1, _BLOCK_LENGTH, self._width)
        self.busy = 1
        self._ring[2].irq(refills.send, hard=True)

    def _refills(self, knots: array[int]) -> Generator[None, object, None]:
        """The hard interrupt resumes this as each block or loop starts. It allocates nothing.

        It is a generator because locals cost a fraction of what attributes and globals do.
        """
        state = self._ramp.state
        player, loader, rewinder = self._ring
        player, loader, rewinder = player.registers, loader.registers, rewinder.registers
        counter = self._base + _CTR
        late = self._period - self._period * _MARGIN_US // self._period_us
        playing, free, _ = self._slots
        aim, ramp, hold, now_us = plan, render, repeat, ticks_us
        address, left = 0, 1
        while self.busy or not address:
            try:
                while left:
                    table, block, loop, following = free
                    left = aim(state, knots, now_us())
                    table[_BLOCK_LENGTH] = ramp(state, block)
                    table[_LOOP_LENGTH] = hold(state, loop)
                    if address:  # `glide` starts the first block.
                        # The loader must not run between the two writes: let an imminent start go by.
                        tries = 64
                        while player[_COUNT] < 3 and mem32[counter] > late and tries:
                            tries -= 1
                        rewinder[_READ] = following + 4 * _LOOP_POINTER
                        loader[_READ] = following
                    address = following
                    playing, free = free, playing
                    yield
                    while loader[_READ] == address:
                        yield
                yield  # The last block is playing.
                self._disarm()
            except KeyboardInterrupt:
                # Uncaught, Ctrl-C would end the fade here. Go on once the block that is waiting has begun.
                if not address:
                    raise
                while loader[_READ] == address:
                    yield
        yield

    def _disarm(self) -> None:
        self._held = 0
        self._ring[2].irq(None)
        self.busy = 0

    def _cut(self, turn: int, entry: int, width: int) -> None:
        """Drop what is playing for one pulse of this width, then an entry of a slot's table.

        That is done as a pulse comes up, so the spacing of pulses neither stretches nor starts afresh.
        """
        player, loader, rewinder = self._ring
        address = self._slots[turn][3]
        target = _DMA + 4 * (16 * player.channel + _COUNT_THEN_READ)
        channels = 1 << player.channel | 1 << loader.channel
        compare = self._base + _CC
        widths = width * 0x10001
        registers = loader.registers
        if self._width:
            spin(compare, 0xFFFF, 2 * self._spacing * self._period_us)
        # Nothing jumps until interrupts are back: scheduled callbacks and Ctrl-C come in only at a jump.
        interrupts = disable_irq()
        registers[_CTRL] &= ~_ENABLE
        mem32[_DMA_ABORT] = channels
        mem32[compare] = widths
        loader.write = target
        rewinder.read = address + 4 * _LOOP_POINTER
        registers[_CTRL] |= _ENABLE
        registers[_READ_AND_START] = address + 4 * entry
        mem32[_PWM_INTR] = 1 << self._slice
        self._turn = turn
        self._width = width
        enable_irq(interrupts)

    def darken(self) -> None:
        if not self._running:
            return
        self._disarm()
        self._width = 0
        player, loader, _ = self._ring
        loader.registers[_CTRL] &= ~_ENABLE
        mem32[_DMA_ABORT] = 1 << player.channel | 1 << loader.channel
        super().darken()

    def close(self) -> None:
        while self._ring:
            channel = self._ring.pop()
            channel.registers[_CTRL] = 0
            channel.close()
