"""A WeAct Black Pill F411 under Unicorn, running the official MicroPython image."""

from backlightctl.sim.emulators.errors import EmulationError

from .board import EmulatedBlackPill, InterruptCost

__all__ = ["EmulatedBlackPill", "EmulationError", "InterruptCost"]
