"""A time in which a host may try levels and options, which ends with everything as it was.

Loaded on first use. It ends by itself once the host falls silent, since the cable may have come out.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight

_SILENCE_MS = const(10_000)
_PROTECTIVE = ("thermal",)  # The inputs that go on working.


class Trial:
    def __init__(self, backlight: Backlight) -> None:
        self._backlight = backlight
        self._port = port = backlight.driver.port
        self._options = backlight.options
        self._brightness, self._last_lit = backlight.brightness, backlight.last_lit
        self._began = self._heard = port.ticks_ms()
        self._every = port.ticker(self._tick)

    def begin(self) -> None:
        self._every(500)
        self.renew()
        kinds = [kind for kind in self._options.get("inputs") or {} if kind not in _PROTECTIVE]
        if kinds:
            self._backlight.configure(inputs={kind: {"enabled": False} for kind in kinds})

    def renew(self) -> int:
        self._heard = self._port.ticks_ms()
        self._backlight.put_off_saves(2 * _SILENCE_MS)
        return self._port.since(self._began)

    def _tick(self, _: Any) -> None:
        if self._port.since(self._heard) > _SILENCE_MS:
            self.end()

    def end(self) -> None:
        backlight = self._backlight
        backlight.set(0.0001)
        backlight.configure(**self._options)
        backlight.set(self._brightness)
        backlight.last_lit = self._last_lit
        self._every(0)
        del _trials[backlight]


_trials: dict[Backlight, Trial] = {}


def obey(backlight: Backlight, word: str) -> int:
    """The console's `trial`. Returns the milliseconds since it began."""
    if word not in ("begin", "renew", "end"):
        raise ValueError("usage: trial begin|renew|end")
    if word == "begin":
        if backlight in _trials:
            _trials[backlight].end()
        _trials[backlight] = Trial(backlight)
        _trials[backlight].begin()
    if backlight not in _trials:
        raise ValueError("the board heard nothing for 10 s, or was reset, and has put everything back")
    ms = _trials[backlight].renew()
    if word == "end":
        _trials[backlight].end()
    return ms
