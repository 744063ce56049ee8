"""The DMA ring, and the buffers that it plays.

    player    sends a buffer's widths to the slice, one at each wrap, then starts the loader
    loader    gives the player the (length, address) that it points at, then starts the rewinder
    rewinder  points the loader at the holding loop

No write address is ever read from memory, so channels that outlive a soft reset cannot corrupt anything. No
length is ever 0, which on the RP2350 may not chain (erratum E8), or over the 28 bits that it allows.
"""

from array import array
from time import sleep_us, ticks_add, ticks_diff, ticks_us

import rp2
from machine import disable_irq, enable_irq, mem16, mem32
from micropython import const
from uctypes import addressof

from backlight.dimming.core import GOAL, LEFT, Ramp, plan, render, repeat
from backlight.dimming.timing import SPIN_US, ms_before
from backlight.ports.micropy.port import spin
from backlight.ports.rp2.metronome import METRONOME, refiller  # type: ignore[attr-defined]
from backlight.ports.rp2.registers import DMA, DMA_ABORT, DMA_CHANNELS, DREQ_WRAP, NAME, TIMER_US

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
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
_LOOP_LENGTH = const(2)
_LOOP_ADDRESS = const(3)
_LOOP_POINTER = const(4)

# A fade's marks, which `refill` and `refill_viper` describe.
_TURN = const(1)
_KNOTS = const(5)

_MARGIN_US = const(60)
_CUT_US = const(150)  # The longest that `_cut` takes to start the ring again.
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
        self._channels = player, loader, rewinder = channels
        # Peripheral addresses are big integers, which `registers` would store a byte at a time.
        player.write = compare
        loader.count = 2
        rewinder.write = _address(loader)
        rewinder.count = 1
        self._hardware = (
            (player.registers, loader.registers, rewinder.registers),
            player.pack_ctrl(
                size=1, inc_write=False, treq_sel=DREQ_WRAP + pwm_slice, chain_to=loader.channel
            ),
            loader.pack_ctrl(ring_sel=True, ring_size=3, chain_to=rewinder.channel),
            # A chain to itself is none. That is the default, but not on an RP2350 with MicroPython 1.25.
            rewinder.pack_ctrl(inc_read=False, inc_write=False, chain_to=rewinder.channel),
            1 << player.channel | 1 << loader.channel | 1 << rewinder.channel,
            _address(player) + 4 * _COUNT_THEN_READ,
            compare,
        )
        self._player = player
        self._slice = pwm_slice
        self._counter, self._top = counter, top
        self._held = self._turn = self._width = 0
        self._job: Any = None
        self._awaited: Any = None  # When the pulse that `cut_in_ms` last aimed at is due.
        self._lateness_us = 0
        self._in_use: list[Slot] = []

    def fit(self, clock: int, period: int, divider: int, shortest: int, spacing: int) -> None:
        """Make the buffers for these counts. What is playing goes on.

        Fades take turns in the first two slots. The third is for a held level while those may be playing.
        """
        self.disarm()
        # A block is never shorter than the spacing of pulses, so that it holds at least one.
        count = max(clock // (_BLOCKS_PER_S * period * divider), spacing)
        loop = min(-(-_LOOP_COUNTS // period), count)
        period_us = round(period * divider * 1e6 / clock)
        self._ramp = Ramp(period, shortest, count, count * period * divider * 1_000_000 // clock, loop)
        self._slots = [_slot(size, max(loop, spacing)) for size in (count + spacing, count + spacing, 0)]
        self._last_count = period - 1
        self._period_us = period_us
        self._gap_us = spacing * period_us
        self._cut_us = min(_CUT_US, period_us // 2)
        self._too_late = period - period * self._cut_us // period_us
        still = [period // period_us + 1, max(period - period * _MARGIN_US // period_us, 0)]
        memory = [addressof(self._ramp.state), 0, self._slots[0][3], self._slots[1][3]]
        registers = [TIMER_US, self._counter] + [_address(channel) for channel in self._channels]
        self._marks = array("I", [0, 0] + still + memory + registers)
        # A block ends on its last pulse, which is within one spacing of its end, and in its second half.
        METRONOME.join(self._slice, (max(count - spacing, count // 2) + 1) * period_us)

    def intact(self) -> bool:
        # The player is idle for a few cycles between two buffers, so it gets a second look.
        playing = not self._width or self._player.active() or self._player.active()
        return playing and (not self._job or METRONOME.intact())

    def busy(self) -> bool:
        """Until a fade's last block has played, and its loop has begun."""
        job = self._job
        if not job:
            return False
        table = self._slots[job[0][_TURN] ^ 1][0]
        into_loop = self._player.read - table[_LOOP_ADDRESS]
        return bool(self._ramp.state[LEFT]) or not 0 <= into_loop <= 2 * table[_LOOP_LENGTH]

    def hold(self, level: int) -> bool:
        """False if that level is held already."""
        if level == self._held:
            return False
        self._held = 0
        if self._job:
            refiller.assign(self._slice, None)
        state = self._ramp.state
        state[GOAL] = level
        turn = 0 if self._turn == 2 else 2
        table, _, loop, _ = self._slots[turn]
        table[_LOOP_LENGTH] = length = repeat(state, loop)
        self._cut(turn, _LOOP_LENGTH, loop[length - 1])
        # These come last, so that the pin need not wait for them.
        self.disarm()
        self._ramp.rest(level)
        self._held = level
        return True

    def glide(self, fade: Fade, full: float, final: int) -> None:
        self.disarm()
        state, knots, slots = self._ramp.state, fade.curve.knots(), self._slots
        marks = self._marks[:]
        marks[_KNOTS] = addressof(knots)
        job = (marks, state, knots, slots, self._counter) + self._hardware[0]
        self._ramp.begin(fade, full, final)
        table, block, loop, _ = slots[1]
        plan(state, knots, ticks_us())
        table[_BLOCK_LENGTH] = render(state, block)
        table[_LOOP_LENGTH] = repeat(state, loop)
        self._cut(1, _BLOCK_LENGTH, self._width)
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
        self._cut(self._turn, _LOOP_LENGTH, 0)

    def cut_in_ms(self) -> int:
        """A caller that comes back too late for its pulse is sent for the next one earlier."""
        if self._gap_us <= SPIN_US or not self._width:
            return 0
        now = ticks_us()
        if self._awaited is not None and ticks_diff(now, self._awaited) > 0:
            self._lateness_us += 1000
        us = self._us_to_pulse()
        ms = ms_before(us - self._lateness_us)
        self._awaited = ticks_add(now, us) if ms else None
        if not ms:
            self._lateness_us = 0
        return ms

    def _us_to_pulse(self) -> int:
        """Until a width is next put in CC, if that is soon. Otherwise until the buffer's last is."""
        player, compare = self._hardware[0][0], self._hardware[-1]
        period_us = self._period_us
        to_wrap_us = period_us - mem32[self._counter] * period_us // (self._last_count + 1)
        if mem16[compare] and to_wrap_us > 2 * self._cut_us:
            return 0
        address, left = player[_READ], player[_COUNT]
        for index in range(min(left, SPIN_US // period_us + 1)):
            if mem16[address + 2 * index]:
                return to_wrap_us + index * period_us
        return to_wrap_us + (left - 1) * period_us

    def _cut(self, turn: int, entry: int, width: int) -> None:
        """Drop what is playing for one pulse of this width, then an entry of a slot's table.

        That is done as a pulse comes up, so the spacing of pulses neither stretches nor starts afresh.
        Where a period is shorter than the cut, that pulse can come twice. A width of 0 only stops the ring.
        """
        (player, loader, rewinder), playing, loading, rewinding, channels, target, compare = self._hardware
        slots, words, abort = self._slots, mem32, DMA_ABORT
        loader_channel = self._channels[1]
        address, widths = slots[turn][3], width * 0x10001
        start = _READ_AND_START if width else _READ
        top, last_count = self._top, self._last_count
        if self._width and width:
            if words[compare] and words[self._counter] > self._too_late:
                sleep_us(self._cut_us)  # That pulse would begin during the cut, and so come twice.
            if not words[compare]:
                spin(compare, 0xFFFF, 2 * self._gap_us)
        # Nothing jumps until interrupts are back: scheduled callbacks and Ctrl-C come in only at a jump.
        interrupts = None
        try:
            interrupts = disable_irq()
            try:
                # RP2350-E5: an abort can fire a chain, unless every channel is disabled until it has ended.
                loader[_CTRL] = loading & ~_ENABLE
                player[_CTRL] = playing & ~_ENABLE
                rewinder[_CTRL] = rewinding & ~_ENABLE
                words[abort] = channels
                words[abort]  # It has ended by this read: it takes one bus transfer at most.
            finally:
                loader_channel.write = target
                rewinder[_READ] = address + 4 * _LOOP_POINTER
                rewinder[_CTRL] = rewinding
                player[_CTRL] = playing
                loader[_CTRL] = loading
                words[compare] = widths
                words[top] = last_count  # A new period must come at the same wrap as its first width.
                loader[start] = address + 4 * entry
                # A change of clock makes new slots while these still play.
                self._turn, self._width, self._in_use = turn, width, slots
            enable_irq(interrupts)
        except BaseException:
            if interrupts is not None:
                enable_irq(interrupts)
            raise

    def close(self) -> None:
        if self._width:
            self.idle()
        METRONOME.leave(self._slice)
        for channel in self._channels:
            channel.close()
