"""The PWM block (RP2040 datasheet, 4.5)."""

from ..clock import Clock
from ..counter import Counter
from ..errors import NotModelled
from ..pads import Pad

SYSTEM_HZ = 125_000_000
BASE = 0x4005_0000
STRIDE = 0x14
CSR, DIV, CTR, CC, TOP = range(0, STRIDE, 4)
EN, INTR = 0xA0, 0xA4
_ENABLE, _INVERT_A, _INVERT_B = 1, 4, 8


class Slice:
    def __init__(self, clock: Clock) -> None:
        self.counter = Counter(clock, SYSTEM_HZ, 2)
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
    strobes = (INTR,)

    def __init__(self, clock: Clock) -> None:
        self.slices = [Slice(clock) for _ in range(8)]

    def read(self, offset: int) -> int:
        if offset < EN:
            return self.slices[offset // STRIDE].read(offset % STRIDE)
        if offset not in (EN, INTR):
            raise NotModelled(f"the PWM register at {BASE + offset:#x}")
        bits = 0
        for n, each in enumerate(self.slices):
            each.counter.sync()
            bits |= (each.counter.running if offset == EN else each.counter.wrapped) << n
        return bits

    def write(self, offset: int, value: int) -> None:
        if offset < EN:
            self.slices[offset // STRIDE].write(offset % STRIDE, value)
        elif offset == EN:
            for n, each in enumerate(self.slices):
                each.write(CSR, each.read(CSR) & ~_ENABLE | value >> n & 1)
        elif offset == INTR:
            for n, each in enumerate(self.slices):
                if value >> n & 1:
                    each.counter.sync()
                    each.counter.wrapped = False
        else:
            raise NotModelled(f"the PWM register at {BASE + offset:#x}")
