"""A Raspberry Pi Pico that runs an official interpreter image."""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

from backlightctl.sim.board import BusTarget, Level, PinListener
from backlightctl.sim.i2c_target.host import Block

from .. import boot_rom
from ..raw_repl import RawRepl
from .chip import FLASH_BYTES, Chip
from .corrections import adc, pads
from .corrections.core import CYCLE_NS
from .corrections.uart import Uart
from .runtimes import DEFAULTS, RUNTIMES

_PINS = {f"GP{index}": index for index in range(pads.COUNT)}
_LED = 25
_SAFE_MODE_SKIP_MS = 995
_SUM_CHUNK = 40_000  # the longest range whose sum is a small integer, and so allocates nothing


class EmulatedPico(RawRepl):
    """A `Board`. It runs in the caller's thread, and the same calls always give the same edges.

    `release` is the interpreter's, such as "1.25.0", and by default the one in `DEFAULTS`.
    With None for `files`, the flash is blank.
    Raises `images.ImageMissing` if its image cannot be had. After a breakpoint or a fault, every call that
    would let time pass raises `Crash`, until `boot`.
    """

    def __init__(
        self, files: Mapping[str, bytes] | None, runtime: str = "micropython", release: str | None = None
    ) -> None:
        if runtime not in RUNTIMES:
            raise ValueError(f"runtime must be one of {', '.join(RUNTIMES)}, not {runtime!r}")
        releases = RUNTIMES[runtime]
        release = release or DEFAULTS[runtime]
        if release not in releases:
            raise ValueError(f"release must be one of {', '.join(releases)}, not {release!r}")
        super().__init__()
        self.runtime, self.release = runtime, release
        self._runtime = releases[release]
        self._wires = [pads.Wire() for _ in _PINS]
        self._voltages: dict[int, Callable[[], float]] = {}
        self._targets: list[tuple[int, int, BusTarget]] = []
        self._calls: list[tuple[int, int, Callable[[], None]]] = []
        self._call_order = itertools.count()
        self._earlier_cycles = 0
        self._powered = self._running = self._watchdog_fired = False
        self._new_chip(0, b"\xff" * FLASH_BYTES if files is None else self._runtime.flash(files))

    @property
    def now_ns(self) -> int:
        return self._chip.now_ns

    @property
    def busy_cycles(self) -> int:
        """The cycles that the processor has not slept through. A second has 125 million."""
        return self._earlier_cycles + self._chip.cpu.busy_cycles

    @property
    def compare_writes(self) -> int:
        """How often a PWM compare register has been written since the last power-up."""
        return int(self._chip.rp2040.pwm.compare_writes)

    def watch(self, pin: str, listener: PinListener) -> None:
        wire = self._wires[_gpio(pin)]
        wire.listeners.append(listener)
        listener(self.now_ns, wire.level)

    def drive(self, pin: str, level: Level) -> None:
        if level not in (0, 1, None):
            raise ValueError(f"a level is 0, 1 or None, not {level!r}")
        self._wires[_gpio(pin)].held = None if level is None else int(level)
        self._rewired(_gpio(pin))

    def drive_analog(self, pin: str, volts: Callable[[], float]) -> None:
        self._voltages[_gpio(pin)] = volts

    def pull_up(self, pin: str) -> None:
        wire = self._wires[_gpio(pin)]
        wire.rests_high = True
        if self._powered:
            self._rewired(_gpio(pin))
        else:
            wire.report(self.now_ns, 1)

    def attach_i2c(self, sda: str, scl: str, target: BusTarget) -> None:
        data, clock = _gpio(sda), _gpio(scl)
        if data % 2 or clock % 4 != data % 4 + 1:
            raise ValueError(f"no I2C block has SDA on {sda} and SCL on {scl}")
        self._targets.append((data, clock, target))
        self._chip.attach_i2c(data, clock, target)
        for index in (data, clock):
            self._wires[index].pulled_up = True
            self._rewired(index)

    def i2c_target(self, sda: str, scl: str) -> Block | None:
        """What a `Host` on these pins talks to."""
        return self._chip.i2c_target(_gpio(sda), _gpio(scl))

    def uart(self, tx: str, rx: str) -> Uart | None:
        """What a `SerialHost` on these pins talks to."""
        return self._chip.uart(_gpio(tx), _gpio(rx))

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None:
        heapq.heappush(self._calls, (t_ns, next(self._call_order), callback))
        self._await_call()

    def boot(self, timeout_ms: float = 5_000) -> None:
        """Power up, and run until the interpreter has a serial line and first looks for input on it.

        Raises TimeoutError, with the board still running, if a start-up script does neither in time.
        """
        self._check_not_running()
        self._powered = True
        self._restart()
        deadline_ns = self.now_ns + _ns(timeout_ms)
        if self.runtime == "circuitpython":
            self._skip_start_up_waits(deadline_ns)
        polled = False

        def on_call(core: Any, _indirect: bool) -> None:
            nonlocal polled
            if core.pc == self._runtime.input_poll and self._chip.serial.dtr:
                polled = True
                self._chip.stop()

        try:
            while not polled and self.now_ns < deadline_ns:
                self._chip.cpu.trace_calls(on_call)
                self._await_serial(deadline_ns)
        finally:
            self._chip.cpu.trace_calls(None)
        if not polled:
            raise TimeoutError(f"the start-up scripts neither ended nor read input in {timeout_ms:g} ms")
        self.run(self._runtime.greeting_ms)

    def copy_uf2(self, uf2: bytes) -> None:
        """Drop a file on the boot ROM's drive. `boot` comes next."""
        self._check_not_running()
        self._new_chip(self.now_ns, boot_rom.copy_uf2(self._chip.flash, uf2, boot_rom.RP2040))

    def run(self, ms: float) -> None:
        """Let time pass. It can end a few cycles late, since an instruction that has begun is finished."""
        end_ns = self.now_ns + _ns(ms)
        while self.now_ns < end_ns:
            self._await_serial(end_ns)

    def stall(self, ms: float) -> None:
        """Hold up the processor and its interrupts, as a flash write does. PWM, DMA and PIO carry on."""
        ns = _ns(ms)
        self._check_not_running()
        while self._chip.rp2040.core.ipsr:  # a flash write never begins inside an interrupt handler
            self.run(0.001)
        self._chip.cpu.end_spin()
        self._running = True
        try:
            self._chip.clock.tick(ns)
        finally:
            self._running = False
        self._earlier_cycles += ns // CYCLE_NS

    def block(self, ms: float) -> None:
        """Spend about that long in one call into the runtime. Only hard interrupts run meanwhile."""
        steps = _ns(ms) // self._runtime.sum_step_ns
        chunks = max(1, math.ceil(steps / _SUM_CHUNK))
        self.exec(f"sum(map(sum, [range({steps // chunks})] * {chunks}))", 10_000 + 2 * ms)

    def read_memory(self, address: int, size: int) -> bytes:
        """RAM, flash or registers, read in aligned words. Reading some registers changes them."""
        words = range(address & ~3, address + size, 4)
        data = b"".join(self._chip.rp2040.memory.read_uint32(word).to_bytes(4, "little") for word in words)
        return data[address & 3 :][:size]

    def read_file(self, path: str) -> bytes:
        return self._runtime.read_drive(self._chip.flash[self._runtime.drive_start :], path)

    def set_reading(self, reading: bool) -> None:
        """Whether the host, which keeps the port open, takes what the board sends."""
        self._chip.serial.set_reading(reading)

    def _transmit(self, data: bytes) -> None:
        self._chip.serial.send(data)

    def _await_serial(self, deadline_ns: int) -> None:
        self._check_not_running()
        self._running = True
        try:
            self._chip.run_until(deadline_ns)
        finally:
            self._running = False
        if self._watchdog_fired:
            self._restart(by_watchdog=True)

    def _check_not_running(self) -> None:
        if self._running:
            raise RuntimeError("a listener or a callback cannot make time pass")

    def _new_chip(self, now_ns: int, flash: bytes) -> None:
        self._chip = chip = Chip(now_ns, flash, self._wires, self._on_serial)
        chip.rp2040.watchdog.on_watchdog_trigger = self._on_watchdog
        adc.connect(chip.rp2040.adc, self._voltages)
        for wiring in self._targets:
            chip.attach_i2c(*wiring)
        self._call_alarm = chip.clock.create_alarm(self._make_call)
        self._await_call()

    def _restart(self, by_watchdog: bool = False) -> None:
        old = self._chip
        self._earlier_cycles += old.cpu.busy_cycles
        self._watchdog_fired = False
        self._new_chip(old.now_ns, old.flash)
        if by_watchdog:  # RAM, and the watchdog's note of the cause, come through
            before, after = old.rp2040, self._chip.rp2040
            after.sram[:] = before.sram
            after.watchdog.scratch_data = before.watchdog.scratch_data
            after.watchdog._reason = before.watchdog._reason
        self._restarted()
        self._chip.start()

    def _skip_start_up_waits(self, deadline_ns: int) -> None:
        """CircuitPython starts by polling the clock: for 200 ms, then for a second while it blinks the LED.

        The processor is stalled through most of both, which keeps their length. No user code has run yet.
        """
        while self.now_ns < deadline_ns:
            self.run(0.2)
            if self._chip.pads[_LED].function == pads.FUNC_SIO:
                break
            self.stall(5)
        self.run(0.5)
        self.stall(_SAFE_MODE_SKIP_MS)

    def _rewired(self, index: int) -> None:
        if self._powered:
            self._chip.pads[index].check_for_updates()

    def _on_serial(self, data: bytes) -> None:
        self._received(data)
        self._chip.stop()

    def _on_watchdog(self) -> None:
        self._watchdog_fired = True
        self._chip.stop()

    def _await_call(self) -> None:
        if self._calls:
            self._call_alarm.schedule(max(0, self._calls[0][0] - self._chip.clock.nanos))

    def _make_call(self) -> None:
        callback = heapq.heappop(self._calls)[2]
        self._await_call()
        callback()


def _gpio(pin: str) -> int:
    if pin not in _PINS:
        raise ValueError(f"the Pico's pins are GP0 to GP{pads.COUNT - 1}, not {pin!r}")
    return _PINS[pin]


def _ns(ms: float) -> int:
    if not 0 <= ms < math.inf:
        raise ValueError(f"a time must be 0 ms or more, not {ms!r}")
    return round(ms * 1e6)
