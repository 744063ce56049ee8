"""Long code goes to the board in raw-paste mode, which has flow control. mpremote speaks that protocol."""

import re
from types import SimpleNamespace
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from backlightctl.device.wire import Wire


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's transport, on a line that is already open."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self.serial = SimpleNamespace(read=wire.read, write=wire.write, inWaiting=wire.waiting)
        self.use_raw_paste = True

    def read_until(self, least: int, ending: bytes, *_: Any, **__: Any) -> bytes:
        self._wire.expect(re.escape(ending))
        return self._wire.passed


def paste(wire: Wire, code: bytes) -> None:
    """At the raw REPL: send code, and return as it starts to run."""
    try:
        _Transport(wire).exec_raw_no_follow(code)
    except TransportError as error:
        raise OSError(str(error)) from None
