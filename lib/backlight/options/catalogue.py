"""Finds a chip's driver or an input by its name, which is its module's. Nothing lists them."""

import os
import sys

from micropython import const

from backlight.loading import load
from backlight.options.checks import listed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True

# These, and names with an underscore, are the helpers of the others.
_HELPERS = ("contact", "detents", "driver", "input")
_MODULE_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789"
_FROZEN_FILES = ""  # A frozen package has no folder to list, so its build writes the modules' paths here.


def _is_name(name: object) -> bool:
    return (
        isinstance(name, str) and name != "" and not name.strip(_MODULE_CHARACTERS) and name not in _HELPERS
    )


def _installed(folder: str) -> list[str]:
    """Linking makes the folder a prefix of each file's name."""
    prefix, files = folder.replace(".", "/"), _FROZEN_FILES.split()
    if not files:
        directory, _, prefix = f"{sys.modules['backlight'].__path__}/{prefix}".rpartition("/")
        try:
            files = os.listdir(directory)
        except OSError:
            return []
    names = [file[len(prefix) :].split(".")[0] for file in files if file.startswith(prefix)]
    return sorted([name for name in names if _is_name(name)])


def find(kind: str, folder: str, name: Any) -> Any:
    """The module of this name."""
    if _is_name(name):
        try:
            return load(folder + name)
        except ImportError:
            if name in _installed(folder):
                raise
    from backlight.options.spelling import guess

    names = tuple(_installed(folder))
    meant = guess(str(name), names)
    advice = f"Did you mean {meant}? " if meant else ""
    raise ValueError(
        f"{kind} must be one of {listed(names)}, not {name!r}. {advice}"
        "If that is spelt right, it is not on this board: run backlightctl flash"
    )
