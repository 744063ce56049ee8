"""`machine.I2CTarget`, from MicroPython 1.26, with 7-bit addresses and handlers but no `mem`.

Each port's driver is followed register by register, since a late interrupt finds several events at once, and
the order in which the driver then reports them decides what a handler sees.
"""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import Any

from backlightctl.sim.i2c_target import rp2, stm32
from backlightctl.sim.i2c_target.host import Block

from .cpu import Callback
from .pads import Pad

FIRST_RELEASE = (1, 26, 0)

_STM32_FREQ_MHZ = 4  # What the driver tells the block, whatever the clock.
_MATCH_READ, _MATCH_WRITE, _READ_REQ, _WRITE_REQ, _END_READ, _END_WRITE = (1 << n for n in range(6))


class _State(Enum):
    IDLE = auto()
    MATCHED_READ = auto()
    READING = auto()
    WRITING = auto()


class Driver(ABC):
    """One block's driver. Python sees it as the `I2CTarget` object, and as what `irq` returns."""

    def __init__(self, port: Any) -> None:
        self._cpu, self._clock = port.cpu, port.clock
        self.pads: tuple[Pad, ...] = ()
        self._active = False
        self._state = _State.IDLE
        self._handler: Callback | None = None
        self._trigger = self._flags = 0

    @property
    @abstractmethod
    def block(self) -> Block: ...

    @abstractmethod
    def _pending(self) -> int: ...

    @abstractmethod
    def _handle(self) -> None: ...

    @abstractmethod
    def _shut_down(self) -> None: ...

    @abstractmethod
    def _read(self, buffer: Any) -> int: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    def irq(
        self, handler: Callback | None = None, trigger: int = _END_READ | _END_WRITE, hard: bool = False
    ) -> "Driver":
        if trigger & ~(_END_READ | _END_WRITE) and not hard:
            raise ValueError("hard IRQ required")
        if handler:
            self._handler, self._trigger, self._hard = handler, trigger, hard
        return self

    def flags(self) -> int:
        return self._flags

    def readinto(self, buffer: Any) -> int:
        self._cpu.touch()
        return self._read(buffer)

    def write(self, data: Any) -> int:
        self._cpu.touch()
        return self._write(bytes(data))

    def deinit(self) -> None:
        if self._active:
            self._active, self._handler, self._trigger = False, None, 0
            self._shut_down()

    def _line(self, *levels: bool) -> None:
        if self._active and any(levels):
            self._clock.request(self._serve)

    def _serve(self) -> None:
        if self._active and self._pending():
            self._handle()
            self._line(bool(self._pending()))

    def _event(self, event: int) -> bool:
        """Whether a handler took it. One that raises is turned off, and its request is never answered."""
        if not (self._handler and event & self._trigger):
            return False
        self._flags = event
        if not self._hard:
            self._cpu.schedule(self._handler, self)
        elif not self._cpu.call(self._handler, self, "Uncaught exception in IRQ callback handler\n"):
            self._trigger = 0
        return True

    def _ended(self) -> None:
        if self._state in (_State.READING, _State.WRITING):
            self._event(_END_READ if self._state is _State.READING else _END_WRITE)
        self._state = _State.IDLE

    def _matched(self, read: bool) -> None:
        self._ended()
        self._event(_MATCH_READ if read else _MATCH_WRITE)
        self._state = _State.MATCHED_READ if read else _State.WRITING

    def _read_request(self) -> None:
        if not self._event(_READ_REQ):
            self._write(b"\0")
        self._state = _State.READING

    def _write_request(self) -> None:
        if not self._event(_WRITE_REQ):
            self._read(bytearray(1))
        self._state = _State.WRITING


class Rp2Driver(Driver):
    """As ports/rp2/machine_i2c_target.c. It takes the end of a read for one more request."""

    def __init__(self, port: Any) -> None:
        super().__init__(port)
        self._port = port
        self.registers = rp2.Rp2Target(self._line)
        self._direction = _State.IDLE
        self._stop_pending = False

    @property
    def block(self) -> Block:
        return self.registers

    def open(self, address: int, sda: int, scl: int) -> None:
        self._pins = scl, sda
        self.pads = self._port.chip.gpio.pads[sda], self._port.chip.gpio.pads[scl]
        self._state = self._direction = _State.IDLE
        self._stop_pending, self._active = False, True
        events = rp2.START_DET | rp2.STOP_DET | rp2.RX_DONE | rp2.TX_ABRT | rp2.RD_REQ | rp2.RX_FULL
        self.registers.write(rp2.ENABLE, 0)
        self.registers.write(rp2.CON, rp2.RX_FIFO_FULL_HLD | rp2.STOP_DET_IFADDRESSED)
        self.registers.write(rp2.SAR, address)
        self.registers.read(rp2.CLR_INTR)
        self.registers.write(rp2.INTR_MASK, events)
        self.registers.write(rp2.ENABLE, 1)

    def _shut_down(self) -> None:
        for pin in self._pins:
            self._port.chip.gpio.select(pin, 5)  # SIO, which drives the pin if it was last an output there
        for offset, value in (rp2.INTR_MASK, 0), (rp2.ENABLE, 0), (rp2.CON, rp2.SLAVE_DISABLE):
            self.registers.write(offset, value)

    def _pending(self) -> int:
        return self.registers.pending

    def _mask(self, event: int, enabled: bool) -> None:
        mask = self.registers.read(rp2.INTR_MASK)
        self.registers.write(rp2.INTR_MASK, mask | event if enabled else mask & ~event)

    def _handle(self) -> None:
        read = self.registers.read
        events = read(rp2.INTR_STAT)
        if events & rp2.TX_ABRT:
            read(rp2.CLR_TX_ABRT)
        if events & rp2.START_DET:
            read(rp2.CLR_START_DET)
            if self._direction is not _State.IDLE:
                self._ended()
                self._direction = _State.IDLE
        if events & rp2.RX_FULL:
            self._mask(rp2.RX_FULL, False)
            if self._direction is not _State.WRITING:
                self._matched(False)
            self._write_request()
            self._direction = _State.WRITING
        if events & (rp2.RD_REQ | rp2.RX_DONE):
            read(rp2.CLR_RX_DONE)
            read(rp2.CLR_RD_REQ)
            self._mask(rp2.RD_REQ, False)
            if self._direction is not _State.READING:
                self._matched(True)
            self._read_request()
            self._direction = _State.READING
        if events & rp2.STOP_DET:
            read(rp2.CLR_STOP_DET)
            if self._direction is _State.IDLE:
                self._matched(False)
            self._stop_pending = True
        if self._stop_pending and not read(rp2.RXFLR):
            self._stop_pending, self._direction = False, _State.IDLE
            self._ended()

    def _read(self, buffer: Any) -> int:
        count = min(len(buffer), self.registers.read(rp2.RXFLR))
        for index in range(count):
            buffer[index] = self.registers.read(rp2.DATA_CMD) & 0xFF
        self._mask(rp2.RX_FULL, True)
        return count

    def _write(self, data: bytes) -> int:
        count = 0
        while count < len(data) and self.registers.read(rp2.STATUS) & rp2.TFNF:
            self.registers.write(rp2.DATA_CMD, data[count])
            count += 1
        self._mask(rp2.RD_REQ, True)
        return count


class Stm32Driver(Driver):
    """As ports/stm32/i2cslave.c for the F4. It asks for each byte while the one before is on the wire."""

    def __init__(self, port: Any) -> None:
        super().__init__(port)
        self.registers = stm32.Stm32Target(self._line)

    @property
    def block(self) -> Block:
        return self.registers

    def open(self, address: int, sda: Pad, scl: Pad) -> None:
        self.pads = sda, scl
        self._state, self._active = _State.IDLE, True
        self.registers.write(stm32.CR2, stm32.ITBUFEN | stm32.ITEVTEN | stm32.ITERREN | _STM32_FREQ_MHZ)
        self.registers.write(stm32.OAR1, address << 1)
        self.registers.write(stm32.CR1, stm32.ACK | stm32.PE)

    def _shut_down(self) -> None:
        self.registers.write(stm32.CR1, 0)

    def _pending(self) -> int:
        return self.registers.pending

    def _handle(self) -> None:
        read, write = self.registers.read, self.registers.write
        status = read(stm32.SR1)
        write(stm32.SR1, ~stm32.AF)
        if status & stm32.AF:
            self._ended()
        if status & stm32.ADDR:
            self._matched(bool(read(stm32.SR2) & stm32.TRA))
        if status & stm32.TXE:
            self._read_request()
        if status & stm32.RXNE:
            self._write_request()
        if status & stm32.STOPF:
            write(stm32.CR1, read(stm32.CR1) & ~stm32.ACK)
            self._ended()
            write(stm32.CR1, read(stm32.CR1) | stm32.ACK)

    def _read(self, buffer: Any) -> int:
        buffer[0] = self.registers.read(stm32.DR)
        return 1

    def _write(self, data: bytes) -> int:
        if data:
            self.registers.write(stm32.DR, data[0])
        return len(data[:1])


def members(version: tuple[int, ...], construct: Any) -> dict[str, Any]:
    """What `machine` gains on this release. `construct` opens a driver, and returns it."""
    if version < FIRST_RELEASE:
        return {}
    names = ("ADDR_MATCH_READ", "ADDR_MATCH_WRITE", "READ_REQ", "WRITE_REQ", "END_READ", "END_WRITE")
    constants = {f"IRQ_{name}": 1 << bit for bit, name in enumerate(names)}
    return {
        "I2CTarget": type("I2CTarget", (), {"__new__": lambda _, *a, **k: construct(*a, **k), **constants})
    }
