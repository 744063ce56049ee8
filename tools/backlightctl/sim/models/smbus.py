"""An SMBus target that knows Write Byte and Read Byte, and judges the controller's use of them."""

from enum import Enum
from typing import NamedTuple, Protocol

from .pulses import CLOCK_TOLERANCE
from .violations import Report

MIN_HZ = 10_000
MAX_HZ = 100_000
EXTEND_NS = 10_000_000
TIMEOUT_NS = 25_000_000

BUS_RULES = {
    "bus_clock": "SCL is outside 10-100 kHz",
    "bus_framing": "A transfer is neither Write Byte nor Read Byte with a repeated start",
    "bus_stall": "The controller holds SCL low for over 10 ms within a byte",
    "bus_timeout": "SCL stays low for over 25 ms within a transfer, so the chip drops it",
}


class Transfer(NamedTuple):
    """A complete Write Byte or Read Byte, at the time of its STOP."""

    t_ns: int
    kind: str  # "write" or "read"
    register: int
    value: int
    clock_hz: float


class Device(Protocol):
    def read(self, t_ns: int, register: int) -> int: ...

    def write(self, t_ns: int, register: int, value: int) -> None: ...


class Phase(Enum):
    """What the target saw last. The values go into messages."""

    IDLE = "a STOP"
    ADDRESSED = "the address"
    COMMANDED = "the command byte"
    WRITTEN = "the data byte"
    READING = "the repeated start"
    READ = "the byte read"


class SmbusTarget:
    """A write takes effect at its STOP. A malformed transfer is dropped and gets no further acknowledge.

    An address with nothing after it, which is how a bus is scanned, passes. Within a transfer the bus waits
    with SCL low, so the time between two bytes, less nine clocks, is how long SCL was held.
    """

    def __init__(self, address: int, device: Device, report: Report) -> None:
        self.transfers: list[Transfer] = []
        self._address = address
        self._device = device
        self._report = report
        self._phase = Phase.IDLE
        self._register = self._value = self._due_ns = 0
        self._clock_hz = float(MAX_HZ)

    @property
    def timeout_ns(self) -> int | None:
        """When the transfer under way will have waited too long."""
        return None if self._phase is Phase.IDLE else self._due_ns + TIMEOUT_NS + 1

    def time_out(self, t_ns: int) -> None:
        self._report(t_ns, "bus_timeout", f"nothing for 25 ms after {self._phase.value}")
        self.drop()

    def drop(self) -> None:
        """Forget the transfer under way, through no fault of the controller."""
        self._phase = Phase.IDLE

    def start(self, t_ns: int, address: int, read: bool, clock_hz: float) -> bool:
        ours = address == self._address
        repeated = ours and read and self._phase is Phase.COMMANDED
        if not repeated and (self._phase is not Phase.IDLE or (ours and read)):
            self._malformed(t_ns, f"a START to {'read' if read else 'write'}")
        if not ours or (read and not repeated):
            return False
        legal = MIN_HZ * (1 - CLOCK_TOLERANCE) <= clock_hz <= MAX_HZ * (1 + CLOCK_TOLERANCE)
        if not legal and not (repeated and clock_hz == self._clock_hz):
            self._report(t_ns, "bus_clock", f"{clock_hz:.0f} Hz; the range is {MIN_HZ}-{MAX_HZ} Hz")
        self._clock_hz = clock_hz
        self._enter(t_ns, Phase.READING if repeated else Phase.ADDRESSED)
        return True

    def write(self, t_ns: int, byte: int, refuse_data: bool) -> bool:
        if self._phase is Phase.ADDRESSED:
            self._register = byte
            self._enter(t_ns, Phase.COMMANDED)
        elif self._phase is Phase.COMMANDED:
            self._value = byte
            self._enter(t_ns, Phase.IDLE if refuse_data else Phase.WRITTEN)
        elif self._phase is not Phase.IDLE:
            self._malformed(t_ns, "a byte written")
        return self._phase is not Phase.IDLE

    def read(self, t_ns: int) -> int:
        if self._phase is Phase.READING:
            self._value = self._device.read(t_ns, self._register)
            self._enter(t_ns, Phase.READ)
            return self._value
        if self._phase is not Phase.IDLE:
            self._malformed(t_ns, "a byte read")
        return 0xFF

    def stop(self, t_ns: int) -> None:
        phase = self._phase
        if phase in (Phase.COMMANDED, Phase.READING):
            self._malformed(t_ns, "a STOP")
        self._enter(t_ns, Phase.IDLE)
        if phase in (Phase.WRITTEN, Phase.READ):
            kind = "write" if phase is Phase.WRITTEN else "read"
            self.transfers.append(Transfer(t_ns, kind, self._register, self._value, self._clock_hz))
        if phase is Phase.WRITTEN:
            self._device.write(t_ns, self._register, self._value)

    def _enter(self, t_ns: int, phase: Phase) -> None:
        if self._phase is not Phase.IDLE and t_ns - self._due_ns > EXTEND_NS:
            held_ms = (t_ns - self._due_ns) / 1e6
            self._report(t_ns, "bus_stall", f"SCL held for {held_ms:.3f} ms after {self._phase.value}")
        self._phase = phase
        self._due_ns = t_ns + round(9e9 / self._clock_hz)

    def _malformed(self, t_ns: int, what: str) -> None:
        self._report(t_ns, "bus_framing", f"{what} after {self._phase.value}")
        self.drop()
