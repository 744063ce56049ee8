"""Runs a PIO program one lap at a time, from its first instruction to its wrap (RP2040 datasheet, 3.4).

A lap that is sure to be like the last is not run again, which keeps 25 kHz affordable.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import NotModelled
from ..memory import WORD

_JMP, _IN, _OUT, _PUSH_PULL, _MOV, _SET = 0, 2, 3, 4, 5, 7
_PINS, _X, _Y, _NULL, _ISR, _OSR = 0, 1, 2, 3, 6, 7
_PULL_NOBLOCK = 0x8080
_COUNTED_DOWN = {2: _X, 4: _Y}
_TESTED = {1: _X, 3: _Y}
_MOST_STEPS = 200


def is_push(word: int) -> bool:
    return word & 0xE080 == 0x8000


class Lap(NamedTuple):
    edges: list[tuple[int, int]]
    """The cycle and level of each write to the pin, the latest first."""
    cycles: int
    repeats: bool
    """Whether it left the registers as it found them, but for `counts`, and took nothing from the FIFO."""
    pulls: bool
    counts: bool
    """Whether its only use of X was one `jmp x--`, which was taken."""


class Program:
    """Both shift registers shift right, with no autopull, autopush or side-set."""

    def __init__(self, words: Sequence[int], wrap: int, fifo: deque[int]) -> None:
        self._words, self._wrap, self._fifo = list(words), wrap, fifo
        self._registers = {_X: 0, _Y: 0, _ISR: 0, _OSR: 0}
        self._last: Lap | None = None
        self._cycle = 0
        self._edges: list[tuple[int, int]] = []
        self._uses_of_x: list[int] = []

    def force(self, word: int) -> None:
        if word >> 13 not in (_SET, _MOV, _IN) or (word >> 13 != _IN and word >> 5 & 7 == _PINS):
            raise NotModelled(f"forcing the PIO instruction {word:#06x}")
        self._execute(word)
        self._last = None

    def next_lap(self) -> Lap:
        last, registers = self._last, self._registers
        if last and last.repeats and not (last.pulls and self._fifo) and (registers[_X] or not last.counts):
            registers[_X] -= last.counts
            return last
        before, queued, pulls = dict(registers), len(self._fifo), False
        self._cycle, self._edges, self._uses_of_x, pc = 0, [], [], 0
        for _ in range(_MOST_STEPS):
            word = self._words[pc]
            pulls |= word == _PULL_NOBLOCK
            target = None
            if word >> 13 == _JMP:
                target = self._jump(word, pc)
            else:
                self._execute(word)
            self._cycle += 1 + (word >> 8 & 31)
            if target is None and pc == self._wrap:
                break
            pc = pc + 1 if target is None else target
        else:
            raise NotModelled("a PIO program that does not reach its wrap")
        counts = self._uses_of_x == [2] and before[_X] > 0
        before[_X] -= counts
        repeats = before == registers and queued == len(self._fifo)
        self._last = Lap(self._edges[::-1], self._cycle, repeats, pulls, counts)
        return self._last

    def _jump(self, word: int, pc: int) -> int | None:
        condition, target, registers = word >> 5 & 7, word & 31, self._registers
        if condition == 0:
            return target
        register = (_TESTED | _COUNTED_DOWN).get(condition)
        if register is None:
            raise NotModelled(f"the PIO instruction {word:#06x}")
        self._uses_of_x += [0 if target == pc else condition] * (register == _X)
        if condition in _TESTED:
            return None if registers[register] else target
        if target == pc:  # It loops on itself until the register is 0.
            self._cycle += registers[register] * (1 + (word >> 8 & 31))
            registers[register] = 0
        taken, registers[register] = registers[register], registers[register] - 1 & WORD
        return target if taken else None

    def _execute(self, word: int) -> None:
        operation, field, operand = word >> 13, word >> 5 & 7, word & 31
        registers, bits = self._registers, operand or 32
        if word == _PULL_NOBLOCK:
            registers[_OSR] = self._fifo.popleft() if self._fifo else self._load(_X)
        elif operation == _OUT:
            value, registers[_OSR] = registers[_OSR] & (1 << bits) - 1, registers[_OSR] >> bits
            self._store(field, value)
        elif operation == _IN:
            registers[_ISR] = (self._load(field) << 32 | registers[_ISR]) >> bits & WORD
        elif operation == _MOV and operand < 8:
            self._store(field, self._load(operand))
        elif operation == _SET:
            self._store(field, operand)
        else:
            raise NotModelled(f"the PIO instruction {word:#06x}")

    def _load(self, source: int) -> int:
        if source != _NULL and source not in self._registers:
            raise NotModelled(f"the PIO source {source}")
        self._uses_of_x += [0] * (source == _X)
        return self._registers.get(source, 0)

    def _store(self, destination: int, value: int) -> None:
        if destination == _PINS:
            self._edges.append((self._cycle, value & 1))
        elif destination in self._registers:
            self._uses_of_x += [0] * (destination == _X)
            self._registers[destination] = value
        else:
            raise NotModelled(f"the PIO destination {destination}")
