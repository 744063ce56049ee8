"""The features that an STM32's internal drive gets only if there is room for them.

The firmware imports each inside a function, on first use, and turns the ImportError into a refusal.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

WHOLE_ERRORS = "more than the first words of an error"

EXTRAS: dict[str, tuple[str, ...]] = {
    WHOLE_ERRORS: (),
    "tracks": ("tracks",),
    "live options": ("live.changing", "live.saving", "live.console_line"),
    "the strobe options": ("strobe.options",),
    "VSYNC": ("strobe.source", "strobe.sync"),
    "spelling advice on the board": ("options.spelling",),
    "measure": ("measuring",),
    "tune and the full selftest": ("live.trial",),
}
"""From a feature, as `check` and `flash` name it, to the modules through which the rest reaches it.

Whatever only those import is left out with them. The first rows have the first claim on the room.
"""

STAND_INS = {
    "options.spelling": b'def guess(name, known): return None\ndef advice(name, known): return "."\n',
}
"""What takes a module's place, where the firmware goes on without it and refuses nothing."""


def named_in(backlights: Iterable[Mapping[str, Any]]) -> set[str]:
    """The features without which backlights with these options could not start."""
    found = set()
    for options in backlights:
        strobe = options.get("strobe")
        if options.get("sync") or options.get("vsync_invert") or strobe is not None:
            found.add("the strobe options")
        if options.get("sync") or (strobe and not strobe.get("hz")):
            found.add("VSYNC")
    return found


def modules_of(features: Iterable[str]) -> frozenset[str]:
    return frozenset(module for feature in features for module in EXTRAS[feature])


def left_out(fits_without: Callable[[list[str]], bool]) -> list[str]:
    """The features that must go. If the rest does not fit even then, that is all of them."""
    if fits_without([]):
        return []
    without = list(EXTRAS)
    if fits_without(without):
        for feature in EXTRAS:
            if fits_without(others := [each for each in without if each != feature]):
                without = others
    return without
