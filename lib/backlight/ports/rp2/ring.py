"""The DMA ring, and the buffers that it plays.

    player    sends a buffer's widths to the slice, one at each wrap, then starts the loader
    loader    gives the player the (length, address) that it points at, then starts the rewinder
    rewinder  points the loader at the holding loop

A change takes one of two ways, and neither depends on how fast the processor is. While every period has a
pulse, `_cut` stops the ring and starts it afresh: the slice repeats its last width for as long as that takes.
While periods are left out that would add pulses or stretch a gap, so `_queue` puts the change behind the
buffer that is playing. Every buffer ends on a pulse.

The ring never reads a write address from memory, so channels that outlive a soft reset cannot corrupt
anything. No length is ever 0, which on the RP2350 may not chain (erratum E8), or over the 28 bits it allows.
"""

from array import array
from time import ticks_us

import rp2
from machine import disable_irq, enable_irq, mem16, mem32
from micropython import const
from uctypes import addressof

from backlight.dimming.core import GOAL, LEFT, Ramp, plan, render, repeat
from backlight.ports.rp2.metronome import METRONOME, refiller  # type: ignore[attr-defined]
from backlight.ports.rp2.registers import DMA, DMA_ABORT, DMA_CHANNELS, DREQ_WRAP, NAME, TIMER_US

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.dimming.curve import Fade

    Slot = tuple[array[int], array[int], array[int], int]

# RP2040 datasheet 2.5.7. A channel's registers are counted in words.
_CHANNEL_BYTES = const(0x40)
_READ = const(0)
_COUNT = const(2)
_CTRL = const(4)
_COUNT_THEN_READ = const(14)
_READ_AND_START = const(15)
_ENABLE = const(1)

# A slot's table, in words.
_BLOCK_LENGTH = const(0)
_BLOCK_ADDRESS = const(1)
_LOOP_LENGTH = const(2)
_LOOP_ADDRESS = const(3)
_LOOP_POINTER = const(4)

# A fade's marks, which `refill` and `refill_viper` describe.
_QUEUED = const(0)
_TURN = const(1)
_EARLY = const(2)
_LATE = const(3)
_KNOTS = const(5)

_SPARE = const(2)  # The slot that has no block.
_MARGIN_US = const(60)
_TRIES = const(64)
_BLOCKS_PER_S = const(66)  # Fewer cost RAM, and more cost cycles.
_LOOP_COUNTS = const(150_000)  # Dithering over this many counts is exact to 0.003 L*.


def _slot(block_size: int, loop_size: int) -> Slot:
    """A table, a block, a loop, and the table's address.

    The table has the block's length and address, then the loop's, then a pointer to the loop's length.
    """
    block, loop = array("H", range(block_size)), array("H", range(loop_size))
    table = array("I", (0, addressof(block), 0, addressof(loop), 0))
    table[4] = addressof(table) + 8
    return table, block, loop, addressof(table)


def _holds(slot: Slot, address: int) -> bool:
    """Whether this address is in the slot's block or its loop."""
    table, block, loop, _ = slot
    in_block = 0 <= address - table[_BLOCK_ADDRESS] < 2 * len(block)
    return in_block or 0 <= address - table[_LOOP_ADDRESS] < 2 * len(loop)


def _address(channel: Any) -> int:
    return DMA + _CHANNEL_BYTES * channel.channel


class Ring:
    def __init__(self, pwm_slice: int, compare: int, counter: int, top: int) -> None:
        """The last three are the addresses of the slice's CC, CTR and TOP."""
        channels: list[Any] = []  # The stubs lack a channel's attributes.
        try:
            while len(channels) < 3:
                channels.append(rp2.DMA())
        except OSError:
            for channel in channels:
                channel.close()
            free = f"{len(channels)} of {DMA_CHANNELS}"
            raise OSError(f"{NAME}: each dimming signal needs 3 DMA channels, and {free} are free") from None
        self.dma_channels = player, loader, rewinder = channels
        # Peripheral addresses are big integers, which `registers` would store a byte at a time.
        player.write = compare
        loader.count = 2
        rewinder.write = _address(loader)
        rewinder.count = 1
        self._registers = player.registers, loader.registers, rewinder.registers
        self.controls = (
            player.pack_ctrl(
                size=1, inc_write=False, treq_sel=DREQ_WRAP + pwm_slice, chain_to=loader.channel
            ),
            loader.pack_ctrl(ring_sel=True, ring_size=3, chain_to=rewinder.channel),
            # A chain to itself is none. That is the default, but not on an RP2350 with MicroPython 1.25.
            rewinder.pack_ctrl(inc_read=False, inc_write=False, chain_to=rewinder.channel),
        )
        self._mask = 1 << player.channel | 1 << loader.channel | 1 << rewinder.channel
        self.loader_target = _address(player) + 4 * _COUNT_THEN_READ
        self._slice = pwm_slice
        self._compare, self._counter, self._top = compare, counter, top
        self._held = self._width = 0
        self._job: Any = None
        self._queued: Slot | None = None  # A held level that may not have begun.
        self._in_use: list[Slot] = []

    def fit(self, clock: int, period: int, divider: int, shortest: int, spacing: int, dead: int) -> None:
        """Make the buffers for these counts. What is playing goes on.

        Fades take turns in the first two slots. The third is for a held level while those may be playing.
        """
        self.disarm()
        # A block is never shorter than the spacing of pulses, so that it holds at least one.
        count = max(clock // (_BLOCKS_PER_S * period * divider), spacing)
        loop = min(-(-_LOOP_COUNTS // period), count)
        period_us = round(period * divider * 1e6 / clock)
        block_us = count * period * divider * 1_000_000 // clock
        self._ramp = Ramp(period, dead, shortest - dead, count, block_us, loop)
        self._dead = dead
        self._slots = [_slot(size, max(loop, spacing)) for size in (count + spacing, count + spacing, 0)]
        self._last_count, self._period_us = period - 1, period_us
        still = [period // period_us + 1, max(period - period * _MARGIN_US // period_us, 0)]
        memory = [addressof(self._ramp.state), 0, self._slots[0][3], self._slots[1][3]]
        registers = [TIMER_US, self._counter] + [_address(channel) for channel in self.dma_channels]
        self._marks = array("I", [0, 0] + still + memory + registers + [dead])
        # A block ends on its last pulse, which is within one spacing of its end, and in its second half.
        METRONOME.join(self._slice, (max(count - spacing, count // 2) + 1) * period_us)

    def is_playing(self) -> bool:
        """The player is idle for a few cycles between two buffers, so it gets a second look."""
        return self.dma_channels[0].active() or self.dma_channels[0].active()

    def intact(self) -> bool:
        return (not self._width or self.is_playing()) and (not self._job or METRONOME.intact())

    def busy(self) -> bool:
        """Until a fade's last block has played, and its loop has begun."""
        job = self._job
        if not job:
            return False
        table = self._slots[job[0][_TURN] ^ 1][0]
        into_loop = self._registers[0][_READ] - table[_LOOP_ADDRESS]
        return bool(self._ramp.state[LEFT]) or not 0 <= into_loop < 2 * table[_LOOP_LENGTH]

    def periods_ahead(self) -> int:
        """How many wraps must pass before the level that `hold` queued begins."""
        player = self._registers[0]
        left = player[_COUNT]
        return left if self._queued and self.is_playing() and not _holds(self._queued, player[_READ]) else 0

    def hold(self, level: int) -> bool:
        """False if that level is held already."""
        if level == self._held:
            return False
        self.disarm()
        sparse = self._leaves_periods_out()
        slot = self._loop_for(level)
        if sparse:
            self._queue(slot, _LOOP_LENGTH)
            self._queued = slot
        else:
            self._cut(slot, _LOOP_LENGTH, self._width)
        self._held = level
        return True

    def hold_by(self, level: int, start: Callable[[Slot], bool]) -> bool:
        """Hold a level whose loop another starts. False if it could not."""
        self.disarm()
        if not start(self._loop_for(level)):
            return False
        self._held, self._in_use, self._queued = level, self._slots, None
        return True

    def _loop_for(self, level: int) -> Slot:
        """Fill a free slot's loop. Its last width is to be played first."""
        slot = table, _, loop, _ = self._slots[self._free_turn(_SPARE, 1, 0)]
        self._ramp.rest(level)
        table[_LOOP_LENGTH] = length = repeat(self._ramp.state, loop)
        self._widen(loop, length)
        self._width = loop[length - 1]
        return slot

    def _widen(self, widths: array[int], length: int) -> None:
        if self._dead:
            refiller.widen(widths, length, self._dead)

    def level(self) -> int:
        """That at the end of what is queued, or 0 while idle."""
        return self._ramp.state[GOAL] if self._width else 0

    def glide(self, fade: Fade, full: float, final: int) -> None:
        self.disarm()
        sparse = self._leaves_periods_out()
        state, knots, slots = self._ramp.state, fade.curve.knots(), self._slots
        if self._free_turn(0, 1, _SPARE) == _SPARE:
            self.hold(state[GOAL])  # That frees the slot of a level that has yet to begin.
            self.disarm()
        turn = self._free_turn(0, 1, _SPARE)
        table, block, loop, address = slots[turn]
        marks = self._marks[:]
        marks[_QUEUED], marks[_TURN], marks[_KNOTS] = address, turn ^ 1, addressof(knots)
        job = (marks, state, knots, slots, self._counter) + self._registers
        self._ramp.begin(fade, full, final)
        if sparse:
            self._ramp.begin_late(self._registers[0][_COUNT] * self._period_us)
        plan(state, knots, ticks_us())
        table[_BLOCK_LENGTH] = render(state, block)
        table[_LOOP_LENGTH] = repeat(state, loop)
        self._widen(block, table[_BLOCK_LENGTH])
        self._widen(loop, table[_LOOP_LENGTH])
        if sparse:
            self._queue(slots[turn], _BLOCK_LENGTH)
        else:
            self._cut(slots[turn], _BLOCK_LENGTH, self._width)
        self._job = job
        METRONOME.serve(self._slice, job)

    def disarm(self) -> None:
        """End a fade at the blocks that are queued. The next `hold` cuts in, whatever its level."""
        self._held = 0
        if self._job:
            METRONOME.serve(self._slice, None)
            self._job = None

    def idle(self) -> None:
        self.disarm()
        self._width = 0
        # The slice repeats its last width until the second of these, so they do not wait for the cut.
        self._registers[0][_CTRL], mem32[self._compare] = self.controls[0] & ~_ENABLE, 0
        self._cut(self._slots[_SPARE], _LOOP_LENGTH, 0)

    def _free_turn(self, first: int, second: int, last: int) -> int:
        """The first of these slots that is neither playing nor queued. One of the three always is."""
        player, loader, _ = self._registers
        queued = loader[_READ]  # This one first: what is queued may begin at any time.
        playing = player[_READ]
        for turn in first, second:
            slot = self._slots[turn]
            if not (0 <= queued - slot[3] <= 4 * _LOOP_POINTER or _holds(slot, playing)):
                return turn
        return last

    def _leaves_periods_out(self) -> bool:
        """Whether what is playing may. What other code or a new clock has spoilt is not kept."""
        if not (self._width and self._in_use is self._slots):
            return False
        sparse = self._ramp.is_under_shortest() or not mem16[self._compare]
        return sparse and self.is_playing() and mem32[self._top] == self._last_count

    def _queue(self, slot: Slot, entry: int) -> None:
        """Have an entry of a slot's table follow the buffer that is playing, as `refill` does."""
        player, loader, rewinder = self._registers
        marks, address = self._marks, slot[3]
        self._queued = None
        # The loader must not be written to between its two reads: let a start go by.
        for _ in range(_TRIES):
            if player[_COUNT] > 2 or marks[_EARLY] < mem32[self._counter] < marks[_LATE]:
                break
        rewinder[_READ], loader[_READ] = address + 4 * _LOOP_POINTER, address + 4 * entry

    def _cut(self, slot: Slot, entry: int, width: int) -> None:
        """Drop what is playing for one pulse of this width, then an entry of a slot's table.

        A width of 0 only stops the ring.
        """
        player, loader, rewinder = self._registers
        playing, loading, rewinding = self.controls
        address, widths = slot[3], width * 0x10001
        # Nothing jumps until interrupts are back: scheduled callbacks and Ctrl-C come in only at a jump.
        start = _READ_AND_START if width else _READ
        interrupts = None
        try:
            interrupts = disable_irq()
            try:
                # RP2350-E5: an abort can fire a chain, unless every channel is disabled until it has ended.
                loader[_CTRL] = loading & ~_ENABLE
                player[_CTRL] = playing & ~_ENABLE
                rewinder[_CTRL] = rewinding & ~_ENABLE
                mem32[DMA_ABORT] = self._mask
                mem32[DMA_ABORT]  # It has ended by this read: it takes one bus transfer at most.
            finally:
                self.dma_channels[1].write = self.loader_target
                rewinder[_READ] = address + 4 * _LOOP_POINTER
                rewinder[_CTRL] = rewinding
                player[_CTRL] = playing
                loader[_CTRL] = loading
                loader[start] = address + 4 * entry
                mem32[self._compare] = widths  # After the start, so that no delay can have it repeated.
                mem32[self._top] = self._last_count  # A new period must come with its first width.
                # A change of clock makes new slots while these still play.
                self._width, self._in_use, self._queued = width, self._slots, None
            enable_irq(interrupts)
        except BaseException:
            if interrupts is not None:
                enable_irq(interrupts)
            raise

    def close(self) -> None:
        if self._width:
            self.idle()
        METRONOME.leave(self._slice)
        for channel in self.dma_channels:
            channel.close()
