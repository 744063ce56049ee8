"""`rotaryio.IncrementalEncoder` on an RP2, where a state machine watches two neighbouring pins."""

from .digitalio import Pin, Resource

_FORWARDS = ((1, 1), (0, 1), (0, 0), (1, 0))


class IncrementalEncoder(Resource):
    def __init__(self, pin_a: Pin, pin_b: Pin, divisor: int = 4) -> None:
        self._check_free(pin_a, pin_b)
        if abs(int(pin_a.pad.name[2:]) - int(pin_b.pad.name[2:])) != 1:
            raise RuntimeError("Pins must be sequential GPIO pins")
        self._claim(pin_a, pin_b)
        self._pads = pin_a.pad, pin_b.pad
        self._divisor, self._part, self._position = divisor, 0, 0
        for pad in self._pads:
            pad.configure(None, 1)
            pad.sensor = self._sense
        self._place = self._read()

    def _read(self) -> int:
        return _FORWARDS.index((self._pads[0].read(), self._pads[1].read()))

    def _sense(self) -> None:
        before, self._place = self._place, self._read()
        self._part += {1: 1, 3: -1}.get((self._place - before) % 4, 0)
        if abs(self._part) >= self._divisor:
            self._position += self._part // abs(self._part)
            self._part = 0

    @property
    def position(self) -> int:
        self._use()
        return self._position

    def _release(self) -> None:
        for pad in self._pads:
            pad.sensor = None
        super()._release()
