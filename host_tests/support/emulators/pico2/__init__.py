"""A Raspberry Pi Pico 2 on rp2350js, with the official MicroPython image."""

from .board import EmulatedPico2

__all__ = ["EmulatedPico2"]
