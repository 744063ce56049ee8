"""CircuitPython's serial line, for the console. Nothing here waits, or needs memory."""

import sys

import supervisor
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

try:
    from usb_cdc import console as usb
except ImportError:
    usb = None

NEWLINE = b"\n"  # The stream adds the carriage return.
source: Any = sys.stdin
stream: Any = sys.stdout

_HALF_BUFFER = const(32)  # Of the smallest that USB has.


def waiting() -> bool:
    return supervisor.runtime.serial_bytes_available > 0


def room() -> int:
    """How many bytes can be written without waiting for the host. With the port closed, none waits."""
    return 0 if usb and usb.connected and usb.out_waiting >= _HALF_BUFFER else _HALF_BUFFER
