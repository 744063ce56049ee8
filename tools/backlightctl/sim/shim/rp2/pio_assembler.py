"""`rp2.asm_pio`: from a function of assembly calls to instruction words."""

import functools
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..errors import NotModelled
from . import pio

PinStates = int | tuple[int, ...] | None
"""For each pin, bit 1 is its direction and bit 0 its level."""

_PIN, _NOBLOCK, _BLOCK, _CONDITIONAL = 6, 1, 2, 4
_NAMES = {
    **{"pins": pio.PINS, "x": pio.X, "y": pio.Y, "null": pio.NULL, "pindirs": pio.PINDIRS},
    **{"pc": pio.PC, "status": 5, "isr": pio.ISR, "osr": pio.OSR, "gpio": 0},
    **{"not_x": 1, "x_dec": 2, "not_y": 3, "y_dec": 4, "x_not_y": 5, "pin": _PIN, "not_osre": 7},
    **{"noblock": _NOBLOCK, "block": _BLOCK, "iffull": _CONDITIONAL, "ifempty": _CONDITIONAL, "clear": 4},
    "invert": lambda source: source | 8,
    "reverse": lambda source: source | 16,
    "rel": lambda index: index | 16,
}


class PIOASMError(Exception):
    pass


@dataclass
class Instruction:
    word: int
    label: object = None
    side_value: int | None = None
    cycles: int = 0

    def side(self, value: int) -> "Instruction":
        self.side_value = value
        return self

    def delay(self, cycles: int) -> "Instruction":
        self.cycles = cycles
        return self

    __getitem__ = delay

    def encode(self, side_count: int, optional: bool) -> int:
        delay_bits = 5 - side_count - optional
        if self.cycles >> delay_bits:
            raise PIOASMError("delay too large")
        if self.side_value is None:
            return self.word | self.cycles << 8
        if self.side_value >> side_count or not side_count:
            raise PIOASMError("sideset too large" if side_count else "no sideset")
        return self.word | optional << 12 | (self.side_value << delay_bits | self.cycles) << 8


@dataclass
class Listing:
    """Its public methods are the assembly language."""

    instructions: list[Instruction] = field(default_factory=list)
    labels: dict[object, int] = field(default_factory=dict)
    bottom: int = 0
    top: int | None = None

    def _names(self) -> dict[str, Any]:
        calls = {name: getattr(self, name) for name in vars(Listing) if not name.startswith("_")}
        return {"__builtins__": {"range": range}, **_NAMES, **calls}

    def _add(self, operation: int, middle: int, operand: int = 0, label: object = None) -> Instruction:
        self.instructions.append(Instruction(operation << 13 | middle << 5 | operand, label))
        return self.instructions[-1]

    def label(self, name: object) -> None:
        if name in self.labels:
            raise PIOASMError(f"duplicate label {name}")
        self.labels[name] = len(self.instructions)

    def wrap_target(self) -> None:
        self.bottom = len(self.instructions)

    def wrap(self) -> None:
        self.top = len(self.instructions) - 1

    def jmp(self, condition: Any, label: object = None) -> Instruction:
        return (
            self._add(pio.JMP, 0, 0, condition) if label is None else self._add(pio.JMP, condition, 0, label)
        )

    def wait(self, polarity: int, source: Any, index: int) -> Instruction:
        return self._add(pio.WAIT, polarity << 2 | {0: 0, _PIN: 1}.get(source, 2), index)

    def in_(self, source: int, count: int) -> Instruction:
        raise NotModelled("the PIO instruction in")

    def out(self, target: int, count: int) -> Instruction:
        if not 0 < count <= 32:
            raise PIOASMError(f"invalid bit count {count}")
        return self._add(pio.OUT, target, count & 31)

    def push(self, *flags: int) -> Instruction:
        return self._add(pio.PUSH_PULL, (_CONDITIONAL in flags) << 1 | (_NOBLOCK not in flags))

    def pull(self, *flags: int) -> Instruction:
        return self._add(pio.PUSH_PULL, 4 | (_CONDITIONAL in flags) << 1 | (_NOBLOCK not in flags))

    def mov(self, target: int, source: int) -> Instruction:
        return self._add(pio.MOV, target, source)

    def nop(self) -> Instruction:
        return self.mov(pio.Y, pio.Y)

    def irq(self, *operands: int) -> Instruction:
        return self._add(pio.IRQ, sum(operands[:-1]) >> 1, operands[-1])

    def set(self, target: int, value: int) -> Instruction:
        return self._add(pio.SET, target, value)


def _states(pins: PinStates) -> tuple[int, ...]:
    return () if pins is None else (pins,) if isinstance(pins, int) else tuple(pins)


class Program:
    """The function sees the assembler's names and none of its module's, as on the port."""

    def __init__(
        self,
        function: Callable[[], object],
        *,
        set_init: PinStates = None,
        sideset_init: PinStates = None,
        out_shiftdir: int = 0,
        in_shiftdir: int = 0,
        **others: object,
    ) -> None:
        if others:
            raise NotModelled(f"asm_pio({', '.join(others)})")
        listing = Listing()
        types.FunctionType(function.__code__, listing._names(), closure=function.__closure__)()
        self.set_pins, self.side_pins = _states(set_init), _states(sideset_init)
        self.shift_right = bool(out_shiftdir)
        self.side_optional = bool(self.side_pins) and any(i.side_value is None for i in listing.instructions)
        self.words = []
        for each in listing.instructions:
            if each.label is not None and each.label not in listing.labels:
                raise PIOASMError(f"unknown label {each.label}")
            address = listing.labels.get(each.label, 0)
            self.words.append(each.encode(len(self.side_pins), self.side_optional) | address)
        self.wrap = listing.bottom, len(self.words) - 1 if listing.top is None else listing.top
        self.offsets: dict[int, int] = {}  # by block


def asm_pio(**options: Any) -> Callable[[Callable[[], object]], Program]:
    return functools.partial(Program, **options)


@functools.cache
def encode(text: str, side_count: int, side_optional: bool) -> int:
    listing = Listing()
    exec(text, listing._names() | {"jmp": None})
    if len(listing.instructions) != 1:
        raise PIOASMError("expecting exactly 1 instruction")
    return listing.instructions[0].encode(side_count, side_optional)
