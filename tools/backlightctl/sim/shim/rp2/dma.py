"""The DMA block (RP2040 datasheet, 2.5). Transfers take no time; PWM wraps are the only pacing."""

from collections import deque
from collections.abc import Callable

from ..clock import Clock
from ..counter import Counter
from ..errors import NotModelled
from ..memory import RAM, WORD, Block, Ram, Registers
from . import pwm

BASE = 0x5000_0000
CHANNELS = 12
INTR, INTE0, INTS0, MULTI_CHAN_TRIGGER, CHAN_ABORT = 0x400, 0x404, 0x40C, 0x430, 0x444
FIELDS = {
    "enable": (0, 1),
    "high_pri": (1, 1),
    "size": (2, 2),
    "inc_read": (4, 1),
    "inc_write": (5, 1),
    "ring_size": (6, 4),
    "ring_sel": (10, 1),
    "chain_to": (11, 4),
    "treq_sel": (15, 6),
    "irq_quiet": (21, 1),
    "bswap": (22, 1),
    "sniff_en": (23, 1),
    "busy": (24, 1),
    "write_err": (29, 1),
    "read_err": (30, 1),
    "ahb_err": (31, 1),
}
"""CTRL's fields: lowest bit and width."""

UNPACED = 63
_FIRST_WRAP_DREQ = 24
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
_NO_BLOCK = Block(0, b"")


def unpack(ctrl: int) -> dict[str, int]:
    return {name: ctrl >> shift & (1 << width) - 1 for name, (shift, width) in FIELDS.items()}


class Channel:
    def __init__(self, dma: "Dma", number: int) -> None:
        self._dma, self.number = dma, number
        self.read_address = self.write_address = self.reload = self.left = self._errors = 0
        self.busy = False
        self.pacer: Counter | None = None
        self._block = _NO_BLOCK  # the last one read
        self._feeds: Counter | None = None  # set while this channel streams halfwords to that CC
        self._set_ctrl(0)

    def _set_ctrl(self, ctrl: int) -> None:
        self._errors &= ~ctrl
        self.ctrl = ctrl & 0xFF_FFFF
        self._size, self.treq = ctrl >> 2 & 3, ctrl >> 15 & 63
        self._read_step, self._write_step = (ctrl >> 4 & 1) << self._size, (ctrl >> 5 & 1) << self._size
        ring = (1 << (ctrl >> 6 & 15)) - 1 or WORD
        self._read_ring, self._write_ring = (WORD, ring) if ctrl & 1 << 10 else (ring, WORD)

    def read(self, index: int) -> int:
        ctrl = self.ctrl | self.busy << 24 | self._errors | (_AHB_ERROR if self._errors else 0)
        return (self.read_address, self.write_address, self.left, ctrl)[_ALIASES[index]]

    def write(self, index: int, value: int) -> None:
        register = _ALIASES[index]
        if register == _READ:
            self.read_address = value
        elif register == _WRITE:
            self.write_address = value
        elif register == _COUNT:
            self.reload = value
        else:
            self._set_ctrl(value)
        if index & 3 == 3:
            if value:
                self.trigger()
            elif self.ctrl & 1 << 21:
                self._dma.flag(self.number)
        if self.busy and register in (_WRITE, _CTRL):
            self._route()

    def trigger(self) -> None:
        if self.ctrl & 1 and not self.busy:
            if not self.reload:
                raise NotModelled(f"a DMA transfer of no items, on channel {self.number}")
            self.busy, self.left = True, self.reload
            self._route()

    def stop(self) -> None:
        self.busy = False
        self._route()

    def _route(self) -> None:
        """Attach the channel to what paces it. One that is busy but not enabled is paused."""
        dma, pacer = self._dma, None
        active = self.busy and self.ctrl & 1
        if active and (self._size == 3 or self.ctrl & 3 << 22):
            raise NotModelled(f"DMA CTRL {self.ctrl:#x}: size 3, byte swap or sniffer")
        if active and self.treq != UNPACED:
            if not 0 <= self.treq - _FIRST_WRAP_DREQ < 8:
                raise NotModelled(f"DREQ {self.treq}")
            pacer = dma.slices[self.treq - _FIRST_WRAP_DREQ].counter
            number, register = divmod(self.write_address - pwm.BASE & ~2, pwm.STRIDE)
            streams = (self._size, self._read_step, self._write_step, self._read_ring) == (1, 2, 0, WORD)
            own_cc = (number, register) == (self.treq - _FIRST_WRAP_DREQ, pwm.CC)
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
            if not self.ctrl & 1 << 21:
                dma.flag(self.number)
            chain = self.ctrl >> 11 & 15
            if chain != self.number and chain < CHANNELS:
                dma.channels[chain].trigger()
        return None

    def _fail(self, error: int) -> None:
        self._errors |= error
        self.stop()
        self._dma.flag(self.number)


def _step(address: int, step: int, ring: int) -> int:
    return address & ~ring | address + step & ring


class Dma:
    strobes = (INTR, INTS0, MULTI_CHAN_TRIGGER, CHAN_ABORT)

    def __init__(self, clock: Clock, ram: Ram, registers: Registers, slices: list[pwm.Slice]) -> None:
        self._clock, self.ram, self.registers, self.slices = clock, ram, registers, slices
        self.channels = [Channel(self, n) for n in range(CHANNELS)]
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

    def flag(self, number: int) -> None:
        self.raised |= 1 << number
        if self.enabled >> number & 1:
            self._clock.request(self._interrupt)

    def _interrupt(self) -> None:
        pending = self.raised & self.enabled
        for number in range(CHANNELS):
            if pending >> number & 1 and number in self.handlers:
                self.raised &= ~(1 << number)
                self.handlers[number]()

    def read(self, offset: int) -> int:
        if offset < 0x40 * CHANNELS:
            return self.channels[offset >> 6].read(offset >> 2 & 15)
        values = {INTR: self.raised, INTE0: self.enabled, INTS0: self.raised & self.enabled, CHAN_ABORT: 0}
        if offset not in values:
            raise NotModelled(f"the DMA register at {BASE + offset:#x}")
        return values[offset]

    def write(self, offset: int, value: int) -> None:
        if offset < 0x40 * CHANNELS:
            self.channels[offset >> 6].write(offset >> 2 & 15, value)
        elif offset in (INTR, INTS0):
            self.raised &= ~value
        elif offset == INTE0:
            self.enabled = value & 0xFFFF
            if self.raised & self.enabled:
                self._clock.request(self._interrupt)
        elif offset in (MULTI_CHAN_TRIGGER, CHAN_ABORT):
            for channel in self.channels:
                if value >> channel.number & 1:
                    (channel.stop if offset == CHAN_ABORT else channel.trigger)()
        else:
            raise NotModelled(f"the DMA register at {BASE + offset:#x}")
