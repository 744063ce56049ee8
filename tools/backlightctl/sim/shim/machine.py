"""What the MicroPython ports share: `time`, and the portable parts of `machine`."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from .analog import ADC
from .clock import MS, US
from .cpu import Callback, Irq
from .errors import NotModelled, format_exception, os_error
from .i2c import AddressNack, BusTimeout, Controller
from .interpreter import Factory, Interpreter, module
from .memory import Mem32, Registers
from .pads import Pad
from .port import Parts, Port, bound
from .terminal import IOBase

_TICKS = 1 << 30


def _ticks_diff(end: int, start: int) -> int:
    return (end - start + _TICKS // 2 & _TICKS - 1) - _TICKS // 2


def _ticks_add(ticks: int, delta: int) -> int:
    if not -_TICKS // 2 < delta < _TICKS // 2:
        raise OverflowError("ticks interval overflow")
    return ticks + delta & _TICKS - 1


class MicroPython(Port):
    runtime = "micropython"
    main_after_failed_boot: ClassVar[bool]
    timer_step_ns: ClassVar[int]
    hard_timers_from: ClassVar[tuple[int, int]]
    most_timers: ClassVar[int | None]
    cpu_hz: int

    def __init__(self, parts: Parts, pins: Sequence[str]) -> None:
        super().__init__(parts, pins)
        self.timers: dict[Timer, None] = {}  # those that are armed
        self.reset_cause = 1

    def stop_timers(self) -> None:
        self.timers.clear()

    def skip(self, ns: int) -> None:
        self.cpu.ticks_offset += ns
        for timer in list(self.timers):
            timer._skipped()

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        return super().modules(interpreter) | {
            "time": self._time,
            "uctypes": lambda: module("uctypes", addressof=self.parts.ram.addressof),
        }

    def extras(self, name: str) -> dict[str, Any]:
        terminal = self.parts.terminal

        def print_exception(error: BaseException, file: Any = terminal) -> None:
            file.write(format_exception(error))

        def schedule(callback: Callback, argument: Any) -> None:
            if not self.cpu.schedule(callback, argument):
                raise RuntimeError("schedule queue full")

        members: dict[str, dict[str, Any]] = {
            "io": {"IOBase": IOBase},
            "os": {"dupterm": terminal.dupterm},
            "sys": {"print_exception": print_exception},
            "micropython": {
                "kbd_intr": terminal.kbd_intr,
                "schedule": schedule,
                "native": lambda function: function,
                "alloc_emergency_exception_buf": lambda size: None,
            },
        }
        return members[name]

    def _time(self) -> Any:
        cpu = self.cpu

        def ticks(unit_ns: int) -> int:
            value = cpu.uptime_ns // unit_ns % _TICKS
            cpu.touch()
            return value

        def sleep_us(us: int) -> None:
            cpu.busy(max(0, operator.index(us)) * US)
            cpu.touch()

        return module(
            "time",
            ticks_ms=lambda: ticks(MS),
            ticks_us=lambda: ticks(US),
            ticks_diff=_ticks_diff,
            ticks_add=_ticks_add,
            sleep=lambda seconds: cpu.sleep(int(seconds * 1000) * MS),
            sleep_ms=lambda ms: cpu.sleep(operator.index(ms) * MS),
            sleep_us=sleep_us,
        )

    def machine_module(self, registers: Registers, **members: Any) -> Any:
        cpu, clock = self.cpu, self.clock

        def disable_irq() -> int:
            cpu.touch()
            state, clock.masked = clock.masked, True
            return int(state)

        def enable_irq(state: int) -> None:
            clock.masked = bool(state)
            cpu.touch()

        def freq(*hz: int) -> Any:
            if hz:
                raise NotModelled("a change of the processor's clock")
            return self.frequencies()

        return module(
            "machine",
            mem32=Mem32(cpu, self.parts.ram, registers),
            ADC=bound(ADC, self),
            Timer=bound(Timer, self),
            freq=freq,
            disable_irq=disable_irq,
            enable_irq=enable_irq,
            lightsleep=lambda ms: cpu.busy(operator.index(ms) * MS),
            idle=lambda: cpu.wait(MS),
            reset_cause=lambda: self.reset_cause,
            PWRON_RESET=1,
            WDT_RESET=3,
            **members,
        )

    def frequencies(self) -> int | tuple[int, ...]:
        return self.cpu_hz


class Timer:
    """`machine.Timer`. Its deadline is in the firmware's time, and re-arms from the previous one."""

    ONE_SHOT, PERIODIC = 0, 1
    _port: MicroPython

    def __init__(self, id: int = -1, /, **options: Any) -> None:
        if id != -1:
            raise ValueError("Timer doesn't exist")
        self._deadline = self._period = 0
        if options:
            self.init(**options)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        period: int = 0xFFFF_FFFF,
        freq: float | None = None,
        callback: Callback | None = None,
        hard: bool | None = None,
    ) -> None:
        port, step = self._port, self._port.timer_step_ns
        if hard is not None and port.version < port.hard_timers_from:
            raise TypeError("extra keyword arguments given")
        period_ns = operator.index(period) * MS if freq is None else int(1e9 / freq)
        if self not in port.timers and len(port.timers) == port.most_timers:
            raise os_error("ENOMEM")
        self._period = max(period_ns // step, 1) * step
        self._repeats = mode == self.PERIODIC
        self._irq = Irq(port.cpu, self, callback, bool(hard))
        self._deadline = port.cpu.uptime_ns // step * step + self._period
        port.timers[self] = None
        self._arm()
        port.cpu.touch()

    def deinit(self) -> None:
        """A callback that is already queued still runs."""
        self._port.timers.pop(self, None)
        self._port.cpu.touch()

    def _arm(self) -> None:
        port, deadline = self._port, self._deadline
        offset = port.cpu.ticks_offset

        def ring() -> None:
            if self in port.timers and (deadline, offset) == (self._deadline, port.cpu.ticks_offset):
                port.clock.request(self._expire)

        port.clock.agenda.add(deadline - offset, ring)

    def _expire(self) -> None:
        port = self._port
        if self in port.timers and self._deadline <= port.cpu.uptime_ns:
            if self._repeats:
                self._deadline += self._period
                self._arm()
            else:
                del port.timers[self]
            self._irq.fire()

    def _skipped(self) -> None:
        """Of the deadlines that the jump passed, only the last counts."""
        late = self._port.cpu.uptime_ns - self._deadline
        self._deadline += max(0, late) // self._period * self._period
        self._arm()


class PinBase(ABC):
    _port: Any
    _pad: Pad

    @abstractmethod
    def _put(self, level: int) -> None: ...

    def value(self, *level: object) -> int | None:
        cpu = self._port.cpu
        cpu.require_power()
        result = None
        if level:
            self._put(1 if level[0] else 0)
        else:
            result = self._pad.read()
        cpu.touch()
        return result

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PinBase) and other._pad is self._pad

    def __hash__(self) -> int:
        return hash(self._pad.name)


class I2CBase(ABC):
    """`machine.I2C`, hardware blocks only. No soft callback runs during a call."""

    _port: Any
    _stop_on_nack: ClassVar[bool]

    @abstractmethod
    def _controller(self) -> Controller: ...

    @abstractmethod
    def _failure(self, error: Exception, empty: bool) -> OSError: ...

    def _write(self, address: int, data: Any, stop: bool) -> int:
        raw = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        try:
            return self._controller().write(address, raw, stop=stop, stop_on_nack=self._stop_on_nack)
        except (AddressNack, BusTimeout) as error:
            raise self._failure(error, not raw) from None

    def _read(self, address: int, buffer: Any) -> None:
        try:
            self._controller().read(address, memoryview(buffer).cast("B"))
        except (AddressNack, BusTimeout) as error:
            raise self._failure(error, False) from None

    def writeto(self, address: int, data: Any, stop: bool = True, /) -> int:
        count = self._write(address, data, stop)
        self._port.cpu.touch()
        return count

    def readfrom_into(self, address: int, buffer: Any, /) -> None:
        self._read(address, buffer)
        self._port.cpu.touch()

    def readfrom(self, address: int, count: int, /) -> bytes:
        self.readfrom_into(address, buffer := bytearray(count))
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, data: Any, /) -> None:
        """Hides a data NACK."""
        self.writeto(address, bytes([register & 0xFF]) + bytes(data))

    def readfrom_mem_into(self, address: int, register: int, buffer: Any, /) -> None:
        """Hides a NACK of the register's number: an empty write ends the transfer, and nothing is read."""
        if self._write(address, bytes([register & 0xFF]), False):
            self._read(address, buffer)
        else:
            try:
                self._write(address, b"", True)
            except OSError:
                return
        self._port.cpu.touch()

    def readfrom_mem(self, address: int, register: int, count: int, /) -> bytes:
        self.readfrom_mem_into(address, register, buffer := bytearray(b"\xa5" * count))
        return bytes(buffer)
