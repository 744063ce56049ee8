"""What is wanted of a backlight, and the one step that makes the pins agree with it.

A call only changes what is wanted, and then runs that step. Before anything changes, the backlight is marked
unsettled and its timer is set, so whatever cuts the call short, the timer runs the step again.
"""

from micropython import const

from backlight.dimming.curve import Fade

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from backlight.chips.driver import Driver
    from backlight.dimming.curve import Curve
    from backlight.dimming.sequence import Sequence
    from backlight.storage.handover import Handover

    Request = tuple[float, int, bool, Sequence | None]
    """A percent, the milliseconds to reach it, whether it may be saved, and the sequence that it starts."""

_RETRY_MS = const(20)
_WATCH_MS = const(800)
_PATIENCE_MS = const(100)  # For the port to finish a fade that is past its time.

OFF: Request = (0, 0, True, None)

live: list[Any] = []
"""Every open backlight. This also keeps one running when its user drops it."""


class Controller:
    handover: Handover | None = None
    """What keeps the firmware's light on through a soft reset."""

    def __init__(self, chip: str, driver: Driver, curve: Curve) -> None:
        self.chip = chip
        self.driver = driver
        self.curve = curve
        # What is wanted. Each name is stored now, so that changing it later needs no memory.
        self._percent: float = 0
        self._fade: Fade | None = None
        self._sequence: Sequence | None = None
        self._asked: Request | None = None
        self._closing = self._was_cut = False
        self.last_lit: float = 50
        self.steered = False
        """Whether `last_lit` came from an input or a sequence, and so is not to be saved by itself."""
        self.changes = 0
        """Counts requests, so that an input can tell when something else has moved the light."""
        # How far the pins have got.
        self._settled = True
        self._failing = False
        self._call: Generator[Any, Any, None] | None = None
        self._tick_ms = self._watched = self._uncompared_ms = 0
        self._tick_every = driver.port.ticker(self._tick)

    def _note(self) -> None:
        """The level has changed."""

    def _release(self) -> None:
        """The backlight is dark, and closing. Safe to repeat."""
        self.driver.close()

    @property
    def settled(self) -> bool:
        """Whether the pins show what is wanted."""
        return self._settled

    def _light(self) -> float:
        fade = self._fade  # Read once: a tick may end it at any moment.
        return fade.light() if fade else self.curve.light(self._percent)

    def _present(self) -> float:
        """The percent of the light at this moment."""
        fade, raw = self._fade, self.driver.raw
        return fade.percent() if fade else self._percent if raw is None else self.curve.percent(raw)

    # One call at a time

    def _check_open(self) -> None:
        if self not in live:
            raise ValueError(f"this {self.chip} is closed or replaced")
        self.driver.port.check_core()

    def _is_busy(self) -> bool:
        """Whether this is a callback that has interrupted a call.

        A flag could be left set by an exception. A generator cannot be left running.
        """
        if self._call:
            try:
                for _ in self._call:
                    pass
            except ValueError:
                return True
            self._call = None
        return False

    def _run(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Generator[Any, Any, None]:
        self._call = yield  # It is handed itself.
        result = action(*arguments)
        self._schedule()
        yield result

    def _exclusive(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Run one action on the driver at a time. A level that a callback asks for meanwhile comes after."""
        if self._is_busy():
            raise OSError(f"{self.chip}: a callback interrupted a call")
        try:
            return self._alone(action, arguments)
        except KeyboardInterrupt:
            if self in live:
                self._alone(self._service, ())  # On CircuitPython, Ctrl-C also ends the polls.
            raise

    def _alone(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            call = self._run(action, arguments)
            next(call)
            return call.send(call)
        finally:
            self._call = None
            if self._failing:
                self._schedule()
            elif self._asked or not self._settled:
                self._tick_in(1)

    def _ask(self, request: Request) -> None:
        self._check_open()
        before = self._percent, self._fade, self._sequence, self.last_lit, self.steered
        try:
            self._asked = request
            self.changes += 1
            if not self._is_busy():
                self._exclusive(self._reconcile)
        except MemoryError:
            if not (request[0] or request[3]):
                raise  # Going dark is never undone.
            self._unsettle()
            self._tick_in(1)
            self._asked = None
            self._percent, self._fade, self._sequence, self.last_lit, self.steered = before
            raise MemoryError("no memory is free for this change, so it is not made") from None
        finally:
            if self._asked:
                self._tick_in(1)

    # The reconciling step

    def _unsettle(self) -> None:
        self._tick_in(_RETRY_MS)
        self._settled = self._failing = False
        if self.handover:
            self.handover.withdraw()

    def _obey(self, request: Request) -> None:
        """Make it what is wanted."""
        percent, ms, saved, sequence = request
        start = self._present()
        if sequence:
            start, percent, ms = sequence.advance(start)
            if sequence.ended:
                sequence = None
        fade = Fade(self.driver.port, self.curve, start, percent, ms) if ms and start != percent else None
        lit, steered = (percent, not saved) if percent and not sequence else (self.last_lit, self.steered)
        self.driver.raw = None
        self._percent, self._fade, self._sequence, self.last_lit, self.steered = (
            percent,
            fade,
            sequence,
            lit,
            steered,
        )

    def _reconcile(self, changed: bool = False, sequel: Request | None = None) -> None:
        """Compare the pins with what is wanted, and put them right.

        `changed` says that the driver wants something else. `sequel` is what follows a fade that has ended.
        """
        driver, settled = self.driver, self._settled
        if settled and not (changed or sequel or self._asked or self._was_cut) and driver.intact():
            return
        self._unsettle()
        asked, self._asked = self._asked, None
        request = OFF if self._closing else asked or sequel
        if request:
            self._obey(request)
        if not (self._closing or self._sequence):
            self._note()
        try:
            self._show(settled)
        except OSError:
            if not driver.blocked:
                self._fail()
                raise
            self._show(False)  # An interrupt cut the light, and so the chip stopped answering.
        if self._closing:
            self._release()
            live.remove(self)
        self._settled = True

    def _fail(self) -> None:
        """A chip that is lit stays so, and the watch tries again. One that could not light is off."""
        if self.driver.lit:
            self._failing = True  # The driver has put the cause in `fault`.
            if self._fade:
                self._fade.begin()  # Its time runs meanwhile, so that a fade to off ends dark.
        else:
            self._obey(OFF)
            self._reconcile()

    def _show(self, settled: bool) -> None:
        driver, fade = self.driver, self._fade
        if self._was_cut or not (settled or driver.lit):  # A shutdown that was cut short is finished first.
            driver.dark()
            self._was_cut = False
        if (fade or self._percent) and not driver.blocked:
            if not (settled and driver.intact()):
                driver.repair()
            driver.hold(self._light())
            if fade:
                if self._sequence:  # Its time has been running while `hold` waited for a pulse.
                    fade.begin(max(self._sequence.left_ms(), 1))
                driver.glide(fade)
            if not driver.blocked:  # An interrupt can have cut the light meanwhile.
                return
        driver.dark()
        if fade:
            fade.begin()

    # Time

    def _service(self) -> None:
        driver, fade = self.driver, self._fade
        try:
            if self._asked or not (self._settled or self._failing):
                self._reconcile()
            elif fade:
                left_ms = fade.left_ms()
                if left_ms <= 0:
                    if not driver.busy() or left_ms < -_PATIENCE_MS:
                        self._end_fade()
                elif self._settled and not driver.blocked:
                    self._settled = False
                    driver.follow(fade)
                    driver.port.refill()
                    self._settled = True
            elif self._sequence and self._sequence.left_ms() <= 0:
                self._end_fade()
            if driver.lit and self._watch_is_due():
                self._watch()
        except OSError:
            self._failing = driver.lit  # The watch keeps trying.

    def _watch(self) -> None:
        """A chip's faults may need looking for more often than the pins need comparing."""
        driver = self.driver
        self._uncompared_ms += driver.port.since(self._watched)
        self._watched = driver.port.ticks_ms()
        changed = driver.watch()
        if changed or self._uncompared_ms > _WATCH_MS * 3 // 4 or self._was_cut or not self._settled:
            self._uncompared_ms = 0
            self._reconcile(changed)

    def _end_fade(self) -> None:
        self._reconcile(False, (self._percent, 0, not (self.steered or self._sequence), self._sequence))

    def _watch_is_due(self) -> bool:
        """A tick that comes a little early still counts."""
        return self.driver.port.since(self._watched) > (self.driver.watch_ms or _WATCH_MS) * 3 // 4

    def _has_work(self) -> bool:
        moving = self._asked or self._fade or self._sequence or not self._settled
        return bool(moving) or (self.driver.lit and self._watch_is_due())

    def _tick(self, _: object) -> None:
        """Callbacks never nest and no call can interrupt one, so this needs no `_exclusive`."""
        fade, driver = self._fade, self.driver
        if self._settled and not (self._call or self._asked):
            if driver.step() if fade else driver.watch_ms and not self._sequence and driver.glance():
                return
            busy = driver.watch_ms or self._was_cut or self._sequence or (fade and driver.step_ms)
            if self._tick_ms == _WATCH_MS and not busy and driver.intact():
                # Only the watch was due, and it has found nothing. The long way costs three times as much.
                if fade:
                    self._tick_in(min(max(fade.left_ms(), 2), _WATCH_MS))
                return
        if not self._is_busy():
            try:
                if self in live:
                    self._service()
                self._schedule()
            except MemoryError:
                self._tick_in(_RETRY_MS)  # There is nobody to tell, and memory may come back.

    def _schedule(self) -> None:
        driver = self.driver
        ms = driver.watch_ms or _WATCH_MS
        if self not in live:
            ms = 0
        elif self._asked:
            ms = 1
        elif not (self._settled or self._failing):
            ms = _RETRY_MS
        elif self._fade:
            ms = min(ms, driver.step_ms or max(self._fade.left_ms(), 2))
        elif self._sequence:
            ms = min(ms, max(self._sequence.left_ms(), 1))
        elif not driver.lit:
            ms = 0
        self._tick_in(ms)
        if self.handover and self._settled:
            self.handover.renew()

    def _tick_in(self, ms: int) -> None:
        if ms != self._tick_ms:
            self._tick_ms = -1  # Equal to no period, should the next line be cut short.
            self._tick_every(ms)
            self._tick_ms = ms
