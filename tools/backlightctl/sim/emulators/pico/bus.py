"""The targets on one pair of I2C wires. They hear the I2C block, and a controller that is bit-banged.

Both interpreters bit-bang an address-only probe, so `scan()` needs the second.
"""

from collections.abc import Callable

from backlightctl.sim.board import BusTarget

from .corrections.pads import FUNC_I2C, Pad


class Bus:
    def __init__(self, sda: Pad, scl: Pad, now_ns: Callable[[], int]) -> None:
        self.sda = sda
        self.scl = scl
        self.targets: list[BusTarget] = []
        self._now_ns = now_ns
        self._open = False  # the targets have heard a START and no STOP
        self._addressed: list[BusTarget] = []
        self._bits: int | None = None  # clocks so far in a bit-banged byte
        self._byte = 0
        self._first_clock_ns = 0
        self._reading: bool | None = None  # None during the address
        self._sending = False
        sda.after_line.append(self._sda_moved)
        scl.after_line.append(self._scl_moved)

    def start(self, address: int, read: bool, clock_hz: float) -> bool:
        self._open = True
        self._addressed = [t for t in self.targets if t.bus_start(self._now_ns(), address, read, clock_hz)]
        return bool(self._addressed)

    def write(self, byte: int) -> bool:
        return sum(target.bus_write(self._now_ns(), byte) for target in self._addressed) > 0

    def read(self) -> int:
        byte = 0xFF
        for target in self._addressed:
            byte &= target.bus_read(self._now_ns())
        return byte

    def stop(self) -> None:
        if self._open:
            self._open, self._addressed = False, []
            for target in self.targets:
                target.bus_stop(self._now_ns())

    def _sda_moved(self) -> None:
        if not self.scl.line or self.sda.function == FUNC_I2C:
            return
        if self.sda.line:
            self._bits = None
            self.stop()
        elif self.sda.wire.held != 0:  # a fault that pulls SDA low is not a controller's START
            self._bits, self._reading, self._sending = 0, None, False

    def _scl_moved(self) -> None:
        if self._bits is None:
            return
        if self.scl.line:
            self._sample(self._bits)
        else:
            self.sda.pulled_low = self.sda.function != FUNC_I2C and self._answer(self._bits)
            self.sda.check_for_updates()

    def _sample(self, bits: int) -> None:
        self._bits = bits + 1
        if bits == 0:
            self._first_clock_ns = self._now_ns()
        if bits < 8 and not self._sending:
            self._byte = (self._byte << 1 | self.sda.line) & 0xFF
        elif bits == 8 and self._sending and self.sda.line:
            self._bits = None  # the controller wants no more

    def _answer(self, bits: int) -> bool:
        """Whether a target pulls SDA low for the coming clock."""
        if bits == 9:
            bits = self._bits = 0
            self._sending = bool(self._reading)
            if self._sending:
                self._byte = self.read()
        if self._sending:
            return bits < 8 and not self._byte << bits & 0x80
        if bits < 8:
            return False
        if self._reading is not None:
            return self.write(self._byte)
        self._reading = bool(self._byte & 1)
        clock_hz = 7.5e9 / (self._now_ns() - self._first_clock_ns)
        return self.start(self._byte >> 1, self._reading, clock_hz)
