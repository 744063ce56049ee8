"""`rp2.PIO` and `rp2.StateMachine`."""

from typing import TYPE_CHECKING, Any

from ..clock import US
from ..cpu import Callback, Irq
from ..errors import os_error
from ..memory import WORD
from . import pio
from .pio_assembler import Program, encode

if TYPE_CHECKING:
    from .port import Rp2

_POLL_NS = 10 * US


def _load(block: pio.Pio, program: Program) -> int:
    """At the highest address that is free."""
    mask = (1 << len(program.words)) - 1
    for offset in range(32 - len(program.words), -1, -1):
        if not block.used & mask << offset:
            block.used |= mask << offset
            for address, word in enumerate(program.words, offset):
                block.memory[address] = word + offset if word >> 13 == pio.JMP else word
            program.offsets[block.function] = offset
            return offset
    raise os_error("ENOMEM")


class PIO:
    IN_LOW, IN_HIGH, OUT_LOW, OUT_HIGH = range(4)
    SHIFT_LEFT, SHIFT_RIGHT = 0, 1
    _port: "Rp2"

    def __init__(self, id: int, /) -> None:
        if id not in range(len(self._port.chip.pio)):
            raise ValueError("invalid PIO")
        self._block = self._port.chip.pio[id]

    def add_program(self, program: Program) -> None:
        _load(self._block, program)

    def remove_program(self, program: Program | None = None) -> None:
        block = self._block
        if program is None:
            block.used = 0
        elif block.function in program.offsets:
            block.used &= ~((1 << len(program.words)) - 1 << program.offsets.pop(block.function))
        else:
            raise ValueError("prog not in instruction memory")


class StateMachine:
    _port: "Rp2"

    def __new__(cls, id: int, /, *arguments: Any, **options: Any) -> "StateMachine":
        if not 0 <= id < 4 * len(cls._port.chip.pio):
            raise ValueError("invalid StateMachine")
        return cls._port.state_machines.setdefault(id, super().__new__(cls))

    def __init__(self, id: int, /, *arguments: Any, **options: Any) -> None:
        self._cpu, self._number = self._port.cpu, id & 3
        self._block = self._port.chip.pio[id >> 2]
        self._machine = self._block.machines[id & 3]
        if arguments or options:
            self.init(*arguments, **options)

    def init(
        self,
        program: Program,
        /,
        freq: int = -1,
        *,
        in_base: Any = None,
        set_base: Any = None,
        jmp_pin: Any = None,
        sideset_base: Any = None,
    ) -> None:
        self._cpu.touch()
        block, number = self._block, self._port.pin_number
        offset = program.offsets.get(block.function)
        if offset is None:
            offset = _load(block, program)
        divider = 256 if freq < 0 else block.system_hz * 256 // freq if freq else 65536 * 256
        if not 256 <= divider <= 65536 * 256:
            raise ValueError("freq out of range")
        set_pins = () if set_base is None else program.set_pins
        side_pins = () if sideset_base is None else program.side_pins
        config = pio.Config(
            divider=divider,
            wrap_bottom=offset + program.wrap[0],
            wrap_top=offset + program.wrap[1],
            side_count=len(side_pins),
            side_optional=bool(side_pins) and program.side_optional,
            side_base=number(sideset_base or 0),
            set_count=len(set_pins),
            set_base=number(set_base or 0),
            in_base=number(in_base or 0),
            jmp_pin=number(jmp_pin or 0),
            shift_right=program.shift_right,
        )
        self._machine.configure(config, offset)
        for base, states in ((config.set_base, set_pins), (config.side_base, side_pins)):
            for pin, state in enumerate(states, base):
                block.gpio.put(block.function, pin, out=state & 1, enable=state >> 1)
                block.gpio.select(pin, block.function)

    def active(self, *on: object) -> bool:
        self._cpu.touch()
        if on:
            self._machine.enable(bool(on[0]))
        return self._machine.enabled

    def exec(self, instruction: str | int) -> None:
        self._cpu.touch()
        config = self._machine.config
        if isinstance(instruction, str):
            instruction = encode(instruction, config.side_count, config.side_optional)
        self._machine.force(instruction)

    def put(self, value: int) -> None:
        self._cpu.touch()
        while len(self._machine.tx) == pio.FIFO_DEPTH:
            self._cpu.wait(_POLL_NS)
        self._machine.tx.append(value & WORD)
        self._machine.sync()

    def get(self) -> int:
        self._cpu.touch()
        while not self._machine.rx:
            self._cpu.wait(_POLL_NS)
        value = self._machine.rx.popleft()
        self._machine.sync()
        return value

    def rx_fifo(self) -> int:
        self._cpu.touch()
        return len(self._machine.rx)

    def tx_fifo(self) -> int:
        self._cpu.touch()
        return len(self._machine.tx)

    def irq(self, handler: Callback | None = None, trigger: int = 1, hard: bool = False) -> None:
        """A flag that was raised while there was no handler fires the new one at once."""
        self._block.handlers.pop(self._number, None)
        if handler:
            self._block.handlers[self._number] = Irq(self._cpu, self, handler, hard).fire
            self._block.check_interrupts()
        self._cpu.touch()
