"""An I2C block's traffic, byte by byte and in bus time."""

from collections.abc import Callable, Sequence

from backlightctl.sim.board import BusTarget

from .clock import NEVER
from .cpu import Cpu
from .pads import Pad

Wiring = dict[tuple[Pad, Pad], list[BusTarget]]
"""The devices on each SDA and SCL pair."""


class AddressNack(Exception):
    pass


class BusTimeout(Exception):
    pass


class Rp2Rate:
    """The SDK splits the period 60:40, and the block adds its spike filter and 8 cycles."""

    def __init__(self, system_hz: Callable[[], int], freq: int) -> None:
        self._system_hz = system_hz
        period = (system_hz() + freq // 2) // freq
        self.low = period * 3 // 5
        self.high = period - self.low
        self._spike = max(1, self.low // 16) & 0xFF
        self.enabled = 1
        self.nominal_hz = system_hz() // period

    @property
    def hz(self) -> float:
        return self._system_hz() / (self.high + self.low + self._spike + 8)


class Stm32Rate:
    """The divider is rounded up."""

    def __init__(self, bus_hz: Callable[[], int], freq: int) -> None:
        self._bus_hz = bus_hz
        cycles = 2 if freq <= 100_000 else 25
        self._period = cycles * -(-bus_hz() // (cycles * min(freq, 400_000)))
        self.nominal_hz = bus_hz() // self._period

    @property
    def hz(self) -> float:
        return self._bus_hz() / self._period


Rate = Rp2Rate | Stm32Rate
"""`hz` follows the processor's clock. `nominal_hz` is what MicroPython prints, which does not."""


class Controller:
    """`timeout_ns` covers a whole phase, or with `per_byte` each wait. A timeout sends no STOP."""

    def __init__(
        self, cpu: Cpu, wiring: Wiring, sda: Pad, scl: Pad, rate: Rate, timeout_ns: int, *, per_byte: bool
    ) -> None:
        self._cpu, self._clock = cpu, cpu.clock
        self._sda, self._scl, self.rate = sda, scl, rate
        self._targets = wiring.setdefault((sda, scl), [])
        self._selected: list[BusTarget] = []
        self.timeout_ns, self._per_byte = timeout_ns, per_byte
        self._deadline = NEVER

    def _stuck(self) -> bool:
        return not (self._sda.i2c and self._scl.i2c) or 0 in (self._sda.outside, self._scl.outside)

    def _clocks(self, count: int) -> None:
        clock = self._clock
        if self._per_byte:
            self._deadline = clock.now + self.timeout_ns
        end = clock.now + round(count * 1e9 / self.rate.hz)
        clock.advance(min(end, self._deadline))
        while self._stuck() and clock.now < self._deadline:
            clock.advance(min(clock.agenda.due, self._deadline))
        if end > self._deadline or self._stuck():
            raise BusTimeout

    def _start(self, address: int, read: bool) -> None:
        self._cpu.require_power()
        self._deadline = self._clock.now + self.timeout_ns
        self._clocks(10)
        now = self._clock.now
        self._selected = [t for t in self._targets if t.bus_start(now, address, read, self.rate.hz)]
        if not self._selected:
            self.stop()
            raise AddressNack

    def stop(self) -> None:
        self._clocks(1)
        for target in self._targets:
            target.bus_stop(self._clock.now)

    def write(self, address: int, data: Sequence[int], *, stop: bool, stop_on_nack: bool = True) -> int:
        """Returns how many bytes were acknowledged."""
        self._start(address, False)
        count = 0
        for byte in data:
            self._clocks(9)
            acknowledges = [target.bus_write(self._clock.now, byte) for target in self._selected]
            if not any(acknowledges):
                stop = stop or stop_on_nack
                break
            count += 1
        if stop:
            self.stop()
        return count

    def read(self, address: int, into: memoryview) -> None:
        self._start(address, True)
        for index in range(len(into)):
            self._clocks(9)
            byte = 0xFF
            for target in self._selected:
                byte &= target.bus_read(self._clock.now)
            into[index] = byte
        self.stop()
