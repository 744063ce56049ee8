"""The DMA block (RP2040 datasheet, 2.5). Transfers take no time; PWM wraps are the only pacing."""

from collections import deque
from collections.abc import Callable

from ..clock import Clock
from ..counter import Counter
from ..errors import NotModelled
from ..memory import GARBAGE, RAM, WORD, Block, Ram, Registers
from . import pwm
from .errata import Report
from .layout import RP2350, Fields, Layout

BASE = 0x5000_0000
INTR, INTE0, INTS0 = 0x400, 0x404, 0x40C
UNPACED = 63
_READ, _WRITE, _COUNT, _CTRL = range(4)
_ALIASES = (
    *(_READ, _WRITE, _COUNT, _CTRL),
    *(_CTRL, _READ, _WRITE, _COUNT),
    *(_CTRL, _COUNT, _READ, _WRITE),
    *(_CTRL, _WRITE, _COUNT, _READ),
)
_WRITE_ERROR, _READ_ERROR, _AHB_ERROR = 1 << 29, 1 << 30, 1 << 31
_PERIPHERALS = range(0x4000_0000, 0x6000_0000)
_LANES = (0x0101_0101, 0x0001_0001, 1)  # a narrow write to a register is copied across the word
_MOST_UNPACED = 1 << 20
_UNMODELLED = ("bswap", "sniff_en", "inc_read_rev", "inc_write_rev")
_NO_BLOCK = Block(0, b"")


def unpack(fields: Fields, ctrl: int) -> dict[str, int]:
    return {name: ctrl >> shift & (1 << width) - 1 for name, (shift, width) in fields.items()}


class Channel:
    def __init__(self, dma: "Dma", number: int) -> None:
        self._dma, self.number = dma, number
        self.read_address = self.write_address = self.reload = self.left = self._errors = 0
        self.busy = False
        self._busy_bit = 1 << dma.layout.dma_ctrl["busy"][0]
        self.pacer: Counter | None = None
        self._block = _NO_BLOCK  # the last one read
        self._feeds: Counter | None = None  # set while this channel streams halfwords to that CC
        self._set_ctrl(0)

    def _set_ctrl(self, ctrl: int) -> None:
        self._errors &= ~ctrl
        self.ctrl = ctrl & self._busy_bit - 1
        self._fields = fields = unpack(self._dma.layout.dma_ctrl, ctrl)
        self._size, self.treq, self.chain = fields["size"], fields["treq_sel"], fields["chain_to"]
        self._read_step, self._write_step = (
            fields["inc_read"] << self._size,
            fields["inc_write"] << self._size,
        )
        ring = (1 << fields["ring_size"]) - 1 or WORD
        self._read_ring, self._write_ring = (WORD, ring) if fields["ring_sel"] else (ring, WORD)

    def read(self, index: int) -> int:
        ctrl = self.ctrl | self.busy * self._busy_bit | self._errors | (_AHB_ERROR if self._errors else 0)
        return (self.read_address, self.write_address, self.left, ctrl)[_ALIASES[index]]

    def write(self, index: int, value: int) -> None:
        register = _ALIASES[index]
        if register == _READ:
            self.read_address = value
        elif register == _WRITE:
            self.write_address = value
        elif register == _COUNT:
            # A count from freed memory comes with such an address, whose first read ends any mode.
            if value >> self._dma.layout.dma_count_bits and value != GARBAGE:
                raise NotModelled(f"the mode in the top bits of TRANS_COUNT {value:#x}")
            self.reload = value
        else:
            self._set_ctrl(value)
        if index & 3 == 3:
            if value:
                self.trigger()
            elif self._fields["irq_quiet"]:
                self._dma.flag(self.number)
        if self.busy and register in (_WRITE, _CTRL):
            self._route()

    def trigger(self) -> None:
        if self.ctrl & 1 and not self.busy:
            dma = self._dma
            if dma.aborting >> self.number & 1:
                dma.report(f"RP2350-E5: DMA channel {self.number} was started before CHAN_ABORT had read 0")
            if self.reload:
                self.busy, self.left = True, self.reload
                self._route()
            elif dma.layout is RP2350:
                dma.report(f"RP2350-E8: DMA channel {self.number} was given no items, so it may not chain")
            else:
                raise NotModelled(f"a DMA transfer of no items, on channel {self.number}")

    def stop(self) -> None:
        self.busy = False
        self._route()

    def _route(self) -> None:
        """Attach the channel to what paces it. One that is busy but not enabled is paused."""
        dma, pacer = self._dma, None
        active = self.busy and self.ctrl & 1
        if active and (self._size == 3 or any(map(self._fields.get, _UNMODELLED))):
            raise NotModelled(f"DMA CTRL {self.ctrl:#x}: size 3, reverse steps, byte swap or sniffer")
        if active and self.treq != UNPACED:
            paced_by = self.treq - dma.layout.first_wrap_dreq
            if not 0 <= paced_by < len(dma.slices):
                raise NotModelled(f"DREQ {self.treq}")
            pacer = dma.slices[paced_by].counter
            number, register = divmod(self.write_address - dma.layout.pwm_base & ~2, pwm.STRIDE)
            streams = (self._size, self._read_step, self._write_step, self._read_ring) == (1, 2, 0, WORD)
            own_cc = (number, register) == (paced_by, pwm.CC)
            self._feeds = pacer if streams and own_cc else None
        if pacer is not self.pacer:
            old, self.pacer = self.pacer, pacer
            dma.repace(old)
            dma.repace(pacer)
        if active and pacer is None:
            dma.run_unpaced(self)

    def pace(self) -> None:
        """One transfer, with a short cut for halfwords from a buffer to the pacing slice's CC."""
        block = self._block
        offset = self.read_address - block.base
        if self._feeds and self.left > 1 and 0 <= offset < block.size - 1:
            value = block.views[1][offset >> 1]
            self._feeds.next_compare = (value, value)
            self.read_address += 2
            self.left -= 1
        else:
            self.transfer()

    def transfer(self) -> None:
        dma, size = self._dma, self._size
        source, target = self.read_address >> size << size, self.write_address >> size << size
        mask = (1 << (8 << size)) - 1
        if source in RAM:
            self._block = dma.ram.find(source, size) or _NO_BLOCK
            value = dma.ram.read(source, size)
        elif source in _PERIPHERALS:
            value = dma.registers.read(source & ~3) >> 8 * (source & 3) & mask
        else:
            return self._fail(_READ_ERROR)
        if target not in RAM and target not in _PERIPHERALS:
            return self._fail(_WRITE_ERROR)
        self.read_address = _step(self.read_address, self._read_step, self._read_ring)
        self.write_address = _step(self.write_address, self._write_step, self._write_ring)
        self.left -= 1
        if target in RAM:
            dma.ram.write(target, value, size)
        else:
            dma.registers.write(target & ~3, value * _LANES[size])
        if not self.left:
            self.stop()
            if not self._fields["irq_quiet"]:
                dma.flag(self.number)
            if following := self.chained():
                following.trigger()
        return None

    def chained(self) -> "Channel | None":
        channels = self._dma.channels
        return channels[self.chain] if self.number != self.chain < len(channels) else None

    def _fail(self, error: int) -> None:
        self._errors |= error
        self.stop()
        self._dma.flag(self.number)


def _step(address: int, step: int, ring: int) -> int:
    return address & ~ring | address + step & ring


class Dma:
    def __init__(
        self,
        layout: Layout,
        clock: Clock,
        ram: Ram,
        registers: Registers,
        slices: list[pwm.Slice],
        report: Report,
    ) -> None:
        self.layout, self.report = layout, report
        self.strobes = (INTR, INTS0, layout.dma_trigger, layout.dma_abort)
        self._clock, self.ram, self.registers, self.slices = clock, ram, registers, slices
        self.channels = [Channel(self, n) for n in range(layout.dma_channels)]
        self.aborting = 0  # the RP2350's channels whose abort nobody has waited for
        self.handlers: dict[int, Callable[[], None]] = {}
        self.raised = self.enabled = 0
        self._unpaced: deque[Channel] = deque()

    def repace(self, counter: Counter | None) -> None:
        if counter is None:
            return
        paced = [channel for channel in self.channels if channel.pacer is counter]

        def pace_all() -> None:
            for channel in paced:
                if channel.pacer is counter:
                    channel.pace()

        counter.sync()
        counter.on_wrap = None if not paced else paced[0].pace if len(paced) == 1 else pace_all
        counter.buffered()

    def run_unpaced(self, channel: Channel) -> None:
        """Chains run one after another, not within each other."""
        queue = self._unpaced
        queue.append(channel)
        if len(queue) > 1:
            return
        try:
            for _ in range(_MOST_UNPACED):
                if not queue:
                    return
                first = queue[0]
                if first.busy and first.ctrl & 1 and first.treq == UNPACED:
                    first.transfer()
                else:
                    queue.popleft()
            raise NotModelled("unpaced DMA that never ends")
        finally:
            queue.clear()

    def abort(self, mask: int) -> None:
        """On the RP2350, the abort of a busy channel fires its chain."""
        chosen = [channel for channel in self.channels if mask >> channel.number & 1]
        cut_short = [channel for channel in chosen if channel.busy and self.layout is RP2350]
        for channel in chosen:
            channel.stop()
        for channel in cut_short:
            if (following := channel.chained()) and (channel.ctrl | following.ctrl) & 1:
                self.report(
                    f"RP2350-E5: DMA channel {channel.number} was aborted with EN set on it, "
                    f"or on channel {following.number}, to which it chains"
                )
                following.trigger()
        self.aborting |= sum(1 << channel.number for channel in cut_short)

    def flag(self, number: int) -> None:
        self.raised |= 1 << number
        if self.enabled >> number & 1:
            self._clock.request(self._interrupt)

    def _interrupt(self) -> None:
        pending = self.raised & self.enabled
        for number in range(len(self.channels)):
            if pending >> number & 1 and number in self.handlers:
                self.raised &= ~(1 << number)
                self.handlers[number]()

    def read(self, offset: int) -> int:
        if offset < 0x40 * len(self.channels):
            return self.channels[offset >> 6].read(offset >> 2 & 15)
        if offset == self.layout.dma_abort:
            self.aborting = 0
            return 0
        values = {INTR: self.raised, INTE0: self.enabled, INTS0: self.raised & self.enabled}
        if offset not in values:
            raise NotModelled(f"the DMA register at {BASE + offset:#x}")
        return values[offset]

    def write(self, offset: int, value: int) -> None:
        if offset < 0x40 * len(self.channels):
            self.channels[offset >> 6].write(offset >> 2 & 15, value)
        elif offset in (INTR, INTS0):
            self.raised &= ~value
        elif offset == INTE0:
            self.enabled = value & 0xFFFF
            if self.raised & self.enabled:
                self._clock.request(self._interrupt)
        elif offset == self.layout.dma_abort:
            self.abort(value)
        elif offset == self.layout.dma_trigger:
            for channel in self.channels:
                if value >> channel.number & 1:
                    channel.trigger()
        else:
            raise NotModelled(f"the DMA register at {BASE + offset:#x}")
