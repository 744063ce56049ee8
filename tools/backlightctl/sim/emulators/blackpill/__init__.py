"""A WeAct Black Pill F411 under Unicorn, running the official MicroPython image."""

from .board import EmulatedBlackPill, InterruptCost
from .peripheral import EmulationError

__all__ = ["EmulatedBlackPill", "EmulationError", "InterruptCost"]
