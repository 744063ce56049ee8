"""Picks the port for this interpreter."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

if sys.implementation.name == "circuitpython":
    from backlight.ports.circuitpy import port as _chosen
else:
    from backlight.ports.micropy import port as _chosen  # type: ignore[no-redef]

port: Port = _chosen
