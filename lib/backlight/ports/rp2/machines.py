"""Finds a PIO state machine for a program."""

import sys

import rp2
from micropython import const

from backlight.ports.rp2.registers import PIO_BLOCKS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

# Before 1.26, loading a program into the RP2350's third block spoils the program.
MACHINES = 4 * PIO_BLOCKS if sys.implementation.version >= (1, 26) else 8


def load_machine(program: Any, numbers: Iterable[int], **options: Any) -> int | None:
    """Set up the first of these machines that is stopped and whose block has room, and return its number."""
    for number in numbers:
        try:
            machine = rp2.StateMachine(number)  # ValueError if a Pico W's radio has it
            if not machine.active():
                machine.init(program, **options)  # OSError if there is no room
                return number
        except (OSError, ValueError):
            pass
    return None


def unload(program: Any, number: int) -> None:
    """Free a program's words in the block of this machine."""
    try:
        rp2.PIO(number >> 2).remove_program(program)
    except ValueError:
        pass  # It has gone already.
