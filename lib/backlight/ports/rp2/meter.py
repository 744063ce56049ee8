"""Times the pulses on an RP2's own pad, with PIO state machines that only listen.

Python could not keep up with 100,000 edges a second, so each machine keeps one figure, and is read once it
has been stopped. Its registers start at all ones, and count down.
"""

# mypy: disable-error-code="name-defined, call-overload, untyped-decorator"
# ruff: noqa: F821
# PIO instructions and registers are names that only the assembler knows.

from time import sleep_ms, ticks_diff, ticks_us

from machine import Pin, disable_irq, enable_irq, freq
from micropython import const
from rp2 import StateMachine, asm_pio

from backlight.ports.rp2.machines import MACHINES, load_machine, unload
from backlight.ports.rp2.registers import NAME

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_ALL_ONES = 0xFFFFFFFF
_TIMING_DOUBT_US = const(60)  # How far a call can be from the time that was noted for it.

# Instructions for a stopped machine, since `exec` takes milliseconds to assemble one. RP2040 datasheet 3.4
_X = const(1)
_Y = const(2)
_ISR = const(6)
_OSR = const(7)
_INVERT_NULL = const(0x0B)
_PUSH = const(0x8020)


def _mov(target: int, source: int) -> int:
    return 0xA000 | target << 5 | source


@asm_pio()
def _rises() -> None:
    """X is the time, in 2 cycles, less 5 cycles for each rise. Y counts the rises.

    OSR has the time of the last, and the FIFO that of the first.
    """
    label("high")
    jmp(x_dec, "test")
    label("test")
    jmp(pin, "high")
    label("low")
    jmp(pin, "rose")
    jmp(x_dec, "low")
    label("rose")
    mov(osr, x)
    mov(isr, x)
    push(noblock)
    jmp(y_dec, "high")


@asm_pio()
def _shares() -> None:
    """From the first rise to the last, ISR has the time high and OSR the time low, in 2 cycles.

    Each period has 2 more cycles high, and 1 more low.
    """
    wait(0, pin, 0)
    wait(1, pin, 0)
    wrap_target()
    label("high")
    jmp(x_dec, "test")
    label("test")
    jmp(pin, "high")
    label("low")
    jmp(pin, "rose")
    jmp(y_dec, "low")
    label("rose")
    mov(isr, x)
    mov(osr, y)


def _shortest_at(level: int) -> Any:
    @asm_pio()
    def program() -> None:
        """OSR has the shortest whole stay at the level, in 3 cycles."""
        mov(osr, null)  # As if counted all the way down
        wrap_target()
        label("next")
        wait(1 - level, pin, 0)
        mov(x, invert(osr))
        mov(y, invert(null))
        wait(level, pin, 0)
        label("stay")
        jmp(pin, "count" if level else "shorter")
        if level:
            jmp("shorter")
        label("count")
        jmp(y_dec, "compare")
        label("compare")
        jmp(x_dec, "stay")
        jmp("next")
        label("shorter")
        mov(osr, y)

    return program


def _longest_at(level: int) -> Any:
    @asm_pio()
    def program() -> None:
        """Y has the longest stay at the level, in 2 cycles. X runs through that, and Y then goes on."""
        label("next")
        mov(x, invert(y))
        wait(level, pin, 0)
        for stage, counter in ("within", x_dec), ("beyond", y_dec):
            label(stage)
            jmp(pin, stage + " stays" if level else "next")
            if level:
                jmp("next")
            label(stage + " stays")
            jmp(counter, stage)

    return program


# By level. The assembler empties this module while it runs, which is safe from Ctrl-C only in an import.
_SHORTEST = _shortest_at(0), _shortest_at(1)
_LONGEST = _longest_at(0), _longest_at(1)


class _Listener:
    """One program's run. Its results are what each register has counted down."""

    def __init__(self, program: Any) -> None:
        self._program = program
        self._number: int | None = None

    def begin(self, line: Pin) -> bool:
        """False if no machine is free, or has room."""
        numbers = range(MACHINES - 1, -1, -1)  # Programs count their machines from 0.
        self._number = load_machine(self._program, numbers, in_base=line, jmp_pin=line)
        if self._number is None:
            return False
        self._machine = StateMachine(self._number)
        for register in _X, _Y, _ISR, _OSR:
            self._machine.exec(_mov(register, _INVERT_NULL))
        self._began_us = self._switch(1)
        return True

    def _switch(self, on: int) -> Any:
        interrupts = disable_irq()
        try:
            self._machine.active(on)
            return ticks_us()
        finally:
            enable_irq(interrupts)

    def end(self) -> None:
        self.ran_us = ticks_diff(self._switch(0), self._began_us)

    def collect(self) -> None:
        machine = self._machine
        self.pushed = [_ALL_ONES - machine.get() for _ in range(machine.rx_fifo())]
        counted = []
        for register in _ISR, _OSR, _X, _Y:
            machine.exec(_mov(_ISR, register))
            machine.exec(_PUSH)
            counted.append(_ALL_ONES - machine.get())
        self.in_isr, self.in_osr, self.in_x, self.in_y = counted

    def release(self) -> None:
        if self._number is not None:
            StateMachine(self._number).active(0)
            unload(self._program, self._number)
            self._number = None


def _listen(listeners: list[_Listener], line: Pin, ms: float) -> None:
    """All at once, or where other programs leave too little of the PIO for that, in turns."""
    waiting = listeners
    while waiting:
        try:
            running = [each for each in waiting if each.begin(line)]
            if not running:
                raise OSError(f"{NAME}: measure needs a free PIO state machine, and room for 11 instructions")
            sleep_ms(round(ms))
            for each in running:
                each.end()
            for each in running:
                each.collect()
        finally:
            for each in waiting:
                each.release()
        waiting = [each for each in waiting if each not in running]


def _clock_hz(rises: _Listener) -> float:
    """PIO has the clock of the PWM, so that is checked against the microseconds, which the crystal gives."""
    cycles = 2 * rises.in_x + 5 * rises.in_y
    agrees = abs(cycles / freq() * 1e6 - rises.ran_us) < _TIMING_DOUBT_US
    return freq() if agrees else cycles / rises.ran_us * 1e6


def time_pulses(gpio: int, lit: int, ms: float) -> tuple[float, float, float | None, float]:
    """Pulses a second, their duty, and in microseconds the shortest pulse and the longest gap."""
    line = Pin(gpio)
    listeners = [_Listener(each) for each in (_rises, _shares, _SHORTEST[lit], _LONGEST[1 - lit])]
    _listen(listeners, line, ms)
    rises, shares, shortest, longest = listeners

    periods = rises.in_y - 1
    rate = periods / (2 * (rises.in_osr - rises.pushed[0]) + 5 * periods) if periods > 0 else 0  # a cycle
    if shares.in_isr:
        counted = (shares.in_osr, shares.in_isr)[lit] / (shares.in_osr + shares.in_isr)
        duty = counted * (1 - 3 * rate) + (1 + lit) * rate
    else:
        duty = int(line.value() == lit)
    clock_hz = _clock_hz(rises)
    cycle_us = 1e6 / clock_hz
    return (
        rate * clock_hz,
        duty,
        3 * shortest.in_osr * cycle_us if shortest.in_osr != _ALL_ONES else None,
        (2 * longest.in_y + 2) * cycle_us if longest.in_y else 0,
    )
