"""Tells the user's own files from the interpreter's, and from those of any release of the firmware."""

import functools
import hashlib
import re

from backlightctl.build import link, payload

SCRIPTS = ("main.py", "boot.py", "code.py")

# How the SHA-256 of each earlier release's start-up scripts begins. One that was edited is the user's.
_RELEASED_SCRIPTS = ("f7f94d3eacc069a4", "bb2641e75c982410", "2cdec0ab00c48893")

# The package's modules in release 0.1. Linked, each went by the last part of its name.
_RELEASED_MODULES = """
    __init__ board checks commands config console controller keeper loading loose_json readings setup spelling
    startup units boards/blackpill boards/generic boards/nucleo boards/pico boards/pyboard chips/anx6934
    chips/ap3064 chips/apw8739 chips/apw8739_fields chips/ax7701 chips/cxa3834am chips/cxa3834am_blink
    chips/driver dimming/core dimming/curve dimming/plain dimming/thumb dimming/timing dimming/viper
    ports/circuitpy ports/circuitpy_bus ports/circuitpy_store ports/micropy ports/micropy_bus
    ports/micropy_store ports/rp2040 ports/rp2040_ring ports/rp2040_vsync ports/stm32
"""

# The lines of what a fresh STM32 or CircuitPython drive holds.
_FACTORY_LINE = re.compile(
    rb"# (boot|main)\.py -- .*|# Put app code in main\.py|# can run arbitrary Python.*"
    rb'|import (machine|pyb)|#(pyb\.|network\.|import network).*|print\("Hello World!"\)'
)

ADVICE = {
    "boot.py": "start it with `import backlight_safe; from backlight import startup; bl = startup.start()`",
    "code.py": "add `from backlight import startup; bl = startup.start()` and call `bl.poll()` often",
}
"""How a script of the user's can start the firmware. main.py need not."""


def is_our_script(script: bytes) -> bool:
    """Whatever its line endings, since a checkout on Windows changes those."""
    script = script.replace(b"\r\n", b"\n")
    paths = [payload.ROOT / "firmware" / name for name in (*SCRIPTS, *payload.BOOTS.values())]
    present = [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]
    return script in present or hashlib.sha256(script).hexdigest().startswith(_RELEASED_SCRIPTS)


def is_users(script: bytes) -> bool:
    lines = [line.rstrip() for line in script.splitlines() if line.strip()]
    return not is_our_script(script) and not all(_FACTORY_LINE.fullmatch(line) for line in lines)


def uses_library(script: bytes) -> bool:
    """Whether it was written with this firmware in mind."""
    return bool(re.search(rb"^[^#\n]*\b(import|from) +backlight(_safe)?\b", script, re.MULTILINE))


@functools.cache
def _library_names() -> frozenset[str]:
    paths = [path.removesuffix(".py") for path in payload.library()]
    present = [path.removeprefix(payload.PACKAGE) for path in paths if path.startswith(payload.PACKAGE)]
    released = _RELEASED_MODULES.split()
    linked = [link.home(name.replace("/", ".")) for name in present]
    linked += [name.rpartition("/")[2] for name in released]
    return frozenset([*paths, *(payload.PACKAGE + name for name in (*released, *linked))])


def is_library_file(path: str) -> bool:
    """Whether some install of the library, by any route, has a file of this name."""
    name, _, kind = path.rpartition(".")
    return kind in ("py", "mpy") and name in _library_names()
