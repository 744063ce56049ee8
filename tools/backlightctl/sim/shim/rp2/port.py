"""MicroPython on the Pico and the Pico 2."""

import re
from typing import Any

from .. import i2c_target, uart
from ..clock import US
from ..cpu import Callback
from ..errors import os_error
from ..i2c import BusTimeout, Controller, Rp2Rate
from ..interpreter import Factory, Interpreter, module
from ..machine import I2CBase, MicroPython, PinBase
from ..machine_uart import Rp2Uart
from ..memory import Mem16
from ..pads import Pad
from ..port import Parts, bound
from . import errata, gpio, pin_irq, pwm
from .chip import Chip
from .dma_api import DMA
from .layout import RP2_BOARDS
from .pio_api import PIO, StateMachine
from .pio_assembler import PIOASMError, asm_pio
from .pwm_api import PWM

PIN_NAMES = [f"GP{n}" for n in range(gpio.PINS)]
_MACHINES = {"pico": "Raspberry Pi Pico with RP2040", "pico2": "Raspberry Pi Pico2 with RP2350"}


class Rp2(MicroPython):
    path = ("", ".frozen", "/lib")
    platform = sysname = "rp2"
    main_after_failed_boot = False
    timer_step_ns = US
    hard_timers_from = (1, 26)
    most_timers = 16

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts, PIN_NAMES)
        self.layout, self.machine = RP2_BOARDS[parts.board], _MACHINES[parts.board]
        self.cpu_hz = self.layout.system_hz

    def make_pad(self, name: str) -> Pad:
        return errata.make_pad(self.parts, name)

    def reset(self) -> None:
        self.stop_timers()
        self.cpu_hz = self.layout.system_hz
        pads = list(self.pads.values())
        self.chip = Chip(self.layout, self.clock, self.parts.ram, pads, errata.reporter(self.parts))
        self.dma_claims: dict[int, DMA] = {}
        self.state_machines: dict[int, StateMachine] = {}
        self.pin_irqs = pin_irq.PinIrqs(self.cpu)
        self.open_drain: set[int] = set()
        self.i2c_pins = {0: (4, 5), 1: (6, 7)}
        self.i2c_blocks: dict[int, Controller] = {}
        self.i2c_targets: dict[int, i2c_target.Rp2Driver] = {n: i2c_target.Rp2Driver(self) for n in (0, 1)}
        for block, base in enumerate(self.layout.i2c_bases):
            self.chip.add(base, I2cRegisters(self, block))
        self.uarts.clear()
        for block, base in enumerate(uart.RP2_BASES[self.layout.name]):
            self.chip.add(base, uart.Rp2Errors(self.uarts, block))
        self.parts.terminal.reset([None], systick=False)

    def soft_reset(self) -> None:
        self.stop_timers()
        for each in self.chip.pwm.slices[: self.layout.slices // 2]:
            each.write(pwm.CSR, each.read(pwm.CSR) & ~1)
        for channel in list(self.dma_claims.values()):
            channel.close()
        for block in self.chip.pio:  # the machines stop, and their pins keep their levels
            block.write(0, 0)
            block.handlers.clear()
            block.used = 0
        self.state_machines.clear()
        for target in self.i2c_targets.values():
            target.deinit()
        self.uarts.clear()
        self.pin_irqs.clear()
        self.parts.terminal.reset([None], systick=False)

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        return super().modules(interpreter) | {
            "machine": self._machine,
            "rp2": self._rp2,
        }

    def _machine(self) -> Any:
        made = self.machine_module(
            self.chip,
            Pin=bound(Pin, self),
            I2C=bound(I2C, self),
            PWM=bound(PWM, self),
            UART=bound(Rp2Uart, self),
            **i2c_target.members(self.version, self._open_target),
        )
        made.freq, made.mem16 = self._freq, Mem16(made.mem32)
        return made

    def _freq(self, *hz: int) -> int | None:
        """A new rate reaches PWM and PIO at once. It outlasts a soft reset."""
        if not hz:
            return self.cpu_hz
        self.cpu_hz = hz[0]
        for each in self.chip.pwm.slices:
            each.counter.set_source(self.cpu_hz)
        for block in self.chip.pio:
            block.set_clock(self.cpu_hz)
        self.cpu.touch()
        return None

    def _open_target(self, id: int, addr: int, *, sda: Any, scl: Any) -> i2c_target.Driver:
        self.cpu.touch()
        if id not in self.i2c_targets:
            raise ValueError(f"I2CTarget({id}) doesn't exist")
        numbers = self.pin_number(sda), self.pin_number(scl)
        for odd, name in (1, "SCL"), (0, "SDA"):
            if numbers[odd] & 3 != id << 1 | odd:
                raise ValueError(f"bad {name} pin")
        self.i2c_targets[id].open(addr, *numbers)
        for number in numbers:
            self.chip.gpio.select(number, gpio.I2C)
            self.chip.gpio.pull(number, 1)
        return self.i2c_targets[id]

    def _rp2(self) -> Any:
        members = {"DMA": bound(DMA, self)} if self.version >= (1, 22) else {}
        return module(
            "rp2",
            PIO=bound(PIO, self),
            StateMachine=bound(StateMachine, self),
            asm_pio=asm_pio,
            PIOASMError=PIOASMError,
            **members,
        )

    @staticmethod
    def pin_number(pin: Any) -> int:
        if isinstance(pin, Pin):
            return pin._number
        if isinstance(pin, str):
            if not (match := re.fullmatch(r"GP(?:IO)?([12]?\d)", "GP25" if pin == "LED" else pin)):
                raise ValueError(f'unknown named pin "{pin}"')
            return int(match[1])
        if type(pin) is not int or not 0 <= pin < gpio.PINS:
            raise ValueError("invalid pin")
        return pin


class Pin(PinBase):
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = pin_irq.FALLING, pin_irq.RISING
    ALT_I2C, ALT_PWM, ALT_SIO, ALT_PIO0, ALT_PIO1 = gpio.I2C, gpio.PWM, gpio.SIO, gpio.PIO0, gpio.PIO1
    _port: Rp2

    def __init__(self, id: Any, /, *arguments: Any, **options: Any) -> None:
        self._number = Rp2.pin_number(id)
        self._pad = self._port.chip.gpio.pads[self._number]
        if arguments or options:
            self.init(*arguments, **options)

    def __repr__(self) -> str:
        return f"Pin(GPIO{self._number})"

    def init(
        self, mode: int | None = None, pull: int | None = None, *, value: Any = None, alt: int = gpio.SIO
    ) -> None:
        """Level, direction, function, then pulls. Leaving `pull` out removes them."""
        port, number = self._port, self._number
        pins = port.chip.gpio
        port.cpu.require_power()
        level = None if value is None else int(bool(value))
        if mode == self.OPEN_DRAIN:
            port.open_drain.add(number)
            pins.put(gpio.SIO, number, out=0, enable=int(level == 0))
        elif mode is not None:
            port.open_drain.discard(number)
            if mode == self.OUT:
                pins.put(gpio.SIO, number, out=level, enable=1)
            elif mode == self.IN:
                pins.put(gpio.SIO, number, enable=0)
        if mode is not None:
            pins.select(number, alt if mode == self.ALT else gpio.SIO)
        pins.pull(number, {self.PULL_UP: 1, self.PULL_DOWN: 0}.get(pull or 0))
        port.cpu.touch()

    def irq(
        self, handler: Callback | None, trigger: int = IRQ_FALLING | IRQ_RISING, hard: bool = False
    ) -> None:
        self._port.pin_irqs.arm(self._pad, self, handler, trigger, hard)
        self._port.cpu.touch()

    def _put(self, level: int) -> None:
        if self._number in self._port.open_drain:
            self._port.chip.gpio.put(gpio.SIO, self._number, enable=1 - level)
        else:
            self._port.chip.gpio.put(gpio.SIO, self._number, out=level)


class I2cRegisters:
    """A target's registers, and the one that tells a controller's speed."""

    _LOW_COUNT = 0x20

    def __init__(self, port: Rp2, block: int) -> None:
        self._controllers, self._block = port.i2c_blocks, block
        self._target = port.i2c_targets[block].registers
        self.strobes, self.write = self._target.strobes, self._target.write

    def read(self, offset: int) -> int:
        controller = self._controllers.get(self._block)
        if offset == self._LOW_COUNT and controller and isinstance(controller.rate, Rp2Rate):
            return controller.rate.low
        return self._target.read(offset)


class I2C(I2CBase):
    _port: Rp2
    _stop_on_nack = True

    def __init__(
        self, id: int = 0, freq: int | None = None, *, scl: Any = None, sda: Any = None, timeout: Any = None
    ) -> None:
        port, self._id = self._port, id
        port.cpu.touch()
        if id not in port.i2c_pins:
            raise ValueError(f"I2C({id}) doesn't exist")
        if id in port.i2c_blocks and (freq, scl, sda, timeout) == (None,) * 4:
            return
        numbers = list(port.i2c_pins[id])
        for odd, name, pin in ((1, "SCL", scl), (0, "SDA", sda)):
            if pin is not None:
                numbers[odd] = Rp2.pin_number(pin)
                if numbers[odd] & 3 != id << 1 | odd:
                    raise ValueError(f"bad {name} pin")
        port.i2c_pins[id] = (numbers[0], numbers[1])
        pins = port.chip.gpio
        for number in reversed(numbers):
            pins.select(number, gpio.I2C)
            pins.pull(number, 1)
        rate = Rp2Rate(lambda: port.cpu_hz, freq or 400_000)
        timeout_ns = (50_000 if timeout is None else timeout) * US
        port.i2c_blocks[id] = Controller(
            port.cpu,
            port.parts.wiring,
            pins.pads[numbers[0]],
            pins.pads[numbers[1]],
            rate,
            timeout_ns,
            per_byte=False,
        )

    def __repr__(self) -> str:
        block, (sda, scl) = self._controller(), self._port.i2c_pins[self._id]
        timeout_us = block.timeout_ns // US
        return f"I2C({self._id}, freq={block.rate.nominal_hz}, scl={scl}, sda={sda}, timeout={timeout_us})"

    def _controller(self) -> Controller:
        return self._port.i2c_blocks[self._id]

    def _failure(self, error: Exception, empty: bool) -> OSError:
        return os_error("ETIMEDOUT" if isinstance(error, BusTimeout) else "ENODEV" if empty else "EIO")
