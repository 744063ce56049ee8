"""The emulated Black Pill as a `Board`."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from backlightctl.sim.board import BusTarget, Level, PinListener
from backlightctl.sim.emulators.images import blackpill_micropython
from backlightctl.sim.emulators.raw_repl import RawRepl
from backlightctl.sim.i2c_target.host import Block

from . import drive
from .chip import Chip
from .clock import CPU_HZ, to_cycles
from .gpio import split_pin
from .nvic import IRQ0, PENDSV, SYSTICK
from .timer import TIMERS
from .usart2 import Usart2

INTERRUPTS = {"SysTick": SYSTICK, "PendSV": PENDSV} | {f"TIM{n}": IRQ0 + t.irq for n, t in TIMERS.items()}
BOOT_TIMEOUT_MS = 10_000

# Instructions for each item of `sum(range(n))`. The total becomes a long integer after SMALL_ITEMS.
SMALL_ITEMS, SMALL_ITEM_COST, LONG_ITEM_COST = 46_341, 91, 618


class InterruptCost(NamedTuple):
    calls: int
    instructions: int


class EmulatedBlackPill(RawRepl):
    """`files` go under /flash, and the REPL is on USART1. Raises ImageMissing.

    Every instruction takes one cycle at 96 MHz; interrupt entry, serial bytes and flash operations take
    none. The silicon is slower, so this shows order and register values but not true timing.
    There is no model of USB, pin interrupts, the watchdog, the ADC or `machine.freq()` changes.
    """

    def __init__(self, files: Mapping[str, bytes]) -> None:
        super().__init__()
        self._chip = Chip(blackpill_micropython(), drive.build(files), self._restarted)
        self._powered = False

    @property
    def now_ns(self) -> int:
        return self._chip.clock.now_ns

    @property
    def instructions(self) -> int:
        """Executed so far. Sleeping, and waiting for the I2C block, add time but no instructions.

        An event that falls inside an IT block can leave the count one short.
        """
        return self._chip.cpu.instructions

    def interrupt_cost(self, name: str) -> InterruptCost:
        """Running totals for a handler such as "TIM11" or "SysTick", less the handlers that interrupt it."""
        if name not in INTERRUPTS:
            raise ValueError(f"{name!r} is not one of {', '.join(INTERRUPTS)}")
        cpu, exception = self._chip.cpu, INTERRUPTS[name]
        return InterruptCost(cpu.handler_calls[exception], cpu.handler_instructions[exception])

    def watch(self, pin: str, listener: PinListener) -> None:
        self._chip.pins.watch(pin, listener)

    def drive(self, pin: str, level: Level) -> None:
        split_pin(pin)
        self._chip.pins.outside[pin] = level

    def pull_up(self, pin: str) -> None:
        split_pin(pin)
        self._chip.pins.rests_high.add(pin)
        self._chip.pins.report()

    def attach_i2c(self, sda: str, scl: str, target: BusTarget) -> None:
        for bus in self._chip.buses:
            if sda in bus.spec.sda and scl in bus.spec.scl:
                bus.targets.append((sda, scl, target))
                self._chip.pins.pulled_up |= {sda, scl}
                return
        raise ValueError(f"no I2C block has SDA on {sda} and SCL on {scl}")

    def i2c_target(self, sda: str, scl: str) -> Block | None:
        """What a `Host` on these pins talks to."""
        return next(filter(None, (bus.as_target(sda, scl) for bus in self._chip.buses)), None)

    def uart(self, tx: str, rx: str) -> Usart2 | None:
        """What a `SerialHost` on these pins talks to."""
        return self._chip.usart2.on_pins(tx, rx)

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None:
        self._chip.clock.call_at(to_cycles(t_ns), callback)

    def boot(self) -> None:
        self._chip.power_on()
        self._powered = True
        usart = self._chip.usart
        self._run_until(self.now_ns + BOOT_TIMEOUT_MS * 1e6, usart.awaits_input)
        if not usart.awaits_input():
            raise TimeoutError(f"the start-up scripts neither ended nor read input in {BOOT_TIMEOUT_MS} ms")

    def run(self, ms: float) -> None:
        self._run_until(self.now_ns + ms * 1e6, lambda: False)

    def block(self, ms: float) -> None:
        """Spend about this long in one call into the runtime, during which no soft callback runs."""
        cycles = ms * CPU_HZ / 1000
        small = min(SMALL_ITEMS, cycles / SMALL_ITEM_COST)
        items = round(small + (cycles - small * SMALL_ITEM_COST) / LONG_ITEM_COST)
        self.exec(f"sum(range({items}))", timeout_ms=10 * ms + 1000)

    def read_file(self, path: str) -> bytes:
        return drive.read(bytes(self._chip.nor_flash.memory[: drive.SIZE]), path)

    def _transmit(self, data: bytes) -> None:
        self._chip.usart.feed(data)

    def _await_serial(self, deadline_ns: int) -> None:
        if not self._powered:
            raise RuntimeError("the board has no power: call boot() first")
        self._run_until(deadline_ns, lambda: bool(self._chip.usart.outgoing))

    def _run_until(self, t_ns: float, done: Callable[[], bool]) -> None:
        if not self._powered:
            self._chip.clock.advance(max(self._chip.clock.now, to_cycles(t_ns)))
            return
        self._chip.run(to_cycles(t_ns), done)
        self._received(bytes(self._chip.usart.outgoing))
        self._chip.usart.outgoing.clear()
