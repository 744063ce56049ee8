"""One RP2040 from a reset to the next: rp2040py's, with the corrected blocks in place."""

import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rp2040py.clock.simulation_clock import SimulationClock
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals import reset
from rp2040py.rp2040 import RP2040

from backlightctl.sim.board import BusTarget
from backlightctl.sim.i2c_target.host import Block

from ..errors import Crash
from .bus import Bus
from .corrections.core import Cpu, Resets, Sio, Timer
from .corrections.dma import Dma
from .corrections.i2c import I2c
from .corrections.pads import FUNC_I2C, Pad, Wire
from .corrections.pio import Pio
from .corrections.pwm import Pwm
from .corrections.uart import FUNC_UART, Uart
from .corrections.usb import SerialHost, Usb
from .memory import Memory

FLASH_BYTES = 2 << 20

_FAULTS = ("not 32 bit aligned", "invalid memory address", "undefined address", "is not implemented yet")


class _Log:
    """rp2040py warns of each register that it lacks, and the interpreters touch many on the way up.

    It also only warns, and carries on, where the silicon takes a hard fault.
    """

    def __init__(self, crash: Callable[[str], None]) -> None:
        self._crash = crash

    def debug(self, component: str, message: str) -> None:
        pass

    info = debug

    def warning(self, component: str, message: str) -> None:
        if component in ("RP2040", "CortexM0Core") and any(fault in message for fault in _FAULTS):
            self._crash(f"a fault ({message})")

    def error(self, component: str, message: str) -> None:
        raise RuntimeError(f"{component}: {message}")


class Chip:
    """Held in reset until `start`. It is also the simulator object that rp2040py's batch loop expects."""

    def __init__(
        self, now_ns: int, flash: bytes, wires: Sequence[Wire], on_serial: Callable[[bytes], None]
    ) -> None:
        self.clock = SimulationClock()
        self.clock.tick(now_ns)
        self._cause: str | None = None  # of a crash
        self.stopped = False
        self._stop_alarm = self.clock.create_alarm(self.stop)

        mcu: Any = RP2040(self.clock)
        self.rp2040 = mcu
        mcu.simulator = self
        mcu.logger = _Log(self._crash)
        mcu.bootrom[: len(BOOTROM_B1)] = array.array("I", BOOTROM_B1)
        mcu.flash[:FLASH_BYTES] = flash
        mcu.core.reset()
        mcu.core.waiting = True
        mcu.on_break = lambda code: self._crash("a breakpoint or a panic")
        mcu.memory = Memory(mcu)

        self.cpu = Cpu(mcu)
        self.pads = mcu.gpio[:] = [Pad(mcu, index, wire) for index, wire in enumerate(wires)]
        mcu.sio = Sio(mcu)
        levels, mcu.dma = mcu.dma.dreq, Dma(mcu)
        mcu.dma.dreq = levels
        mcu.pwm = Pwm(mcu)
        mcu.timer = Timer(mcu, "TIMER")
        mcu.timer.reset()
        mcu.usb_ctrl = Usb(mcu)
        self.serial = SerialHost(mcu.usb_ctrl, on_serial)
        self._i2c = [I2c(mcu, self.cpu, index) for index in (0, 1)]
        self._uarts = mcu.uart[:] = [Uart(mcu, self.cpu, index) for index in (0, 1)]
        mcu.pio_blocks, mcu.pio = mcu.pio, []  # the batch loop steps whatever is in `pio`
        self._pio = [Pio(mcu, block) for block in mcu.pio_blocks]
        for pad in self.pads:
            pad.before_input = partial(self._before_input, 1 << pad.index)

        blocks = {
            0x40034: (self._uarts[0], reset.RESET_UART0),
            0x40038: (self._uarts[1], reset.RESET_UART1),
            0x40044: (self._i2c[0], reset.RESET_I2C0),
            0x40048: (self._i2c[1], reset.RESET_I2C1),
            0x40050: (mcu.pwm, reset.RESET_PWM),
            0x50000: (mcu.dma, reset.RESET_DMA),
            0x50200: (self._pio[0], reset.RESET_PIO0),
            0x50300: (self._pio[1], reset.RESET_PIO1),
        }
        mcu.resets = Resets(mcu, {bit: block.reset for block, bit in blocks.values()})
        mcu.peripherals.update({page: block for page, (block, _) in blocks.items()})
        mcu.peripherals.update({0x4000C: mcu.resets, 0x40054: mcu.timer, 0x50110: mcu.usb_ctrl})

    @property
    def now_ns(self) -> int:
        return int(self.clock.nanos)

    @property
    def flash(self) -> bytes:
        return bytes(self.rp2040.flash[:FLASH_BYTES])

    def attach_i2c(self, sda: int, scl: int, target: BusTarget) -> None:
        buses = self._i2c[sda >> 1 & 1].buses
        bus = next((bus for bus in buses if (bus.sda.index, bus.scl.index) == (sda, scl)), None)
        if bus is None:
            bus = Bus(self.pads[sda], self.pads[scl], lambda: self.now_ns)
            buses.append(bus)
        bus.targets.append(target)

    def i2c_target(self, sda: int, scl: int) -> Block | None:
        routed = self.pads[sda].function == self.pads[scl].function == FUNC_I2C
        return self._i2c[sda >> 1 & 1].target if routed else None

    def uart(self, tx: int, rx: int) -> Uart | None:
        routed = self.pads[tx].function == self.pads[rx].function == FUNC_UART
        return self._uarts[tx + 4 >> 3 & 1] if routed else None

    def start(self) -> None:
        self.rp2040.leave_reset()
        self.rp2040.core.waiting = False
        for pad in self.pads:
            pad.check_for_updates()

    def stop(self) -> None:
        """End `run_until` after this instruction."""
        self.stopped = True

    def run_until(self, t_ns: int) -> None:
        """Run until that time or `stop`. An instruction that has begun is finished."""
        if self._cause:
            raise Crash(self._cause)
        self.stopped = False
        self._stop_alarm.schedule(max(0, t_ns - self.clock.nanos))
        while not self.stopped:
            execute_batch(self, 1)  # type: ignore[arg-type]
        self._stop_alarm.cancel()

    def _before_input(self, pin_bit: int) -> None:
        for pio in self._pio:
            if pio.sensed & pin_bit:
                pio.before_input()

    def _crash(self, cause: str) -> None:
        self._cause = f"the processor hit {cause} at {self.rp2040.core.pc - 2:#010x}"
        raise Crash(self._cause)
