"""Pulses on the RP2040: a PWM slice, and DMA that gives it one width per period.

Three DMA channels run in a ring, and need the processor only to keep a fade going:

    player    sends a buffer's widths to the slice, one at each wrap, then starts the loader
    loader    gives the player the (length, address) that it points at, then starts the rewinder
    rewinder  points the loader at the holding loop, and interrupts during a fade

The interrupt points the loader at the next block instead. If it does not come, as in a flash write, the
holding loop plays the level at which the last block ended. No write address is ever read from memory, so
channels that outlive a soft reset cannot corrupt anything.
"""

from array import array
from time import ticks_us

from machine import disable_irq, enable_irq, freq, mem32
from micropython import const
from rp2 import DMA
from uctypes import addressof

from backlight.dimming.core import LEFT, Ramp, plan, render, repeat
from backlight.ports.micropy import spin, write

_TYPING = const(False)
if _TYPING:
    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.interface import Output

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
_QUIET = const(1 << 21)
_DREQ_WRAP = const(24)

# A slot's table, in words: its block's length and address, its loop's, and a pointer to the loop's length.
_BLOCK_LENGTH = const(0)
_LOOP_LENGTH = const(2)
_LOOP_POINTER = const(4)

_BLOCK_US = const(10_000)
_LOOP_COUNTS = const(150_000)  # Dithering over this many counts is exact to 0.003 L*.
_MARGIN_US = const(60)

_PLANNING = const(2)  # `busy` then counts down: the last block starts, then its holding loop.


class Counter:
    """A slice at a steady duty."""

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        self._pins = [output[0] for output in outputs]
        self._slice = outputs[0][1]
        self._base = _PWM + 0x14 * self._slice
        self._cc = self._base + _CC
        self._ctr = self._base + _CTR
        self._csr = _CSR_RUN | (_CSR_INVERT if timing.inverted else 0)
        self._divider, self._period, self._shortest, longest = timing.fit(freq())
        self._period_us = self._period * self._divider * 1e6 / freq()
        self._spacing = longest // self._period
        self._least = -(-(self._shortest << 14) // self._spacing)
        self._running = False
        self.floor = self._least / (self._period << 14)

    def _level(self, duty: float) -> int:
        return max(self._least, int(min(duty, 1.0) * (self._period << 14)))

    def start(self) -> None:
        if self._running:
            return
        base = self._base
        mem32[base] = 0
        mem32[base + _DIV] = self._divider << 4
        mem32[base + _TOP] = self._period - 1
        mem32[self._ctr] = 0
        mem32[self._cc] = 0
        mem32[base] = self._csr
        for pin in self._pins:
            mem32[_GPIO_CTRL + 8 * pin] = _FUNCTION_PWM
        self._running = True

    def _compare(self, width: int) -> None:
        mem32[self._cc] = width * 0x10001
        mem32[_PWM_INTR] = 1 << self._slice

    def hold(self, duty: float) -> None:
        self._compare(self._level(duty) + 0x2000 >> 14)

    def sync(self) -> None:
        spin(_PWM_INTR, 1 << self._slice, int(2 * self._period_us))

    def darken(self) -> None:
        if self._running:
            self._compare(0)
            self.sync()

    def stop(self, level: int = 0) -> None:
        self._running = False
        for pin in self._pins:
            write(pin, level)
        mem32[self._base] = 0


class Pulses(Counter):
    PACED = True
    busy = _held = _width = 0
    _channels: tuple[DMA, ...] = ()

    def open(self) -> None:
        try:
            for _ in range(3):
                self._channels += (DMA(),)
        except OSError:
            raise OSError("rp2040: needs 3 free DMA channels") from None

        count = max(self._spacing, round(_BLOCK_US / self._period_us), 1)
        loop = min(-(-_LOOP_COUNTS // self._period), count)
        self._ramp = Ramp(self._period, self._shortest, count, int(count * self._period_us), loop)
        # Fades take turns in the first two. The third is for a held level while those may be playing.
        loop = max(loop, self._spacing)
        self._slots = [_slot(size, loop) for size in (count + self._spacing, count + self._spacing, 0)]
        self._turn = 0
        self._late = int(self._period * (1 - _MARGIN_US / self._period_us))

        # Peripheral addresses are big integers, which `registers` would store a byte at a time.
        player, loader, rewinder = self._channels
        self._player = player.registers
        player.write = self._cc
        self._player[_CTRL] = player.pack_ctrl(
            size=1, inc_write=False, treq_sel=_DREQ_WRAP + self._slice, chain_to=loader.channel, high_pri=True
        )
        self._loader = loader.registers
        self._loader[_COUNT] = 2
        self._loader_ctrl = loader.pack_ctrl(ring_sel=True, ring_size=3, chain_to=rewinder.channel)
        self._rewinder = rewinder.registers
        rewinder.write = _DMA + 4 * (16 * loader.channel + _READ)
        self._rewinder[_COUNT] = 1
        self._rewinder_ctrl = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        self._abort = 1 << player.channel | 1 << loader.channel
        rewinder.irq(self._refill, hard=True)

    def hold(self, duty: float) -> None:
        level = self._level(duty)
        if level == self._held:
            return
        self.busy = self._held = 0
        self._ramp.rest(level)
        turn = 0 if self._turn == 2 else 2
        table, _, loop, _ = self._slots[turn]
        table[_LOOP_LENGTH] = length = repeat(self._ramp.state, loop)
        self._cut(turn, loop[length - 1], 0)
        self._held = level

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        self._held = 0
        self._knots = fade.curve.knots()
        final = self._level(fade.curve.light(fade.end) / full)
        fade.begin()
        self._ramp.begin(fade, full, final, ticks_us())
        self._fill(1)
        self._cut(1, self._width, _PLANNING)

    def _fill(self, turn: int) -> int:
        """Write the next block and the loop that holds its end. Returns their table's address."""
        state = self._ramp.state
        table, block, loop, address = self._slots[turn]
        plan(state, self._knots, ticks_us())
        table[_BLOCK_LENGTH] = render(state, block)
        table[_LOOP_LENGTH] = repeat(state, loop)
        return address

    def _cut(self, turn: int, width: int, busy: int) -> None:
        """Drop what is playing for one pulse of this width, then a slot's block (if busy) or loop.

        That is done as a pulse comes up, so the spacing of pulses neither stretches nor starts afresh.
        """
        player, loader, _ = self._channels
        self._queued = address = self._slots[turn][3]
        entry = address if busy else address + 4 * _LOOP_LENGTH
        target = _DMA + 4 * (16 * player.channel + _COUNT_THEN_READ)
        self._rewinder[_CTRL] = self._rewinder_ctrl - (_QUIET if busy else 0)
        compare = width * 0x10001
        registers = self._loader
        if self._width:
            spin(self._cc, 0xFFFF, int(2 * self._spacing * self._period_us))
        # Nothing jumps until interrupts are back: scheduled callbacks and Ctrl-C come in only at a jump.
        interrupts = disable_irq()
        registers[_CTRL] = self._loader_ctrl - _ENABLE
        mem32[_DMA_ABORT] = self._abort
        mem32[self._cc] = compare
        loader.write = target
        self._rewinder[_READ] = address + 4 * _LOOP_POINTER
        registers[_CTRL] = self._loader_ctrl
        registers[_READ_AND_START] = entry
        mem32[_PWM_INTR] = 1 << self._slice
        self.busy = busy
        self._turn = turn
        self._width = width
        enable_irq(interrupts)

    def _refill(self, _: DMA) -> None:
        """The hard interrupt, at the start of each block or loop. It allocates nothing."""
        try:
            loader = self._loader
            if not self.busy or loader[_READ] == self._queued:
                return
            if not self._ramp.state[LEFT]:
                self.busy -= 1
                if not self.busy:
                    self._rewinder[_CTRL] = self._rewinder_ctrl
                return
            turn = self._turn ^ 1
            address = self._fill(turn)
            # The loader must not run between the next two writes: let an imminent start go by.
            tries = 64
            while self._player[_COUNT] < 3 and mem32[self._ctr] > self._late and tries:
                tries -= 1
            self._rewinder[_READ] = address + 4 * _LOOP_POINTER
            loader[_READ] = self._queued = address
            self._turn = turn
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch this handler off. The holding loop brings the next try.

    def darken(self) -> None:
        self.busy = self._held = self._width = 0
        self._loader[_CTRL] = self._loader_ctrl - _ENABLE
        mem32[_DMA_ABORT] = self._abort
        super().darken()

    def close(self) -> None:
        for channel in self._channels:
            channel.registers[_CTRL] = 0
            channel.close()
        self._channels = ()


def _slot(block_size: int, loop_size: int) -> tuple[array[int], array[int], array[int], int]:
    """A table, its block, its loop, and its address."""
    block, loop = array("H", range(block_size)), array("H", range(loop_size))
    table = array("I", (0, addressof(block), 0, addressof(loop), 0))
    table[_LOOP_POINTER] = addressof(table) + 4 * _LOOP_LENGTH
    return table, block, loop, addressof(table)
