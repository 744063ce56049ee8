"""The simulated board, as tests and the command line drive it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from backlightctl.sim.board import BoardError, BusTarget, Level, PinListener
from backlightctl.sim.i2c_target.host import Block

from .circuitpython.flavours import CircuitPythonRp2, CircuitPythonStm
from .clock import MS, NEVER, Clock, to_ns
from .cpu import Cpu
from .drive import Drive, Flash, Write
from .errors import Overrun, board_error
from .pads import Pad
from .port import Parts, Port
from .rp2.layout import RP2_BOARDS
from .rp2.port import Rp2
from .session import Session
from .stm32.port import Stm32
from .terminal import Terminal
from .uart import Uart

BOARDS = (*RP2_BOARDS, "pyboard", "blackpill", "nucleo")
RUNTIMES = ("micropython", "circuitpython")

_POWER_CYCLE_NS = 100 * MS
_SOFT_RESET_NS = 5 * MS
_STRIDE_NS = 60_000 * MS
_GRACE_NS = 60_000 * MS  # for a callback that is still running when its time is up


def _make_port(runtime: str, parts: Parts) -> Port:
    if runtime == "micropython":
        return Rp2(parts) if parts.board in RP2_BOARDS else Stm32(parts)
    return CircuitPythonRp2(parts) if parts.board in RP2_BOARDS else CircuitPythonStm(parts)


class ShimBoard:
    """A `Board` whose firmware runs in CPython.

    Python is free; each hardware access or reading of the time costs `access_ns`. A callback or a bus
    transfer is never cut short, so `run` may end a little late.
    """

    def __init__(
        self,
        board: str = "pico",
        runtime: str = "micropython",
        files: Mapping[str, bytes] | None = None,
        *,
        machine: str | None = None,
        version: tuple[int, ...] = (1, 25, 0),
        ticks_ms: int = 0,
    ) -> None:
        for name, value, allowed in (("board", board, BOARDS), ("runtime", runtime, RUNTIMES)):
            if value not in allowed:
                raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
        self._clock = Clock()
        self._cpu = cpu = Cpu(self._clock)
        self._terminal = Terminal(cpu)
        self._flash = Flash(cpu, self._power_off)
        root = "/flash" if runtime == "micropython" and board not in RP2_BOARDS else "/"
        drive = Drive(self._flash, files or {}, root, read_only=runtime == "circuitpython")
        self._parts = Parts(board, tuple(version), machine, ticks_ms, self._clock, cpu, self._terminal, drive)
        self.port = _make_port(runtime, self._parts)
        self.port.reset()
        self._session = Session(self.port)
        self._booted = False
        self.files: dict[str, bytes] = drive.files
        self.errors: list[BaseException] = cpu.errors
        """What callbacks raised, and each of the processor's rules that was broken."""
        self.writes: list[Write] = self._flash.writes
        """Each file opened for writing, rename, removal and assignment to `nvm`."""

    # The pins

    @property
    def now_ns(self) -> int:
        return self._clock.now

    def _pad(self, pin: str) -> Pad:
        if pin not in self.port.pads:
            raise ValueError(f"no pin {pin!r} on the {self._parts.board}: it has {' '.join(self.port.pads)}")
        return self.port.pads[pin]

    def watch(self, pin: str, listener: PinListener) -> None:
        self._pad(pin).listeners.append(listener)
        listener(self.now_ns, self.level(pin))

    def level(self, pin: str) -> Level:
        """What `watch` last reported."""
        return self._pad(pin).level

    def driven(self, pin: str) -> bool:
        """Whether the processor drives the pin, rather than pulling it or leaving it."""
        return self._pad(pin).driven

    def drive(self, pin: str, level: Level) -> None:
        self._pad(pin).hold(level)

    def drive_analog(self, pin: str, volts: Callable[[], float]) -> None:
        self._parts.voltages[self._pad(pin).name] = volts

    def pull_up(self, pin: str) -> None:
        pad = self._pad(pin)
        pad.pulled_up = True
        if not pad.driven:
            pad.configure(None)

    def attach_i2c(self, sda: str, scl: str, target: BusTarget) -> None:
        pads = self._pad(sda), self._pad(scl)
        self._parts.wiring.setdefault(pads, []).append(target)
        for pad in pads:
            pad.bus_pull_up = True

    def i2c_target(self, sda: str, scl: str) -> Block | None:
        """What a `Host` on these pins talks to."""
        pads = self._pad(sda), self._pad(scl)
        blocks = (target.block for target in self.port.i2c_targets.values() if target.pads == pads)
        return next(blocks, None) if pads[0].i2c and pads[1].i2c else None

    def uart(self, tx: str, rx: str) -> Uart | None:
        """What a `SerialHost` on these pins talks to."""
        return next((uart for uart in self.port.uarts.values() if uart.pins == (tx, rx)), None)

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None:
        self._clock.agenda.add(t_ns, callback)

    # Power and resets

    def _power_off(self) -> None:
        self._cpu.halted = True
        self._flash.bytes_left = None
        self._clock.reset()
        self._cpu.reset()
        self._parts.ram.clear()
        self._terminal.typed.clear()
        self.port.reset()

    def boot(self, timeout_ms: float = 5_000) -> None:
        """A script that neither ends nor looks for input is left running after `timeout_ms`."""
        self._session.kill()
        if self._booted:
            self._power_off()
            self._cpu.busy(_POWER_CYCLE_NS)
        self._booted = True
        self._cpu.halted = False
        self._cpu.ticks_offset = self._parts.ticks_ms * MS - self.now_ns
        with self._within(to_ns(timeout_ms) + _GRACE_NS):
            self._session.power_up(to_ns(timeout_ms))

    def soft_reset(self) -> None:
        self._cpu.require_power()
        with self._within(_GRACE_NS):
            self._session.stop()
            self.port.soft_reset()
            self._cpu.reset()
            self._parts.ram.clear()
            self._cpu.busy(_SOFT_RESET_NS)
            self._session.restart(5_000 * MS)

    def close(self) -> None:
        """End any program's thread. The pins are left as they are."""
        self._session.kill()
        self._cpu.halted = True

    def __enter__(self) -> "ShimBoard":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Code and time

    @contextlib.contextmanager
    def _within(self, ns: int) -> Iterator[None]:
        self._cpu.overrun_at = self.now_ns + ns
        try:
            yield
        except Overrun as error:
            raise BoardError("TimeoutError", f"still running after {ns / MS:g} ms") from error
        finally:
            self._cpu.overrun_at = NEVER

    @property
    def globals(self) -> dict[str, Any]:
        """The prompt's names, or code.py's while it runs. Calls to what is in it take time as usual."""
        return self._session.interpreter.globals

    @property
    def running(self) -> bool:
        """Whether a program has the foreground."""
        return self._session.running

    def run(self, ms: float) -> None:
        with self._within(to_ns(ms) + _GRACE_NS):
            self._session.run(self.now_ns + to_ns(ms))

    def exec(self, code: str, timeout_ms: float = 10_000) -> str:
        """A running program first gets Ctrl-C, as from mpremote."""
        self._cpu.require_power()
        with self._within(_GRACE_NS):
            self._session.stop()
        terminal = self._terminal
        line, terminal.output = terminal.output, bytearray()
        try:
            self._guarded(lambda: self._session.interpreter.run(code.encode()), timeout_ms)
            return terminal.output.decode(errors="replace").replace("\r\n", "\n")
        finally:
            terminal.output = line

    def eval(self, expression: str, timeout_ms: float = 10_000) -> Any:
        """The value itself. A running program is left undisturbed. Raises BoardError."""
        self._cpu.require_power()
        return self._guarded(lambda: self._session.interpreter.evaluate(expression.encode()), timeout_ms)

    def _guarded(self, call: Callable[[], Any], timeout_ms: float) -> Any:
        with self._within(to_ns(timeout_ms)):
            try:
                return call()
            except SystemExit:
                return None
            except (Exception, KeyboardInterrupt) as error:
                raise board_error(error) from error

    def start(self, code: str, timeout_ms: float = 100) -> None:
        """Start a program. Returns when it ends or looks for input, or leaves it after `timeout_ms`."""
        self._cpu.require_power()
        with self._within(to_ns(timeout_ms) + _GRACE_NS):
            self._session.stop()
            self._session.start(code.encode(), to_ns(timeout_ms))

    def send(self, data: bytes) -> None:
        self._terminal.send(data)

    def set_reading(self, reading: bool) -> None:
        """Whether the host, which keeps the port open, takes what the board sends."""
        self._terminal.set_reading(reading)

    def receive(self) -> bytes:
        data = bytes(self._terminal.output)
        self._terminal.output.clear()
        return data

    def read_file(self, path: str) -> bytes:
        if path.lstrip("/") not in self.files:
            raise FileNotFoundError(f"no file {path} on the board")
        return self.files[path.lstrip("/")]

    # Disturbances

    @property
    def access_ns(self) -> int:
        """What a hardware access costs. Raise it to make a polling loop cheaper to simulate."""
        return self._cpu.access_ns

    @access_ns.setter
    def access_ns(self, ns: int) -> None:
        self._cpu.access_ns = ns

    @property
    def flash_write_ms(self) -> float:
        """How long interrupts are off for each entry in `writes`."""
        return self._flash.write_ms

    @flash_write_ms.setter
    def flash_write_ms(self, ms: float) -> None:
        self._flash.write_ms = ms

    def block(self, ms: float) -> None:
        """A long call into the runtime: only hard callbacks run."""
        self._cpu.busy(to_ns(ms))

    def stall(self, ms: float) -> None:
        """Interrupts off. The hardware and the ticks go on."""
        self._cpu.stall(to_ns(ms))

    def cut_power_after(self, n_bytes: int) -> None:
        """Raise PowerCut once that many more bytes are in flash."""
        self._flash.bytes_left = n_bytes

    def interrupt_at(self, t_ns: int) -> None:
        """Ctrl-C at that time. An idle prompt swallows it."""
        self.call_at(t_ns, self._cpu.interrupt)

    def skip(self, ms: float) -> None:
        """Move the firmware's ticks on by up to a minute at a time, while the pins' time stands still."""
        left = to_ns(ms)
        self._cpu.require_power()
        with self._within(left + _GRACE_NS):
            self._session.settle()
            while left:
                stride = min(left, _STRIDE_NS)
                left -= stride
                self.port.skip(stride)
                self._session.settle()
