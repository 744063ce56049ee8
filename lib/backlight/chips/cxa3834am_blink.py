"""The CXA3834AM's BLINK input: steadily high, or strobing by itself or from VSYNC."""

from micropython import const

from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.ports.contract import Output, Port

_BLINK_HZ = (48, 240)
_SHORTEST_MS = const(2)
_FRAME_MS = 20.7  # What a pulse and its delay may fill of the longest frame.
_STEADY_MS = const(5)  # High for this long, the next pulse may come at once.
_LEAST_RUN_MS = const(65)  # Three frames, lest a run of changes be a slow train of its own.


class Blink:
    """`ask` notes a strobe, and `play` and `stop` drive the pin. Those two are safe to repeat."""

    _asked: tuple[float, float | None, float] = 0, None, 0
    _player: Any = None
    """What plays the strobe asked for; None for steady light."""
    _playing: Any = None
    """What has the pin."""
    _high = _settled = False
    _began = 0

    def __init__(self, port: Port, outputs: list[Output], vsync: int | None) -> None:
        self._port = port
        self._outputs = outputs
        self._pin = outputs[0][0]
        self._vsync = vsync

    def _player_for(self, pulse_ms: float, hz: float | None, delay_ms: float) -> Any:
        if pulse_ms == 0 and pulse_ms is not False:
            return None
        if hz is not None:
            number("hz", hz, *_BLINK_HZ)
            number("pulse_ms", pulse_ms, _SHORTEST_MS, 1000 / hz - 0.1)
            if delay_ms != 0:
                raise ValueError("delay_ms counts from VSYNC: leave hz out")
            from backlight.dimming.timing import Timing

            timing = Timing(hz, _BLINK_HZ, shortest_ns=_SHORTEST_MS * 1_000_000)
            return self._port.signals().Counter(self._outputs, timing)
        number("pulse_ms", pulse_ms, _SHORTEST_MS, _FRAME_MS)
        if not self._port.LOCKS_TO_VSYNC:
            raise ValueError("locking to VSYNC needs MicroPython on a Pico or another RP2040 board: give hz")
        if self._vsync is None:
            raise ValueError("strobe needs hz, or the vsync pin")
        number("delay_ms", delay_ms, 0, _FRAME_MS - pulse_ms)
        times_us = round(pulse_ms * 1000), round(delay_ms * 1000)
        return self._port.locked_pulse(self._pin, self._vsync, *times_us)

    def ask(self, pulse_ms: float, hz: float | None, delay_ms: float) -> None:
        player = self._player_for(pulse_ms, hz, delay_ms)
        asked = pulse_ms, hz, delay_ms
        if not (player and self._player and asked == self._asked):
            self._asked, self._player, self._settled = asked, player, False

    def between_strobes(self) -> bool:
        return bool(self._playing and self._player and not self._settled)

    def play(self) -> None:
        """Go through steady high, so that no pulse is cut short and no period is out of range."""
        if self._settled:
            return
        port = self._port
        if self._playing:
            self._end()
        if self._player:
            if self._high:
                port.sleep_ms(_STEADY_MS)
            self._playing = self._player
            try:
                self._player.start()
            except OSError:
                self._player = self._playing = None
                self.play()
                raise
            if self._asked[1]:
                self._player.hold(self.share())
            self._began = port.ticks_ms()
        else:
            port.write(self._pin, 1)
        self._high = self._settled = True

    def _end(self) -> None:
        port, playing = self._port, self._playing
        port.sleep_ms(max(_LEAST_RUN_MS - port.since(self._began), 0))
        playing.hold(1)
        playing.sync()
        if not port.LOWERS_FLOOR:
            port.sleep_ms(_STEADY_MS)  # CircuitPython lets go of the pin for an instant.
        playing.stop(1)
        self._playing = None

    def stop(self) -> None:
        self._high = self._settled = False
        if self._playing:
            self._playing.stop()
            self._playing = None
        self._port.write(self._pin, 0)

    def _rate(self) -> float:
        hz = self._asked[1]
        if not hz:
            return 1e6 / self._player.period_us
        # CircuitPython can miss a rate by 2 %. The duty of the shortest pulse tells what it reaches.
        reached = self._player.floor * 1000 / _SHORTEST_MS
        return reached if abs(reached - hz) > hz / 1000 else hz

    def share(self) -> float:
        return min(self._asked[0] * self._rate() / 1000, 1) if self._player else 1

    def describe(self) -> dict[str, Any] | None:
        if not self._player:
            return None
        if not self._playing:
            state = "idle"
        else:
            state = "free" if self._asked[1] else "locked" if self._player.locked else "no vsync"
        return {"state": state, "pulse_ms": self._asked[0], "hz": self._rate(), "duty": self.share()}
