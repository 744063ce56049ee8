"""`analogio.AnalogIn` and `pulseio.PulseIn`."""

from collections import deque

from ..analog import has_adc, read_u16
from ..clock import US
from .digitalio import Pin, Resource

_LONGEST_US = 0xFFFF


class AnalogIn(Resource):
    def __init__(self, pin: Pin) -> None:
        self._check_free(pin)
        if not has_adc(pin.pad):
            raise ValueError("Invalid pin")
        self._claim(pin)
        pin.pad.configure(None)

    @property
    def value(self) -> int:
        self._use()
        return read_u16(self._port, self._pins[0].pad)


class PulseIn(Resource):
    """It idles low, and counts whole microseconds. A full buffer loses its oldest entry.

    An RP2 that resumes in a pulse records the rest of it; an STM32 waits for the next.
    """

    _level: int
    _edge_us: int | None

    def __init__(self, pin: Pin, maxlen: int = 2) -> None:
        self._check_free(pin)
        self._claim(pin)
        self._pad = pin.pad
        self._pad.configure(None)
        self._entries: deque[int] = deque(maxlen=maxlen)
        self.resume()

    def _sense(self) -> None:
        before, self._level = self._level, self._pad.read()
        if self._level == before:
            return
        now_us = self._port.clock.now // US
        if self._edge_us is not None:
            self._entries.append(min(now_us - self._edge_us, _LONGEST_US))
        if self._edge_us is not None or self._level:
            self._edge_us = now_us

    def resume(self) -> None:
        self._use()
        self._level = self._pad.read()
        in_pulse = self._level and self._pad.name.startswith("GP")
        self._edge_us = self._port.clock.now // US if in_pulse else None
        self._pad.sensor = self._sense

    def pause(self) -> None:
        self._use()
        self._pad.sensor = None

    def clear(self) -> None:
        self._use()
        self._entries.clear()

    def popleft(self) -> int:
        self._use()
        if not self._entries:
            raise IndexError("pop from empty PulseIn")
        return self._entries.popleft()

    def __len__(self) -> int:
        self._use()
        return len(self._entries)

    def _release(self) -> None:
        self._pad.sensor = None
        super()._release()
