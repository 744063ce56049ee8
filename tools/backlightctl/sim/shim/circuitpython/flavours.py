"""CircuitPython's raspberrypi and stm ports."""

from abc import abstractmethod
from dataclasses import replace

from ..clock import MS
from ..counter import Counter
from ..i2c import Controller, Rp2Rate, Stm32Rate
from ..interpreter import Factory, Interpreter, module
from ..pads import Pad
from ..port import Parts, bound
from ..rp2 import errata
from ..rp2.gpio import PINS
from ..rp2.layout import RP2_BOARDS
from ..stm32.tables import STM32_BOARDS
from .memorymap import AddressRange
from .nvm import Nvm
from .port import CircuitPython
from .pwmio import Rp2PWMOut, SharedTimer, StmPWMOut
from .rotaryio import IncrementalEncoder
from .rp2pio import Pools, StateMachine
from .uart import with_uarts

_RP2_IDENTITIES = {
    "pico": ("raspberry_pi_pico", "Raspberry Pi Pico", "rp2040"),
    "pico2": ("raspberry_pi_pico2", "Raspberry Pi Pico 2", "rp2350a"),
}
_STM_IDENTITIES = {
    "pyboard": ("pyboard_v11", "PyboardV1_1", "STM32F405RG"),
    "blackpill": ("stm32f411ce_blackpill", "stm32f411ce-blackpill", "STM32F411CE"),
    "nucleo": ("nucleo_f446re", "NUCLEO F446RE", "STM32F446xx"),
}
# Each block's SDA and SCL pins. These tables, and the Black Pill's APB1 clock, differ from MicroPython's.
_STM_I2C = {
    "pyboard": (("B7 B9", "B6 B8"), ("B11", "B10"), ("C9", "A8")),
    "blackpill": (("B7 B9", "B6 B8"), ("B9 B3", "B10"), ("B4 B8", "A8")),
    "nucleo": (("B7", "B6"), ("B3", "B10"), ("B4", "A8")),
}
_BLACKPILL_APB1_HZ = 48_000_000


class _Flavour(CircuitPython):
    def reset(self) -> None:
        super().reset()
        self._timers: dict[int, SharedTimer] = {}

    def timer(self, number: int) -> SharedTimer:
        if number not in self._timers:
            self._timers[number] = SharedTimer(Counter(self.clock, self._timer_hz(number), 4))
        return self._timers[number]

    @abstractmethod
    def _timer_hz(self, number: int) -> int: ...


class CircuitPythonRp2(_Flavour):
    pwm_class = Rp2PWMOut

    def __init__(self, parts: Parts) -> None:
        board_names = {f"GP{n}": f"GP{n}" for n in range(PINS - 1)} | {"LED": "GP25"}
        super().__init__(parts, {f"GP{n}": f"GPIO{n}" for n in range(PINS)}, board_names)
        self.nvm = Nvm(parts.drive.flash)
        self.layout = RP2_BOARDS[parts.board]
        self.board_id, name, self.sysname = _RP2_IDENTITIES[parts.board]
        self.platform, self.machine = self.layout.name, f"{name} with {self.sysname}"
        self.cpu_hz = self.layout.system_hz

    def modules(self, interpreter: Interpreter) -> dict[str, Factory]:
        return super().modules(interpreter) | {
            "rotaryio": lambda: module("rotaryio", IncrementalEncoder=bound(IncrementalEncoder, self)),
            "rp2pio": lambda: module("rp2pio", StateMachine=bound(StateMachine, self)),
            "memorymap": lambda: module(
                "memorymap", AddressRange=with_uarts(bound(AddressRange, self), self)
            ),
        }

    def make_pad(self, name: str) -> Pad:
        return errata.make_pad(self.parts, name)

    def reset(self) -> None:
        super().reset()
        self.cpu_hz = self.layout.system_hz
        self.pools = Pools(len(self.layout.pio_bases), self.layout.dma_channels)
        for pad in self.pads.values():
            pad.configure(None, 0)

    def set_frequency(self, hz: int) -> None:
        self.cpu_hz = hz
        for each in self._timers.values():
            each.counter.set_source(hz)

    def _timer_hz(self, number: int) -> int:
        return self.cpu_hz

    def i2c_block(self, sda: Pad, scl: Pad) -> int | None:
        data, clock = int(sda.name[2:]) & 3, int(scl.name[2:]) & 3
        return data >> 1 if (data, clock) in ((0, 1), (2, 3)) else None

    def i2c_controller(self, sda: Pad, scl: Pad, frequency: int) -> Controller:
        rate = Rp2Rate(lambda: self.cpu_hz, frequency)
        return Controller(self.cpu, self.parts.wiring, sda, scl, rate, 1000 * MS, per_byte=False)


class CircuitPythonStm(_Flavour):
    platform, sysname = None, "stm32f4"
    pwm_class = StmPWMOut

    def __init__(self, parts: Parts) -> None:
        board = STM32_BOARDS[parts.board]
        if parts.board == "blackpill":
            board = replace(board, apb1_hz=_BLACKPILL_APB1_HZ)
        if parts.board != "pyboard":
            # The F446 has the F411's table, which leaves A5 out and cannot reach TIM10 or TIM11.
            outputs = STM32_BOARDS["blackpill"].outputs
            more = {pin: board.outputs[pin][:1] for pin in ("C6", "C7", "C8", "C9") if pin in board.pins}
            table = {pin: tuple(o for o in outputs.get(pin, ()) if o.timer < 10) for pin in board.pins}
            board = replace(board, outputs=table | more | {"A5": ()})
        self.board = board
        super().__init__(parts, {pin: f"P{pin[0]}{int(pin[1:]):02}" for pin in board.pins}, board.names)
        self.board_id, name, processor = _STM_IDENTITIES[parts.board]
        self.machine = f"{name} with {processor}"
        self.cpu_hz = board.cpu_hz
        self.has_json = parts.board != "nucleo"

    def _timer_hz(self, number: int) -> int:
        return self.board.timer_hz(number)

    def i2c_block(self, sda: Pad, scl: Pad) -> int | None:
        for block, (data, clock) in enumerate(_STM_I2C[self.parts.board], 1):
            if sda.name in data.split() and scl.name in clock.split():
                return block
        return None

    def i2c_controller(self, sda: Pad, scl: Pad, frequency: int) -> Controller:
        rate = Stm32Rate(lambda: self.board.apb1_hz, frequency)
        return Controller(self.cpu, self.parts.wiring, sda, scl, rate, 500 * MS, per_byte=False)
