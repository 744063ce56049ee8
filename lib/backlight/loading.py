"""Imports by name, so that a board holds only the modules that it is using."""

import sys

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any


def load(name: str) -> Any:
    """A module of this package."""
    name = "backlight." + name
    __import__(name)
    return sys.modules[name]


def borrow(name: str) -> Any:
    """The same, but its memory is freed once the caller is done with it."""
    module = load(name)
    parent, _, child = module.__name__.rpartition(".")
    del sys.modules[module.__name__]
    delattr(sys.modules[parent], child)
    return module
