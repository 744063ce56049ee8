"""The CXA3834AM's BLINK input: steadily high, or strobing by itself or from VSYNC."""

from micropython import const

from backlight.chips.driver import until_played
from backlight.dimming.timing import Timing
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Waits
    from backlight.options.settings import Settings
    from backlight.ports.contract import Output, Port

_BLINK_HZ = (48, 240)
_SHORTEST_MS = const(2)
_FRAME_MS = 20.7  # What a pulse and its delay may fill of the longest frame.
_STEADY_MS = const(5)  # High for this long, the next pulse may come at once.
_LONG_MS = const(12)  # A period that leaves time for starting a strobe.
_CONNECT_MS = 0.01  # A timer runs for a moment before it has the pin, so its first pulse gets this much more.
_LEAST_RUN_MS = const(65)  # Three frames, lest a run of changes be a slow train of its own.


class Blink:
    """`ask` notes a strobe, and `play` and `stop` drive the pin. Those two are safe to repeat."""

    def __init__(self, port: Port, outputs: list[Output], vsync: Any, inverted: bool) -> None:
        self._port = port
        self._outputs = outputs
        self._pin = outputs[0][0]
        self._vsync, self._inverted = vsync, inverted
        self.dims_first = False
        """Set while the next strobe lets more light through, which PWM_DIM is to make up for."""
        self._asked: tuple[float, float | None, float] = 0, None, 0
        self._player: Any = None
        """What plays the strobe asked for; None for steady light."""
        self._playing: Any = None
        """What has the pin."""
        self._played = 0.0, 0.0
        """Its pulse and its period, in milliseconds."""
        self._high = self._settled = self._was_locked = False
        self._began = 0

    def plays_alone(self, pulse_ms: float, hz: float | None, keep_brightness: bool) -> bool:
        """Any other strobe needs the driver's `pacer`, which tells this what to play."""
        return not keep_brightness and (pulse_ms == 0 or hz is not None or self._port.LOCKS_TO_VSYNC)

    def take(
        self, settings: Settings, pulse_ms: float, hz: float | None, delay_ms: float, keep_brightness: bool
    ) -> bool:
        """A call of `strobe`. False, with nothing changed, if this does not play that alone."""
        if not self.plays_alone(pulse_ms, hz, keep_brightness):
            return False
        self.ask(pulse_ms, hz, delay_ms)
        strobe = {"pulse_ms": pulse_ms, "hz": hz, "delay_ms": delay_ms, "keep_brightness": False}
        settings.note_change("strobe", strobe if pulse_ms else None)
        return True

    def ask(self, pulse_ms: float, hz: float | None, delay_ms: float) -> None:
        """With no `hz`, each edge of VSYNC starts a pulse. A `pulse_ms` of 0 is steady light."""
        if pulse_ms == 0 and pulse_ms is not False:
            hz, delay_ms = None, 0
        elif hz is not None:
            number("hz", hz, *_BLINK_HZ)
            number("pulse_ms", pulse_ms, _SHORTEST_MS, 1000 / hz - 0.1)
            if delay_ms != 0:
                raise ValueError("delay_ms counts from VSYNC: leave hz out")
        else:
            number("pulse_ms", pulse_ms, _SHORTEST_MS, _FRAME_MS)
            if self._vsync is None:
                raise ValueError("strobe needs hz, or the vsync pin")
            number("delay_ms", delay_ms, 0, _FRAME_MS - pulse_ms)
        self.note(pulse_ms, hz, delay_ms)

    def note(self, pulse_ms: float, hz: float | None, delay_ms: float = 0) -> None:
        """`ask`, for what has been checked."""
        asked = pulse_ms, hz, delay_ms
        if asked == self._asked and (self._player or not pulse_ms):
            return
        if not pulse_ms:
            player = None
        elif hz:
            player = self._player if self._player and hz == self._asked[1] else self.counter(hz)
        else:
            width_us, delay_us = round(pulse_ms * 1000), round(delay_ms * 1000)
            player = self._port.locked_pulse(self._pin, self._vsync, width_us, delay_us, self._inverted)
            if self._player and not self._asked[1]:
                player.period_us = max(self._player.period_us, width_us + delay_us + 20)
        self._asked, self._player, self._settled, self._was_locked = asked, player, False, False

    def counter(self, hz: float | None = None) -> Any:
        """A new one at that rate. With none, that of the strobe, or else an idle one."""
        if not hz and self._asked[1]:
            return self._player
        timing = Timing(hz or _BLINK_HZ[1], _BLINK_HZ, shortest_ns=_SHORTEST_MS * 1_000_000)
        return self._port.signals().Counter(self._outputs, timing)

    def let_run(self) -> Waits:
        """Let a strobe that is to be replaced have its run."""
        if self._playing and self._playing is not self._player:
            left_ms = _LEAST_RUN_MS - self._port.since(self._began)
            if left_ms > 0:
                yield left_ms

    def passes_through_steady(self) -> bool:
        """On its way to the next strobe, as on CircuitPython, which cannot tell when a pulse begins."""
        is_changing = self._playing and self._player and self._playing is not self._player
        return bool(is_changing and not self._port.BACKGROUND)

    def play(self) -> Waits:
        """One strobe takes over from another as a pulse begins, so that none is short or missed."""
        self.dims_first = False
        if self._settled:
            return
        port, player = self._port, self._player
        pulse_ms, hz, _ = self._asked
        if self._playing is not player:
            if self._playing:
                yield from self._end()
            elif self._high and not (hz and port.BACKGROUND):
                yield _STEADY_MS + 1  # The pin is about to be low, if only for an instant.
            self._playing, self._began = player, port.ticks_ms()
        if not player:
            port.write(self._pin, 1)
        elif hz:
            share = self.share()
            player.start(share + _CONNECT_MS * hz / 1000)
            player.hold(share)
        else:
            try:
                player.start()
            except OSError:
                self._player = self._playing = None
                self.stay_high()
                raise
        self._played = pulse_ms, 1000 / self._rate() if player else 0
        self._high = self._settled = True

    def stay_high(self) -> None:
        self._port.write(self._pin, 1)
        self._high = self._settled = True

    def _end(self) -> Waits:
        """Stop as a pulse begins, and stay high."""
        port, playing = self._port, self._playing
        playing.hold(1)
        yield from until_played(playing)
        if not port.BACKGROUND:
            yield _STEADY_MS + 1  # CircuitPython lets go of the pin for an instant.
        playing.stop(int(port.BACKGROUND or not self._player))
        self._playing = None
        if self._player and not self._asked[1]:
            # A locked strobe starts low, for its delay. So play the rest of this frame by hand.
            pulse_ms, period_ms = self._played
            busy_ms = int(pulse_ms + self._asked[2])
            if busy_ms < _LONG_MS:
                yield int(pulse_ms) + 1
                port.write(self._pin, 0)
                yield max(min(max(int(period_ms) - 1, _STEADY_MS + 1), _LONG_MS) - busy_ms, 1)
            else:  # The delay alone fills the frame, so stay high until it begins.
                yield max(int(pulse_ms), _STEADY_MS) + 1

    def stop(self) -> None:
        if self._playing:
            self._was_locked = self._is_locked()
        self._high = self._settled = False
        if self._playing:
            self._playing.stop()
            self._playing = None
        self._port.write(self._pin, 0)

    def intact(self) -> bool:
        if self._playing:
            return bool(self._playing.intact())
        return not self._high or self._port.drives(self._pin, 1)

    def repair(self) -> Waits:
        if hasattr(self._playing, "repair_steps"):
            yield from self._playing.repair_steps()
        elif self._playing:
            self._playing.repair()
        elif self._high:
            self._port.write(self._pin, 1)
        self._settled = False

    def clash(self) -> str | None:
        return self._playing.clash() if self._playing else None

    def _is_locked(self) -> bool:
        return bool(
            self._playing and self._playing is self._player and not self._asked[1] and self._playing.locked
        )

    def is_locking(self) -> bool:
        return bool(self._playing) and not self.knows_rate()

    def knows_rate(self) -> bool:
        """A strobe that is idle goes by its last lock."""
        if not self._player or self._asked[1]:
            return True
        return self._is_locked() if self._playing else self._was_locked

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
        return {
            "state": state,
            "reason": state if state == "no vsync" else None,
            "pulse_ms": self._asked[0],
            "delay_ms": self._asked[2],
            "hz": self._rate(),
            "duty": self.share(),
            "flashing": bool(self._playing),
            "keep_brightness": False,
            "limited": False,
        }
