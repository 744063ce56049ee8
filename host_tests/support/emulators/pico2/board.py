"""A Raspberry Pi Pico 2 that runs official MicroPython, in a Node process of its own."""

import base64
import heapq
import itertools
import json
import subprocess
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from backlightctl.build import littlefs
from backlightctl.sim.board import BusTarget, Level, PinListener
from backlightctl.sim.emulators import boot_rom, images
from backlightctl.sim.emulators.errors import Crash
from backlightctl.sim.emulators.raw_repl import RawRepl

from . import node

_PINS = {f"GP{index}": index for index in range(30)}
_FLASH_BYTES = 4 << 20
_DRIVE_START = 1 << 20
_INPUT_POLL = 0x1002C270  # mp_usbd_cdc_poll_interfaces, through which this image looks for serial input
_STRIDE_NS = 1_000_000
_GREETING_MS = 20


class EmulatedPico2(RawRepl):
    """A `Board` without I2C devices. With None for `files`, the flash is blank.

    Listeners hear of each edge with its exact time, but up to a millisecond after the board made it.
    Raises `images.ImageMissing` if Node, the emulator or the image cannot be had. After a breakpoint or a
    fault, every call that would let time pass raises `Crash`, until `boot`.
    """

    def __init__(self, files: Mapping[str, bytes] | None) -> None:
        super().__init__()
        flash = b"\xff" * _FLASH_BYTES
        if files is not None:
            flash = boot_rom.copy_uf2(flash, images.pico2_micropython().read_bytes(), boot_rom.RP2350_ARM)
            flash = flash[:_DRIVE_START] + littlefs.build(files, _FLASH_BYTES - _DRIVE_START)
        command = [node.program(), str(Path(__file__).with_name("harness.js")), str(node.package())]
        self._node = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self.close = weakref.finalize(self, self._node.communicate)  # It ends with its input.
        self._now_ns = 0
        self._levels: list[Level] = [0] * len(_PINS)
        self._listeners: list[list[PinListener]] = [[] for _ in _PINS]
        self._wiring: list[dict[str, Any]] = []  # Changes that wait for the next run
        self._calls: list[tuple[int, int, Callable[[], None]]] = []
        self._call_order = itertools.count()
        self._typed = bytearray()
        self._crash: str | None = None
        self._polled = False
        self._power_up(flash)

    @property
    def now_ns(self) -> int:
        return self._now_ns

    def watch(self, pin: str, listener: PinListener) -> None:
        self._listeners[_gpio(pin)].append(listener)
        listener(self.now_ns, self._levels[_gpio(pin)])

    def drive(self, pin: str, level: Level) -> None:
        self._wiring.append({"pin": _gpio(pin), "held": level})

    def pull_up(self, pin: str) -> None:
        self._wiring.append({"pin": _gpio(pin), "pulledUp": True})

    def attach_i2c(self, sda: str, scl: str, target: BusTarget) -> None:
        raise NotImplementedError("the emulated Pico 2 takes no I2C devices: use the simulator's")

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None:
        heapq.heappush(self._calls, (t_ns, next(self._call_order), callback))

    def boot(self, timeout_ms: float = 5_000) -> None:
        """Power up, and run until the interpreter has a serial line and first looks for input on it."""
        self._power_up(self._flash())
        deadline_ns = self.now_ns + round(timeout_ms * 1e6)
        while not self._polled:
            if self.now_ns >= deadline_ns:
                raise TimeoutError(f"the start-up scripts neither ended nor read input in {timeout_ms:g} ms")
            self._await_serial(deadline_ns)
        self.run(_GREETING_MS)

    def copy_uf2(self, uf2: bytes) -> None:
        """Drop a file on the boot ROM's drive. `boot` comes next."""
        self._power_up(boot_rom.copy_uf2(self._flash(), uf2, boot_rom.RP2350_ARM))

    def run(self, ms: float) -> None:
        """Let time pass. It ends late if a flash write has begun."""
        end_ns = self.now_ns + round(ms * 1e6)
        while self.now_ns < end_ns:
            self._await_serial(end_ns)

    def read_file(self, path: str) -> bytes:
        return littlefs.read(self._flash()[_DRIVE_START:], path)

    def _flash(self) -> bytes:
        return base64.b64decode(self._ask("flash"))

    def _power_up(self, flash: bytes) -> None:
        self._crash = None
        self._typed.clear()
        self._restarted()
        self._ask("powerUp", flash=base64.b64encode(flash).decode(), inputPoll=_INPUT_POLL)

    def _transmit(self, data: bytes) -> None:
        self._typed += data

    def _await_serial(self, deadline_ns: int) -> None:
        if self._crash:
            raise Crash(self._crash)
        while self._calls and self._calls[0][0] <= self.now_ns:
            heapq.heappop(self._calls)[2]()
        while self._wiring:
            self._ask("wire", change=self._wiring.pop(0))
        until_ns = min(deadline_ns, self.now_ns + _STRIDE_NS, *(call[0] for call in self._calls[:1]))
        typed, self._typed = self._typed, bytearray()
        self._ask("run", until=until_ns, send=base64.b64encode(typed).decode())

    def _ask(self, command: str, **arguments: Any) -> Any:
        assert self._node.stdin and self._node.stdout
        self._node.stdin.write(json.dumps({"command": command, **arguments}).encode() + b"\n")
        self._node.stdin.flush()
        if not (line := self._node.stdout.readline()):
            raise Crash(f"Node ended with status {self._node.wait()}")
        reply = json.loads(line)
        for self._now_ns, pin, level in reply["edges"]:
            if level != self._levels[pin]:
                self._levels[pin] = level
                for listener in self._listeners[pin]:
                    listener(self._now_ns, level)
        self._now_ns, self._polled = reply["now"], reply["polled"]
        self._received(base64.b64decode(reply["serial"]))
        if "error" in reply:
            self._crash = reply["error"]
            raise Crash(self._crash)
        return reply.get("result")


def _gpio(pin: str) -> int:
    if pin not in _PINS:
        raise ValueError(f"the Pico 2's pins are GP0 to GP29, not {pin!r}")
    return _PINS[pin]
