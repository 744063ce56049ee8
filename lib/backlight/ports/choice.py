"""Picks the port for this interpreter."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

TRANSIENT = True


def this_port() -> Port:
    if sys.implementation.name == "circuitpython":
        from backlight.ports.circuitpy import port as circuitpy

        return circuitpy
    from backlight.ports.micropy import port as micropy

    return micropy
