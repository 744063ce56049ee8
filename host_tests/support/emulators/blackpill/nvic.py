"""The Cortex-M4's system control space: the interrupt controller and SysTick.

Exceptions go by their vector numbers, so IRQ n is 16 + n.
"""

from .clock import NEVER, Alarm, Clock
from .peripheral import Peripheral

PENDSV, SYSTICK, IRQ0 = 14, 15, 16
THREAD_PRIORITY = 256

SYST_CSR, SYST_RVR, SYST_CVR = 0x010, 0x014, 0x018
ISER, ICER, ISPR, ICPR, IABR, IPR = 0x100, 0x180, 0x200, 0x280, 0x300, 0x400
ICSR, VTOR, AIRCR, SHPR, STIR = 0xD04, 0xD08, 0xD0C, 0xD14, 0xF00
COUNTFLAG = 1 << 16


class Nvic(Peripheral):
    """All four priority bits pre-empt, which is how MicroPython groups them."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._tick = Alarm(clock, self._on_tick)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.regs[VTOR] = 0x0800_0000
        self._tick.set(NEVER)
        self._enabled = 1 << PENDSV | 1 << SYSTICK
        self._pending = 0
        self._lines = 0
        self.ready = 0
        """A bit for each exception that is both pending and enabled."""
        self.reset_requested = False

    def pend(self, exception: int) -> None:
        self._pending |= 1 << exception
        self.ready = self._pending & self._enabled

    def set_line(self, irq: int, high: bool) -> None:
        """Follow a peripheral's request line."""
        bit = 1 << IRQ0 + irq
        if high and not self._lines & bit:
            self.pend(IRQ0 + irq)
        self._lines = self._lines | bit if high else self._lines & ~bit

    def most_urgent(self) -> tuple[int, int]:
        """The priority and number of the ready exception to take first."""
        best, ready = (THREAD_PRIORITY, 0), self.ready
        while ready:
            exception = ready.bit_length() - 1
            ready ^= 1 << exception
            at = SHPR + exception if exception < IRQ0 else IPR + exception - IRQ0
            best = min(best, (self.regs[at & ~3] >> at % 4 * 8 & 0xF0, exception))
        return best

    def entered(self, exception: int) -> None:
        self._pending &= ~(1 << exception)
        self.ready = self._pending & self._enabled

    def returned(self, exception: int) -> None:
        if self._lines >> exception & 1:
            self.pend(exception)

    def read(self, offset: int) -> int:
        value = self.regs[offset]
        if offset == SYST_CSR:
            self.regs[offset] = value & ~COUNTFLAG
        elif offset == SYST_CVR and self._tick.cycle != NEVER:
            return self._tick.cycle - self._clock.now - 1
        elif ISER <= offset < IABR:
            bits = self._enabled if offset < ISPR else self._pending
            return bits >> IRQ0 + offset % 0x80 * 8 & 0xFFFF_FFFF
        return value

    def write(self, offset: int, value: int) -> None:
        if ISER <= offset < IABR:
            bits, clear = value << IRQ0 + offset % 0x80 * 8, offset & 0x80
            if offset < ISPR:
                self._enabled = self._enabled & ~bits if clear else self._enabled | bits
            else:
                self._pending = self._pending & ~bits if clear else self._pending | bits
            self.ready = self._pending & self._enabled
        elif offset == ICSR:
            if value >> 28 & 1:
                self.pend(PENDSV)
        elif offset == STIR:
            self.pend(IRQ0 + value)
        else:
            self.regs[offset] = value
            if offset == AIRCR and value & 4:
                self.reset_requested = True
            elif offset == SYST_CSR and not value & 1:
                self._tick.set(NEVER)
            elif offset == SYST_CSR and self._tick.cycle == NEVER:
                self._reload()

    def _reload(self) -> None:
        self._tick.set(self._clock.now + self.regs[SYST_RVR] + 1)

    def _on_tick(self) -> None:
        self.regs[SYST_CSR] |= COUNTFLAG
        if self.regs[SYST_CSR] & 2:
            self.pend(SYSTICK)
        self._reload()
