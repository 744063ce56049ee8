"""Tells the user's own files from the interpreter's, and from those of any release of the firmware."""

import functools
import hashlib
import re

from backlightctl.build import boot_script, link, payload

SCRIPTS = ("main.py", "boot.py", "code.py")

# How the SHA-256 of each earlier release's start-up scripts begins. One that was edited is the user's.
_RELEASED_SCRIPTS = (
    "bb2641e75c982410",  # main.py, in 0.1 and 0.2
    "2cdec0ab00c48893",  # code.py, in 0.1 and 0.2
    "f7f94d3eacc069a4",  # 0.1's boot.py
    "d09eb6a3059ba123",  # 0.2's boot.py for any board,
    "b253c08ef86c666a",  # for an RP2040,
    "e5f5c0a49c850fc9",  # for an RP2350
    "a6e4f680311e65f3",  # and for an STM32
)

# The package's modules in release 0.1. Linked, each went by the last part of its name.
_MODULES_0_1 = """
    __init__ board checks commands config console controller keeper loading loose_json readings setup spelling
    startup units boards/blackpill boards/generic boards/nucleo boards/pico boards/pyboard chips/anx6934
    chips/ap3064 chips/apw8739 chips/apw8739_fields chips/ax7701 chips/cxa3834am chips/cxa3834am_blink
    chips/driver dimming/core dimming/curve dimming/plain dimming/thumb dimming/timing dimming/viper
    ports/circuitpy ports/circuitpy_bus ports/circuitpy_store ports/micropy ports/micropy_bus
    ports/micropy_store ports/rp2040 ports/rp2040_ring ports/rp2040_vsync ports/stm32
"""

# Those of release 0.2. Linked, each had _ for /, or was joined into another or into one of `_JOINED_0_2`.
_MODULES_0_2 = """
    __init__ api chips/anx6934 chips/ap3064 chips/apw8739 chips/apw8739_dimmers chips/apw8739_fields
    chips/apw8739_registers chips/ax7701 chips/ax7701a chips/cxa3834am chips/cxa3834am_blink chips/driver
    chips/pwm commands console controller dimming/core dimming/curve dimming/plain dimming/sequence
    dimming/steps dimming/thumb dimming/timing dimming/viper inputs/ambient inputs/ambient_curve
    inputs/ambient_sensors inputs/buttons inputs/ddc inputs/ddc_protocol inputs/encoder inputs/follow
    inputs/input inputs/input_section inputs/input_set inputs/level_input inputs/pot inputs/push_button
    loading options/board options/catalogue options/checks options/config_file options/loose_json
    options/settings options/setup options/spelling options/units options/wiring packed ports/choice
    ports/circuitpy/analog ports/circuitpy/bus ports/circuitpy/capture ports/circuitpy/edge_counter
    ports/circuitpy/port ports/circuitpy/pulses ports/circuitpy/rp2_bus_speed ports/circuitpy/rp2_pulses
    ports/circuitpy/rp2_train ports/circuitpy/serial_line ports/micropy/analog ports/micropy/bus
    ports/micropy/port ports/micropy/quadrature ports/micropy/serial_line ports/micropy/target
    ports/rp2/capture ports/rp2/edge_counter ports/rp2/machines ports/rp2/metronome ports/rp2/pulses
    ports/rp2/refill ports/rp2/refill_viper ports/rp2/registers ports/rp2/ring ports/rp2/target
    ports/rp2/vsync ports/stm32/capture ports/stm32/edge_counter ports/stm32/pacer ports/stm32/pulses
    ports/stm32/step_plain ports/stm32/step_thumb ports/stm32/target sleep startup status storage/files
    storage/handover storage/nvm storage/record storage/saved_level storage/usb_drive terminal
    boards/blackpill boards/generic boards/nucleo boards/pico boards/pico2 boards/pyboard
"""
_JOINED_0_2 = ("config", "inputs", "micropy", "rp2", "setup", "stm32")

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
    sources = {name: (payload.ROOT / "firmware" / name).read_bytes() for name in SCRIPTS}
    present = [source.replace(b"\r\n", b"\n") for source in sources.values()]
    present += [boot_script.fill(sources["boot.py"], target) for target in boot_script.TARGETS]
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
    released = [*_MODULES_0_1.split(), *_MODULES_0_2.split()]
    linked = [link.home(name.replace("/", ".")) for name in present]
    linked += [name.rpartition("/")[2] for name in _MODULES_0_1.split()]
    linked += [*_JOINED_0_2, *(name.replace("/", "_") for name in _MODULES_0_2.split())]
    return frozenset([*paths, *(payload.PACKAGE + name for name in (*released, *linked))])


def is_library_file(path: str) -> bool:
    """Whether some install of the library, by any route, has a file of this name."""
    name, _, kind = path.rpartition(".")
    return kind in ("py", "mpy") and name in _library_names()
