"""MicroPython's serial line, for the console. Nothing here waits, or needs memory."""

import select
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

NEWLINE = b"\r\n"
source: Any = sys.stdin
stream: Any = sys.stdout.buffer


def _is_ready(poller: Any) -> bool:
    for _ in poller.ipoll(0):
        return True
    return False


def _poller(device: Any, event: int) -> Any:
    poller = select.poll()
    poller.register(device, event)
    _is_ready(poller)  # Only the first call needs memory.
    return poller


def _stm32_usb() -> Any:
    """An STM32's stdout always seems ready if it has a UART too, so the USB port itself must be asked."""
    return getattr(__import__("pyb"), "USB_VCP", lambda: None)()


_usb = None if sys.platform == "rp2" else _stm32_usb()
_input = _poller(sys.stdin, select.POLLIN)
_output = _poller(_usb or sys.stdout, select.POLLOUT)


def waiting() -> bool:
    return _is_ready(_input)


def room() -> int:
    """How many bytes can be written without waiting for the host. With the port closed, none waits."""
    return 1 if _is_ready(_output) or (_usb and not _usb.isconnected()) else 0
