"""What CircuitPython's ports share."""

import __future__

import functools
import importlib.util
import math
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..clock import MS
from ..errors import ERRNO, format_exception
from ..i2c import Controller
from ..interpreter import Factory, Interpreter, module
from ..pads import Pad
from ..port import Parts, Port, bound
from .busio import I2C, TIMED_OUT
from .digitalio import DigitalInOut, Direction, DriveMode, Pin, Pull, Resource
from .measuring import AnalogIn, PulseIn
from .uart import UART

_DEFAULT_VERSION = (9, 2, 8)
_TICKS = 1 << 29
_TICKS_AT_POWER_UP = 0x1FFF_0000
_FLOAT_BITS = 22


@functools.cache
def _bus_device() -> dict[str, bytes]:
    """Adafruit's pure-Python package, read but not imported on the host."""
    spec = importlib.util.find_spec("adafruit_bus_device")
    if spec is None or not spec.submodule_search_locations:
        raise RuntimeError("the shim's CircuitPython needs adafruit-circuitpython-busdevice installed")
    folder = Path(next(iter(spec.submodule_search_locations)))
    return {f".frozen/{folder.name}/{file.name}": file.read_bytes() for file in folder.glob("*.py")}


class Runtime:
    def __init__(self, port: Port) -> None:
        self._terminal = port.parts.terminal
        self.serial_connected = self.usb_connected = True
        self.autoreload = True

    @property
    def serial_bytes_available(self) -> int:
        return self._terminal.available()


class UsbConsole:
    """`usb_cdc.console`, as far as asking about it goes."""

    connected = True

    def __init__(self, port: Port) -> None:
        self._terminal = port.parts.terminal

    @property
    def out_waiting(self) -> int:
        return len(self._terminal.held or b"")


class Processor:
    def __init__(self, port: "CircuitPython") -> None:
        self._port = port

    @property
    def frequency(self) -> int:
        return self._port.cpu_hz

    @frequency.setter
    def frequency(self, hz: int) -> None:
        self._port.set_frequency(hz)


class CircuitPython(Port):
    runtime = "circuitpython"
    path = ("", "/", ".frozen", "/lib")
    board_id: str
    cpu_hz: int
    pwm_class: type
    nvm: Any = None
    has_json = True

    def __init__(self, parts: Parts, pin_names: Mapping[str, str], board_names: Mapping[str, str]) -> None:
        """`pin_names` go from the processor's names to `microcontroller.pin`'s, `board_names` back."""
        super().__init__(parts, list(pin_names))
        if self.version < (2,):  # a MicroPython version: the board's default
            self.version = _DEFAULT_VERSION
        self.pins = {name: Pin(label, self.pads[name]) for name, label in pin_names.items()}
        self._board_names = board_names
        self.owners: dict[Pin, Resource] = {}
        del parts.terminal.stdin.buffer, parts.terminal.stdout.buffer

    def reset(self) -> None:
        self.soft_reset()

    def soft_reset(self) -> None:
        """Every pin in use is released, and floats."""
        while self.owners:
            next(iter(self.owners.values()))._release()
        self.parts.terminal.reset([], systick=False)

    def skip(self, ns: int) -> None:
        self.cpu.ticks_offset += ns

    def set_frequency(self, hz: int) -> None:
        raise NotImplementedError("frequency is read-only for this board")

    @abstractmethod
    def i2c_block(self, sda: Pad, scl: Pad) -> int | None:
        """The block that serves these pins."""

    @abstractmethod
    def i2c_controller(self, sda: Pad, scl: Pad, frequency: int) -> Controller: ...

    def interpreter(self) -> Interpreter:
        made = super().interpreter()
        made.frozen = _bus_device()
        vars(made.builtins)["TimeoutError"] = TimeoutError
        return made

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        cpu = self.cpu
        factories = super().modules(interpreter) | {
            "__future__": lambda: module("__future__", annotations=__future__.annotations),
            "analogio": lambda: module("analogio", AnalogIn=bound(AnalogIn, self)),
            "board": lambda: module(
                "board", board_id=self.board_id, **{k: self.pins[v] for k, v in self._board_names.items()}
            ),
            "busio": lambda: module("busio", I2C=bound(I2C, self), UART=bound(UART, self)),
            "digitalio": lambda: module(
                "digitalio",
                DigitalInOut=bound(DigitalInOut, self),
                Direction=Direction,
                DriveMode=DriveMode,
                Pull=Pull,
            ),
            "errno": lambda: module("errno", **ERRNO | {"ETIMEDOUT": TIMED_OUT}),
            "microcontroller": self._microcontroller,
            "pulseio": lambda: module("pulseio", PulseIn=bound(PulseIn, self)),
            "pwmio": lambda: module("pwmio", PWMOut=bound(self.pwm_class, self)),
            "supervisor": lambda: module("supervisor", ticks_ms=self._ticks_ms, runtime=Runtime(self)),
            "time": lambda: module(
                "time", sleep=self._sleep, monotonic=self._monotonic, monotonic_ns=self._monotonic_ns
            ),
            "usb_cdc": lambda: module("usb_cdc", console=UsbConsole(self)),
            "traceback": lambda: module(
                "traceback", print_exception=lambda error: cpu.report(format_exception(error))
            ),
        }
        if not self.has_json:
            del factories["json"]
        return factories

    def _microcontroller(self) -> Any:
        def delay_us(us: int) -> None:
            self.cpu.busy(us * 1000)
            self.cpu.touch()

        return module(
            "microcontroller",
            Pin=Pin,
            pin=module("microcontroller.pin", **{pin.label: pin for pin in self.pins.values()}),
            cpu=Processor(self),
            nvm=self.nvm,
            delay_us=delay_us,
        )

    def _ticks_ms(self) -> int:
        """Starts 65.5 s before its wrap, unless the board was given a start value."""
        return (self._monotonic_ns() // MS + (0 if self.parts.ticks_ms else _TICKS_AT_POWER_UP)) % _TICKS

    def _monotonic_ns(self) -> int:
        value = self.cpu.uptime_ns
        self.cpu.touch()
        return value

    def _monotonic(self) -> float:
        fraction, exponent = math.frexp(self._monotonic_ns() // MS / 1000)
        return math.ldexp(int(fraction * 2**_FLOAT_BITS), exponent - _FLOAT_BITS)

    def _sleep(self, seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        self.cpu.sleep(int(seconds * 1000 + 0.5) * MS)
