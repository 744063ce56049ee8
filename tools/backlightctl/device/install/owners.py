"""Tells the user's own start-up scripts from ours and from the interpreter's."""

import re

_OURS = b"# backlight firmware"

# The lines of what a fresh STM32 or CircuitPython drive holds.
_FACTORY_LINE = re.compile(
    rb"# (boot|main)\.py -- .*|# Put app code in main\.py|# can run arbitrary Python.*"
    rb'|import (machine|pyb)|#(pyb\.|network\.|import network).*|print\("Hello World!"\)'
)

ADVICE = {
    "boot.py": "start it with `import backlight_safe; from backlight import startup; bl = startup.start()`",
    "main.py": "pass --keep to leave it (it can use `bl`)",
    "code.py": "add `from backlight import startup; bl = startup.start()` and call `bl.poll()` often",
}
"""How a script of the user's can stay."""


def is_users(script: bytes) -> bool:
    lines = [line.rstrip() for line in script.splitlines() if line.strip()]
    return not script.startswith(_OURS) and not all(_FACTORY_LINE.fullmatch(line) for line in lines)


def uses_library(script: bytes) -> bool:
    """Whether it was written with this firmware in mind."""
    return bool(re.search(rb"^[^#\n]*\b(import|from) +backlight(_safe)?\b", script, re.MULTILINE))
