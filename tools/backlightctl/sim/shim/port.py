"""What a port is built on, and the modules that every port has."""

import array
import functools
import importlib
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from . import tasks
from .clock import MS, Clock
from .cpu import Cpu
from .drive import Drive
from .errors import ERRNO
from .i2c import Wiring
from .i2c_target import Driver
from .interpreter import Factory, Interpreter, const, module
from .memory import Ram
from .pads import Pad
from .terminal import POLLIN, POLLOUT, Poll, Terminal
from .uart import Uart

_HOST_MODULES = ("binascii", "collections", "json", "math", "re", "struct")
_COLLECTION_NS = 2 * MS


@dataclass
class Parts:
    """What outlasts a power cycle."""

    board: str
    version: tuple[int, ...]
    machine: str | None
    ticks_ms: int
    clock: Clock
    cpu: Cpu
    terminal: Terminal
    drive: Drive
    ram: Ram = field(default_factory=Ram)
    wiring: Wiring = field(default_factory=dict)
    voltages: dict[str, Callable[[], float]] = field(default_factory=dict)


class Uname(NamedTuple):
    sysname: str
    nodename: str
    release: str
    version: str
    machine: str


def _array(typecode: str, values: Any = ()) -> "array.array[Any]":
    """A long is 32 bits on the boards."""
    return array.array({"l": "i", "L": "I"}.get(typecode, typecode), values)


def bound(base: type, port: object) -> Any:
    """A board's own copy of a class, which finds its hardware through `_port`."""
    return type(base.__name__, (base,), {"_port": port})


class Port(ABC):
    """A runtime on a processor."""

    runtime: ClassVar[str]
    path: Sequence[str]
    platform: str | None
    sysname: str
    machine: str

    def __init__(self, parts: Parts, pins: Sequence[str]) -> None:
        self.parts, self.clock, self.cpu = parts, parts.clock, parts.cpu
        self.pads = {name: self.make_pad(name) for name in pins}
        self.version = parts.version
        self.i2c_targets: Mapping[int, Driver] = {}
        self.uarts: dict[int, Uart] = {}

    def make_pad(self, name: str) -> Pad:
        return Pad(self.clock, name)

    @abstractmethod
    def reset(self) -> None:
        """Put the hardware in its power-up state."""

    @abstractmethod
    def soft_reset(self) -> None:
        """Do what the port does to the hardware when its interpreter ends."""

    @abstractmethod
    def skip(self, ns: int) -> None:
        """Move the firmware's time ahead of the pins'."""

    def boot_script_ended(self) -> None:  # noqa: B027 (most ports do nothing)
        """Between boot.py and main.py, at power-up."""

    def interpreter(self) -> Interpreter:
        drive = self.parts.drive
        drive.cwd = drive.root
        made = Interpreter(drive, self.path, self.parts.terminal.write)
        made.factories = self.modules(made)
        return made

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        terminal = self.parts.terminal
        roomy_heap: dict[str, object] = {"mem_free": lambda: 100_000, "threshold": lambda amount=0: -1}
        return {
            **{name: functools.partial(importlib.import_module, name) for name in _HOST_MODULES},
            "array": lambda: module("array", array=_array),
            "asyncio": lambda: tasks.asyncio_module(self.cpu),
            "errno": lambda: module("errno", **ERRNO, errorcode={n: name for name, n in ERRNO.items()}),
            "gc": lambda: module(
                "gc",
                collect=self._collect,
                enable=lambda: None,
                disable=lambda: None,
                **(roomy_heap if self.platform == "pyboard" else {}),
            ),
            "io": lambda: module("io", StringIO=io.StringIO, BytesIO=io.BytesIO, **self.extras("io")),
            "micropython": lambda: module("micropython", const=const, **self.extras("micropython")),
            "os": self._os,
            "select": lambda: module("select", poll=lambda: Poll(terminal), POLLIN=POLLIN, POLLOUT=POLLOUT),
            "sys": lambda: self._sys(interpreter),
        }

    def extras(self, name: str) -> dict[str, Any]:
        """What this runtime adds to a shared module."""
        return {}

    def _collect(self) -> None:
        self.parts.ram.collect()
        self.cpu.busy(_COLLECTION_NS)
        self.cpu.touch()

    def _os(self) -> Any:
        release = ".".join(map(str, self.version))
        uname = Uname(self.sysname, self.sysname, release, release, self.parts.machine or self.machine)
        calls = ("stat", "listdir", "remove", "rename", "mkdir", "chdir", "getcwd")
        members = {name: getattr(self.parts.drive, name) for name in calls}
        return module("os", uname=lambda: uname, sync=lambda: None, sep="/", **members, **self.extras("os"))

    def _sys(self, interpreter: Interpreter) -> Any:
        def leave(code: object = None) -> None:
            raise SystemExit(code)

        terminal = self.parts.terminal
        implementation = module(
            "sys.implementation",
            name=self.runtime,
            version=(*self.version, ""),
            _machine=self.parts.machine or self.machine,
        )
        return module(
            "sys",
            implementation=implementation,
            modules=interpreter.modules,
            path=interpreter.path,
            stdin=terminal.stdin,
            stdout=terminal.stdout,
            stderr=terminal.stdout,
            **({"platform": self.platform} if self.platform else {}),
            exit=leave,
            byteorder="little",
            maxsize=2**31 - 1,
            **self.extras("sys"),
        )
