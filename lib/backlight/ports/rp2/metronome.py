"""The interrupt that keeps every fade fed: one PIO state machine, which beats at least once in each block.

The DMA's own interrupt would be the obvious source. But up to MicroPython 1.27 a soft reset removes its
handler before it silences the channel, and an interrupt in between locks the board up. PIO's goes first.
"""

# mypy: disable-error-code="name-defined"
# ruff: noqa: F821
# PIO instructions are names that only the assembler knows.

import rp2
from machine import freq, mem32
from micropython import const

from backlight.ports.micropy.port import ticker
from backlight.ports.rp2.machines import MACHINES, load_machine, unload
from backlight.ports.rp2.registers import PIO

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

try:
    from backlight.ports.rp2 import refill_viper as refiller
except (ImportError, SyntaxError, ValueError):
    from backlight.ports.rp2 import refill as refiller  # type: ignore[no-redef]

_BEAT_CYCLES = const(32)
_MOST_DIVIDER = const(65535)
_BLOCK_BYTES = const(0x100000)
_MACHINE_BYTES = const(0x18)
_EXECCTRL = const(0xCC)
_SOFT_MS = const(3)


@rp2.asm_pio()
def _beat() -> None:
    irq(rel(0))[31]


class Metronome:
    """It runs while a dimming signal is open, so that its machine looks taken, and interrupts in fades.

    Where the user's program has every machine, a soft timer stands in.
    """

    def __init__(self) -> None:
        self._machine: Any = None
        self._number = 0
        self._blocks_us: dict[int, int] = {}
        self._every = ticker(refiller.beat)

    def join(self, pwm_slice: int, block_us: int) -> None:
        """Beat at least this often from now on."""
        self._blocks_us[pwm_slice] = block_us
        self._start()

    def leave(self, pwm_slice: int) -> None:
        self.serve(pwm_slice, None)
        self._blocks_us.pop(pwm_slice, 0)
        if not self._blocks_us:
            self._stop()
            unload(_beat, self._number)

    def serve(self, pwm_slice: int, job: Any) -> None:
        """Refill this fade at each beat, or with None no longer."""
        if job and not self.intact():
            self._start()
        refiller.assign(pwm_slice, job)
        self._listen()

    def _listen(self) -> None:
        # No jump follows `any`, at which a callback could start or end another fade.
        if self._machine and self.intact():
            self._machine.irq((None, refiller.beat)[any(refiller.jobs)], hard=True)
        else:
            self._every(_SOFT_MS * any(refiller.jobs))

    def intact(self) -> bool:
        """False once other code has stopped the machine, or given it another program."""
        return not self._machine or (self._machine.active() and mem32[self._execctrl] == self._settings)

    def repair(self) -> None:
        if not (self._machine and self.intact()):
            self._start()

    def clash(self) -> str | None:
        return None if self._machine else "no PIO state machine is free, so a long call holds a fade up"

    def _stop(self) -> None:
        self._every(0)
        if self._machine and mem32[self._execctrl] == self._settings:
            self._machine.irq(None)
            self._machine.active(0)
        self._machine = None

    def _start(self) -> None:
        self._stop()
        # The beat is 3 % quick, since a block's time is known to the microsecond for each period.
        hz = max(_BEAT_CYCLES * 1_030_000 // min(self._blocks_us.values()), freq() // _MOST_DIVIDER + 1)
        # Programs count their machines from 0, so this takes the last.
        number = load_machine(_beat, range(MACHINES - 1, -1, -1), freq=hz)
        if number is not None:
            self._number = number
            self._execctrl = PIO + _BLOCK_BYTES * (number >> 2) + _MACHINE_BYTES * (number & 3) + _EXECCTRL
            self._settings = mem32[self._execctrl]
            self._machine = rp2.StateMachine(number)
            self._machine.active(1)
        self._listen()


METRONOME = Metronome()
