"""MicroPython on the STM32 boards."""

from dataclasses import replace
from typing import Any

from .. import i2c_target
from ..clock import MS
from ..errors import os_error
from ..i2c import BusTimeout, Controller, Stm32Rate
from ..interpreter import Factory, Interpreter, module
from ..machine import I2CBase, MicroPython, PinBase
from ..machine_uart import Stm32Uart
from ..memory import Mem32
from ..port import Parts, bound
from ..terminal import USB, UsbVcp
from . import chip, timer
from .tables import STM32_BOARDS, TIMER_BASES
from .timer_api import Timer

_SOFT_RESET, _POWER_ON = 0, 1


class Stm32(MicroPython):
    path = ("", ".frozen", "/flash", "/flash/lib")
    platform = sysname = "pyboard"
    main_after_failed_boot = True
    timer_step_ns = MS
    hard_timers_from = (1, 27)
    most_timers = None

    def __init__(self, parts: Parts) -> None:
        self.board = STM32_BOARDS[parts.board]
        super().__init__(parts, self.board.pins)
        self.machine, self.cpu_hz = self.board.machine, self.board.cpu_hz
        self._backup: dict[int, int] = {}

    def reset(self) -> None:
        self.board = STM32_BOARDS[self.parts.board]
        self.cpu_hz = self.board.cpu_hz
        self.chip = chip.Chip(self.clock, self.board, self.pads, self._backup)
        self.usb_mode: str | None = None
        self.pyb_timers: dict[int, Timer] = {}
        self.i2c_blocks: dict[int, Controller | None] = {}  # None after a timeout
        self.i2c_targets: dict[int, i2c_target.Stm32Driver] = {
            n: i2c_target.Stm32Driver(self) for n in self.board.i2c
        }
        self.chip.i2c = {chip.I2C_BASES[n]: target.registers for n, target in self.i2c_targets.items()}
        self.soft_reset()
        self.reset_cause = _POWER_ON

    def soft_reset(self) -> None:
        self.stop_timers()
        for target in self.i2c_targets.values():
            target.deinit()
        self.uarts.clear()
        while self.pyb_timers:
            self.pyb_timers.popitem()[1]._stop()
        self.parts.terminal.reset([None, USB if self.board.usb else None, None], systick=True)
        self.reset_cause = _SOFT_RESET

    def frequencies(self) -> tuple[int, ...]:
        return (
            self.cpu_hz,
            self.cpu_hz,
            self.board.apb1_hz,
            self.cpu_hz // (2 if self.cpu_hz > 10**8 else 1),
        )

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        pin = bound(Pin, self)
        pin.cpu = module("Pin.cpu", **{name: pin._named(name) for name in self.board.pins})
        pin.board = module("Pin.board", **{k: getattr(pin.cpu, v) for k, v in self.board.names.items()})
        return super().modules(interpreter) | {
            "machine": lambda: self._machine(pin),
            "pyb": lambda: module("pyb", Pin=pin, Timer=bound(Timer, self), **self._usb_members()),
            "stm": self._stm,
        }

    def _usb_members(self) -> dict[str, Any]:
        return {"USB_VCP": UsbVcp, "usb_mode": self._usb_mode} if self.board.usb else {}

    def _usb_mode(self, *mode: str) -> str | None:
        """Only the first mode after a power-up counts."""
        if not mode:
            return self.usb_mode
        self.usb_mode = self.usb_mode or mode[0]
        return None

    def boot_script_ended(self) -> None:
        self._usb_mode("VCP+MSC")

    def give_usb_address(self, address: int) -> None:
        """As a computer does when it finds the board. A reset of the bus gives 0."""
        self.chip.usb_address = address

    def _machine(self, pin: type) -> Any:
        made = self.machine_module(
            self.chip,
            Pin=pin,
            I2C=bound(I2C, self),
            UART=bound(Stm32Uart, self),
            SOFT_RESET=_SOFT_RESET,
            HARD_RESET=2,
            **i2c_target.members(self.version, self._open_target),
        )
        made.freq = self._freq
        return made

    def _freq(self, *hz: int) -> tuple[int, ...] | None:
        """Each bus keeps its divider, and a new rate reaches the timers at once."""
        if not hz:
            return self.frequencies()
        (cpu_hz,) = hz
        self.board = replace(self.board, cpu_hz=cpu_hz, apb1_hz=self.board.apb1_hz * cpu_hz // self.cpu_hz)
        self.cpu_hz = cpu_hz
        for number, each in self.chip.timers.items():
            each.set_source(self.board.timer_hz(number))
        self.cpu.touch()
        return None

    def _open_target(self, id: int, addr: int) -> i2c_target.Driver:
        self.cpu.touch()
        if id not in self.i2c_targets:
            raise ValueError(f"I2C({id}) doesn't exist")
        for name in self.board.i2c[id]:
            self.chip.configure(name, chip.ALT_OPEN_DRAIN, None, chip.I2C_ALT)
        self.i2c_targets[id].open(addr, *(self.pads[name] for name in self.board.i2c[id]))
        return self.i2c_targets[id]

    def _stm(self) -> Any:
        return module(
            "stm",
            mem32=Mem32(self.cpu, self.parts.ram, self.chip),
            **{f"TIM{n}": TIMER_BASES[n] for n in self.board.timers},
            **{f"TIM_{name}": offset for name, offset in timer.REGISTERS.items()},
            **{f"GPIO{letter}": base for letter, base in chip.GPIO_BASES.items()},
            **{f"RTC_BKP{n}R": address - chip.RTC for n, address in enumerate(chip.BACKUP)},
            GPIO_IDR=chip.IDR,
            GPIO_ODR=chip.ODR,
            GPIO_BSRR=chip.BSRR,
            RTC=chip.RTC,
            PWR=chip.PWR,
            PWR_CR=0,
        )


class Pin(PinBase):
    IN, OUT, ALT, ANALOG = chip.IN, chip.OUT, chip.ALT, chip.ANALOG
    OPEN_DRAIN, ALT_OPEN_DRAIN = chip.OPEN_DRAIN, chip.ALT_OPEN_DRAIN
    OUT_PP, OUT_OD, AF_PP, AF_OD = OUT, OPEN_DRAIN, ALT, ALT_OPEN_DRAIN
    PULL_NONE, PULL_UP, PULL_DOWN = range(3)
    _port: Stm32

    def __init__(self, id: Any, /, *arguments: Any, **options: Any) -> None:
        port = self._port
        name = id.name() if isinstance(id, Pin) else port.board.names.get(id, id)
        if name not in port.pads:
            raise ValueError(f"Pin({id}) doesn't exist")
        self._pad = port.pads[name]
        if arguments or options:
            self.init(*arguments, **options)

    @classmethod
    def _named(cls, name: str) -> "Pin":
        pin = cls.__new__(cls)
        pin._pad = cls._port.pads[name]
        return pin

    def __repr__(self) -> str:
        return f"Pin(Pin.cpu.{self.name()})"

    def name(self) -> str:
        return self._pad.name

    def pin(self) -> int:
        return int(self.name()[1:])

    def port(self) -> int:
        return ord(self.name()[0]) - ord("A")

    def gpio(self) -> int:
        return chip.GPIO_BASES[self.name()[0]]

    def mode(self) -> int:
        return self._port.chip.pins[self.name()].mode

    def af(self) -> int:
        return self._port.chip.pins[self.name()].alt

    def af_list(self) -> list[Any]:
        """Only the timers are listed."""
        names = [f"AF{each.alt}_TIM{each.timer}" for each in self._port.board.outputs[self.name()]]
        return [module("PinAF", name=name.__str__) for name in names]

    def init(
        self, mode: int, pull: int | None = None, af: int = -1, *, value: Any = None, alt: int = -1
    ) -> None:
        """The level comes before the mode."""
        if mode not in (self.IN, self.OUT, self.ALT, self.ANALOG, self.OPEN_DRAIN, self.ALT_OPEN_DRAIN):
            raise ValueError(f"invalid pin mode: {mode}")
        if pull not in (None, 0, 1, 2):
            raise ValueError(f"invalid pin pull: {pull}")
        alt = af if alt == -1 else alt
        if mode in (self.ALT, self.ALT_OPEN_DRAIN) and not 0 <= alt < 16:
            raise ValueError(f"invalid pin af: {alt}")
        self._port.cpu.require_power()
        if value is not None:
            self._put(int(bool(value)))
        self._port.chip.configure(self.name(), mode, (None, 1, 0)[pull or 0], alt)
        self._port.cpu.touch()

    def _put(self, level: int) -> None:
        self._port.chip.put(self.name(), level)


class I2C(I2CBase):
    _port: Stm32
    _stop_on_nack = False

    def __init__(
        self, id: int, *, scl: Any = None, sda: Any = None, freq: int = 400_000, timeout: int = 50_000
    ) -> None:
        port, self._id = self._port, id
        port.cpu.touch()
        if id not in port.board.i2c:
            raise ValueError(f"I2C({id}) doesn't exist")
        if scl is not None or sda is not None:
            raise ValueError("explicit choice of scl/sda is not implemented")
        for name in port.board.i2c[id]:
            port.chip.configure(name, chip.ALT_OPEN_DRAIN, 1, chip.I2C_ALT)
        data, clock = (port.pads[name] for name in port.board.i2c[id])
        rate, timeout_ns = Stm32Rate(lambda: port.frequencies()[2], freq), -(-timeout // 1000) * MS
        self._timeout_ns = timeout_ns
        port.i2c_blocks[id] = Controller(
            port.cpu, port.parts.wiring, data, clock, rate, timeout_ns, per_byte=True
        )

    def __repr__(self) -> str:
        block, (sda, scl) = self._port.i2c_blocks[self._id], self._port.board.i2c[self._id]
        return f"I2C({self._id}, scl={scl}, sda={sda}, freq={block.rate.nominal_hz if block else 0})"

    def _controller(self) -> Controller:
        if controller := self._port.i2c_blocks[self._id]:
            return controller
        self._port.cpu.busy(self._timeout_ns)
        raise BusTimeout

    def _failure(self, error: Exception, empty: bool) -> OSError:
        """After a timeout the block has lost its clock settings, until it is constructed again."""
        if isinstance(error, BusTimeout):
            self._port.i2c_blocks[self._id] = None
            return os_error("ETIMEDOUT")
        return os_error("ENODEV")
