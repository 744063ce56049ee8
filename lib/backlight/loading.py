"""Loads a chip, board or input by name, and frees the modules that only set things up."""

import gc
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_STM32 = sys.implementation.name == "micropython" and sys.platform == "pyboard"
_ROOMY_BYTES = const(14_000)


def load(name: str) -> Any:
    """A module of this package."""
    name = "backlight." + name
    __import__(name)
    return sys.modules[name]


def load_extra(name: str) -> Any:
    """A module that an STM32's small drive may have had no room for."""
    try:
        return load(name)
    except ImportError:
        raise ValueError("that is not on this board, whose drive is too small: use a frozen build") from None


def _drop(name: str) -> None:
    parent, _, child = name.rpartition(".")
    del sys.modules[name]
    delattr(sys.modules[parent], child)


def unload(name: str) -> None:
    """Drop a module of this package, if it is loaded."""
    name = "backlight." + name
    if name in sys.modules:
        _drop(name)


def free_transient() -> None:
    """Drop each module that says `TRANSIENT = True`. The next import loads it again."""
    for name in list(sys.modules):
        if name.startswith("backlight.") and hasattr(sys.modules[name], "TRANSIENT"):
            _drop(name)
    # `packed` has garbage collected early while the heap is full, which slows everything.
    if _STM32 and gc.threshold() > 0:
        gc.collect()
        if gc.mem_free() > _ROOMY_BYTES:
            gc.threshold(-1)
