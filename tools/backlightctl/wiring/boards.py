"""What a board and its pins are called on the board itself."""

import functools
import runpy

from backlightctl.build import payload
from backlightctl.chips.netlist import GROUND, SUPPLY, Pin

TITLES = {
    "pico": "Raspberry Pi Pico",
    "pico2": "Raspberry Pi Pico 2",
    "generic": "RP2040 or RP2350",
    "pyboard": "Pyboard",
    "blackpill": "Black Pill",
    "nucleo": "Nucleo-F446RE",
}

_PICOS = ("pico", "pico2")
# A Pico's header, from pin 1.
_HEADER = """
    GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15
    GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 ADC_VREF 3V3 3V3_EN GND VSYS VBUS
""".split()  # noqa: SIM905 (a line for each side)


@functools.cache
def _printed(board: str) -> dict[str, str]:
    """The names on the silk screen, by the processor's."""
    profile = runpy.run_path(str(payload.ROOT / "boards" / f"{board}.py"))
    return dict(pair.split("=")[::-1] for pair in profile["PRINTED"].split())


def pin(board: str, name: str) -> Pin:
    """A plan's pin as it is printed, with its place on a Pico's header or its name on an STM32."""
    if board in _PICOS:
        return Pin(name, _HEADER.index(name) + 1)
    if payload.FAMILIES[board] == "rp2" or name in (GROUND, SUPPLY) or not _printed(board):
        return Pin(name)
    # With its P, a pin that has no printed name cannot be taken for a Nucleo's A0 to A5.
    printed = _printed(board).get(f"P{name}")
    return Pin(printed, f"P{name}") if printed else Pin(f"P{name}")


def ground(board: str, near: str) -> Pin:
    """The ground pin that is nearest to this one."""
    if board not in _PICOS:
        return Pin(GROUND)
    grounds = [index for index, name in enumerate(_HEADER) if name.endswith(GROUND)]
    index = min(grounds, key=lambda each: abs(each - _HEADER.index(near)))
    return Pin(_HEADER[index], index + 1)
