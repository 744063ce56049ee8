"""Times VSYNC on an RP2: a PIO state machine counts from each edge to the next, and then interrupts."""

# mypy: disable-error-code="name-defined, call-overload"
# ruff: noqa: F821
# PIO instructions and registers are names that only the assembler knows.

from machine import Pin, freq, mem32
from micropython import const
from rp2 import StateMachine, asm_pio

from backlight.ports.rp2.machines import MACHINES, load_machine, unload
from backlight.ports.rp2.pulses import Pulses
from backlight.ports.rp2.registers import GPIO_CTRL, NAME, PIO

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.contract import Output

# RP2040 datasheet 3.7 and 2.19.6
_BLOCK_BYTES = const(0x100000)
_MACHINE_BYTES = const(0x18)
_EXECCTRL = const(0xCC)
_INSTR = const(0xD8)
_INVERT_INPUT = const(0x10000)

_PULL = const(0x80A0)
_SET_Y = const(0xE040)
_PUSH = const(0x8000)
_MOV_ISR_X = const(0xA0C1)

_PATIENCE = const(10_000_000)  # Counts of two cycles, after which a frame is given up.
_UNCOUNTED = const(7)  # The cycles from seeing an edge to counting again.


def _time_frames() -> None:
    """Counts X down from OSR, and reports what is left at each rising edge but the next Y."""
    label("lost")
    set(x, 0)
    wait(0, pin, 0)
    wait(1, pin, 0)
    label("edge")
    jmp(not_y, "report")
    jmp(y_dec, "count")[2]
    label("report")
    mov(isr, x)
    push(noblock)
    irq(rel(0))
    label("count")
    mov(x, osr)[1]
    label("high")
    jmp(pin, "still_high")
    label("low")
    jmp(pin, "edge")
    jmp(x_dec, "low")
    jmp("lost")
    label("still_high")
    jmp(x_dec, "high")


def vsync_input(number: int, inverted: bool) -> Pin:
    """A pin on which PIO sees the edge that counts as a rising one."""
    line = Pin(number, Pin.IN, Pin.PULL_DOWN)
    if inverted:
        mem32[GPIO_CTRL + 8 * number] |= _INVERT_INPUT
    return line


class Frames:
    def __init__(self, source: Output, inverted: bool, counter: Any) -> None:
        self._trimmed = 0
        self.grip(counter)
        line = vsync_input(source[0], inverted)
        self._program = asm_pio()(_time_frames)
        number = load_machine(self._program, range(MACHINES), in_base=line, jmp_pin=line)
        if number is None:
            raise OSError(f"{NAME}: VSYNC needs a free PIO state machine, and room for 14 instructions")
        self._number = number
        registers = PIO + _BLOCK_BYTES * (number >> 2) + _MACHINE_BYTES * (number & 3)
        self._instruction_at, self._settings_at = registers + _INSTR, registers + _EXECCTRL
        self._settings = mem32[self._settings_at]
        self.clock_hz = freq()
        self._handler = self._edge
        self._machine = machine = StateMachine(number)
        machine.put(_PATIENCE)
        machine.exec(_PULL)
        machine.exec(_SET_Y)
        machine.active(1)

    def grip(self, counter: Any) -> None:
        self._counter, self._ring = counter, counter._ring if isinstance(counter, Pulses) else None
        self._count_at, self._top_at = counter._counter, counter._top
        self.divider, self.period = counter._divider, counter._period
        # The last setting that its `intact` compares is TOP, which is ours until its next timing.
        counter._settings[-1] = counter._settings[-2]
        if self._trimmed:
            self.trim(self._trimmed)

    def trim(self, counts: int) -> None:
        self._trimmed = counts
        last_count = (counts or self.period) - 1
        if self._ring:
            self._ring._last_count = last_count
        if self._counter._running:
            mem32[self._top_at] = last_count

    def listen(self, on_frame: Callable[[int, int], int] | None) -> None:
        if on_frame:
            self._on_frame = on_frame
        self._machine.irq(on_frame and self._handler, hard=True)

    def _edge(self, machine: StateMachine) -> None:
        try:
            left, waiting = 0, machine.rx_fifo()
            while waiting:
                left, waiting = machine.get(), waiting - 1
            words, count_at, instruction_at = mem32, self._count_at, self._instruction_at
            # X is copied half way between two readings of the counter, however late this interrupt is.
            before = words[count_at]
            words[instruction_at] = _MOV_ISR_X
            after = words[count_at]
            words[instruction_at] = _PUSH
            age = 2 * (_PATIENCE - machine.get()) + _UNCOUNTED
            if after < before:
                after += self.period
            position = ((before + after) * self.divider >> 1) - age
            if skipped := self._on_frame(2 * (_PATIENCE - left) + _UNCOUNTED, position):
                words[instruction_at] = _SET_Y | skipped
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch this handler off.

    def _is_ours(self) -> bool:
        return bool(mem32[self._settings_at] == self._settings)

    def intact(self) -> bool:
        return bool(self._machine.active()) and self._is_ours() and freq() == self.clock_hz

    def close(self) -> None:
        if self._is_ours():
            self._machine.irq(None)
            self._machine.active(0)
        unload(self._program, self._number)
