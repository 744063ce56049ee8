"""The PWM block (RP2040 datasheet, 4.5)."""

from ..clock import Clock
from ..counter import Counter
from ..errors import NotModelled
from ..pads import Pad
from .layout import Layout

STRIDE = 0x14
CSR, DIV, CTR, CC, TOP = range(0, STRIDE, 4)
_ENABLE, _INVERT_A, _INVERT_B = 1, 4, 8


class Slice:
    def __init__(self, clock: Clock, system_hz: int) -> None:
        self.counter = Counter(clock, system_hz, 2)
        self._csr, self._div = 0, 0x10
        self._pads: dict[Pad, int] = {}

    def connect(self, pad: Pad, channel: int | None) -> None:
        if channel is not None:
            self._pads[pad] = channel
        elif self._pads.pop(pad, None) is None:
            return
        self.counter.sync()
        self._rewire()

    def _rewire(self) -> None:
        self.counter.taps = [
            (n, pad, 0 if self._csr & _INVERT_A << n else 1) for pad, n in self._pads.items()
        ]
        self.counter.plan()

    def read(self, offset: int) -> int:
        counter = self.counter
        counter.sync()
        a, b = counter.next_compare
        return (self._csr, self._div, counter.count, a | b << 16, counter.next_top)[offset >> 2]

    def write(self, offset: int, value: int) -> None:
        counter = self.counter
        counter.sync()
        if offset == CSR:
            if value & 0xFF & ~(_ENABLE | _INVERT_A | _INVERT_B):
                raise NotModelled(f"PWM CSR {value:#x}: only EN, A_INV and B_INV")
            self._csr = value & 0xFF
            counter.enable(bool(value & _ENABLE))
        elif offset == DIV:
            count, self._div = counter.count, value & 0xFFF
            tick = self._div if self._div >> 4 else self._div + 0x1000
            if tick != counter.tick:
                counter.tick = counter.next_tick = tick
                counter.move(count)
        elif offset == CTR:
            counter.move(value & 0xFFFF)
        else:
            if offset == CC:
                counter.next_compare = (value & 0xFFFF, value >> 16)
            else:
                counter.next_top = value & 0xFFFF
            if counter.running:
                counter.buffered()
                return
            counter.load()
        self._rewire()


class Pwm:
    def __init__(self, layout: Layout, clock: Clock) -> None:
        self.slices = [Slice(clock, layout.system_hz) for _ in range(layout.slices)]
        self._base = layout.pwm_base
        self._en = STRIDE * layout.slices
        self._intr = self._en + 4
        self.strobes = (self._intr,)

    def read(self, offset: int) -> int:
        if offset < self._en:
            return self.slices[offset // STRIDE].read(offset % STRIDE)
        if offset not in (self._en, self._intr):
            raise NotModelled(f"the PWM register at {self._base + offset:#x}")
        bits = 0
        for n, each in enumerate(self.slices):
            each.counter.sync()
            bits |= (each.counter.running if offset == self._en else each.counter.wrapped) << n
        return bits

    def write(self, offset: int, value: int) -> None:
        if offset < self._en:
            self.slices[offset // STRIDE].write(offset % STRIDE, value)
        elif offset == self._en:
            for n, each in enumerate(self.slices):
                each.write(CSR, each.read(CSR) & ~_ENABLE | value >> n & 1)
        elif offset == self._intr:
            for n, each in enumerate(self.slices):
                if value >> n & 1:
                    each.counter.sync()
                    each.counter.wrapped = False
        else:
            raise NotModelled(f"the PWM register at {self._base + offset:#x}")
