"""What is wanted of a backlight, and the one step that makes the pins agree with it.

A call only changes what is wanted, and then runs that step. Before anything changes, the backlight is marked
unsettled and its timer is set, so whatever cuts the call short, the timer runs the step again.
"""

from micropython import const

from backlight.dimming.curve import Fade
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from backlight.chips.driver import Driver
    from backlight.dimming.curve import Curve
    from backlight.dimming.sequence import Sequence
    from backlight.storage.handover import Handover
    from backlight.storage.saved_level import SavedLevel

    Request = tuple[float, int, bool, Sequence | None]
    """A percent, the milliseconds to reach it, whether it may be saved, and the sequence that it starts."""

_RETRY_MS = const(20)
_WATCH_MS = const(800)
_PATIENCE_MS = const(100)  # For the port to finish a fade that is past its time.

_OFF: Request = (0, 0, True, None)

live: list[Any] = []
"""Every open backlight. This also keeps one running when its user drops it."""


class Controller:
    """It has no property, since one would make MicroPython ten times slower to store any attribute.

    Each call of a method first searches the attributes, which is slow when they fill their table: at 17, 23
    or 29 of them. The benchmark's delay of `set` shows it.
    """

    def __init__(self, chip: str, driver: Driver, curve: Curve, release: Callable[[], None]) -> None:
        """`release` is called once a closing backlight is dark. It must be safe to repeat."""
        self.chip = chip
        self.driver = driver
        self.curve = curve
        self._port = driver.port
        self._release = release
        self.saved: SavedLevel | None = None
        self.handover: Handover | None = None
        """What keeps the firmware's light on through a soft reset."""
        # What is wanted. Each name is stored now, so that changing it later needs no memory.
        self.percent: float = 0
        self.fade: Fade | None = None
        self.sequence: Sequence | None = None
        self.asked: Request | None = None
        self._closing = self.was_cut = False
        self.last_lit: float = 50
        self.steered = False
        """Whether `last_lit` came from an input or a sequence, and so is not to be saved by itself."""
        self.changes = 0
        # How far the pins have got.
        self.settled = True
        self._failing = self._closed = False
        self._call: Generator[Any, Any, None] | None = None
        self._tick_ms = self._watched = self._uncompared_ms = 0
        self._tick_every = self._port.ticker(self._tick)

    def light(self) -> float:
        fade = self.fade  # Read once: a tick may end it at any moment.
        return fade.light() if fade else self.curve.light(self.percent)

    def present(self) -> float:
        """The percent of the light at this moment."""
        fade, raw = self.fade, self.driver.raw
        return fade.percent() if fade else self.percent if raw is None else self.curve.percent(raw)

    # One call at a time

    def check_open(self) -> None:
        if self._closed:
            raise ValueError(f"this {self.chip} is closed or replaced")
        self._port.check_core()

    def is_busy(self) -> bool:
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
        try:
            self._schedule()
        except MemoryError:
            pass  # The change is made, and the timer that it set will do this.
        yield result

    def exclusive(
        self, action: Callable[..., Any], arguments: tuple[Any, ...] = (), again: bool = False
    ) -> Any:
        """Run one action on the driver at a time. A level that a callback asks for meanwhile comes after.

        After Ctrl-C it runs `again`, to finish the step. A second Ctrl-C gets out.
        """
        if self._call and self.is_busy():
            raise OSError(f"{self.chip}: a callback interrupted a call")
        try:
            try:
                call = self._run(action, arguments)
                call.send(None)
                return call.send(call)
            finally:
                self._call = None
                if self._failing:
                    self._schedule()
                elif self.asked or not self.settled:
                    self._tick_in(1)
        except KeyboardInterrupt:
            if not (again or self._closed):
                self.exclusive(self._service, (), True)  # On CircuitPython, Ctrl-C also ends the polls.
            raise

    # What a call can ask for

    def ask(self, percent: float, ms: int, saved: bool, sequence: Sequence | None) -> None:
        """Make a `Request`. If this has interrupted a call, it is obeyed after that."""
        number("percent", percent, 0, 100)
        self.check_open()
        earlier, request = self.asked, None
        try:
            self.asked = request = percent, ms, saved, sequence
            self.changes += 1
            if not (self._call and self.is_busy()):
                self.exclusive(self.reconcile, (False, None, True))
        except MemoryError:
            if percent or sequence:
                if self.asked is request or not self.asked:  # Otherwise a callback has asked since.
                    self.asked = earlier
                raise MemoryError("no memory is free for this change, so it is not made") from None
            # Going dark is never undone, and this needs no memory. The timer does the rest later.
            self.unsettle()
            self.asked = _OFF
            self.was_cut = True
            self.driver.switch_off()
            self.percent = 0
        finally:
            if self.asked:
                self._tick_in(1)

    def blank(self, blanked: bool) -> None:
        self.check_open()
        if blanked != self.driver.blocked or self.was_cut:
            self.unsettle()
            self.driver.blocked = blanked
            if blanked:
                self.work()
            else:
                self._tick_in(1)

    def act(self, action: Callable[..., Any], relight: bool, arguments: tuple[Any, ...]) -> Any:
        """Unless it is refused, an action may leave the driver half way. Run this through `exclusive`."""
        if not relight:
            self.reconcile()
        settled = self.settled
        self.unsettle()
        try:
            result = action(*arguments)
        except ValueError:
            self.settled = settled
            raise
        if relight:
            self.reconcile()
        else:
            self.settled = settled
        return result

    def close(self) -> None:
        """Go dark, and then release everything. Run this through `exclusive`."""
        self.asked, self._closing = _OFF, True
        self.reconcile()

    # The reconciling step

    def unsettle(self) -> None:
        self._tick_in(_RETRY_MS)
        self.settled = self._failing = False
        if self.handover:
            self.handover.withdraw()

    def _obey(self, request: Request) -> None:
        """Make it what is wanted."""
        percent, ms, saved, sequence = request
        start = self.present() if ms or sequence else percent
        if sequence:
            start, percent, ms = sequence.advance(start)
            if sequence.ended:
                sequence = None
        fade = Fade(self._port, self.curve, start, percent, ms) if ms and start != percent else None
        is_level = percent and not sequence
        lit = percent if is_level else self.last_lit
        steered = not saved if is_level else self.steered
        self.driver.raw = None
        # These two neither jump nor allocate, so no exception can come between them.
        self.percent, self.fade, self.sequence = percent, fade, sequence
        self.last_lit, self.steered = lit, steered

    def reconcile(self, changed: bool = False, sequel: Request | None = None, undoable: bool = False) -> None:
        """Compare the pins with what is wanted, and put them right.

        `changed` says that the driver wants something else. `sequel` is what follows a fade that has ended.
        A request for light is taken back if memory runs out, where it is `undoable`: its caller will hear.
        """
        driver, settled = self.driver, self.settled
        if settled and not (changed or sequel or self.asked or self.was_cut) and driver.intact():
            return
        self.unsettle()
        before = undoable and (self.percent, self.fade, self.sequence, self.last_lit, self.steered)
        asked, self.asked = self.asked, None
        request = _OFF if self._closing else asked or sequel
        try:
            if request:
                self._obey(request)
            if self.saved and not (self._closing or self.sequence):
                self.saved.changed()
            self._show(settled)
        except MemoryError:
            # Only here can no tick or callback come in between.
            if before and request and (request[0] or request[3]):
                self.percent, self.fade, self.sequence, self.last_lit, self.steered = before
            raise
        except OSError:
            if not driver.blocked:
                self._fail()
                raise
            self._show(False)  # An interrupt cut the light, and so the chip stopped answering.
        if self._closing:
            self._release()
            self._closed = True
        self.settled = True

    def _fail(self) -> None:
        """A chip that is lit stays so, and the watch tries again. One that could not light is off."""
        if self.driver.lit:
            self._failing = True  # The driver has put the cause in `fault`.
            if self.fade:
                self.fade.begin()  # Its time runs meanwhile, so that a fade to off ends dark.
        else:
            self._obey(_OFF)
            self.reconcile()

    def _show(self, settled: bool) -> None:
        driver, fade = self.driver, self.fade
        if self.was_cut or not (settled or driver.lit):  # A shutdown that was cut short is finished first.
            driver.dark()
            self.was_cut = False
        if (fade or self.percent) and not driver.blocked:
            if not (settled and driver.intact()):
                driver.repair()
            driver.hold(fade.light() if fade else self.curve.light(self.percent))
            if fade:
                if self.sequence:  # Its time has been running while `hold` waited for a pulse.
                    fade.begin(max(self.sequence.left_ms(), 1))
                driver.glide(fade)
            if not driver.blocked:  # An interrupt can have cut the light meanwhile.
                return
        driver.dark()
        if fade:
            fade.begin()

    # Time

    def _service(self) -> None:
        driver, fade = self.driver, self.fade
        try:
            if self.asked or not (self.settled or self._failing):
                self.reconcile()
            elif fade:
                left_ms = fade.left_ms()
                if left_ms <= 0:
                    if not driver.busy() or left_ms < -_PATIENCE_MS:
                        self._end_fade()
                elif self.settled and not driver.blocked:
                    self.settled = False
                    driver.follow(fade)
                    self._port.refill()
                    self.settled = True
            elif self.sequence and self.sequence.left_ms() <= 0:
                self._end_fade()
            if driver.lit and self._watch_is_due():
                self._watch()
        except OSError:
            self._failing = driver.lit  # The watch keeps trying.

    def _watch(self) -> None:
        """A chip's faults may need looking for more often than the pins need comparing."""
        driver = self.driver
        self._uncompared_ms += self._port.since(self._watched)
        self._watched = self._port.ticks_ms()
        changed = driver.watch()
        if changed or self._uncompared_ms > _WATCH_MS * 3 // 4 or self.was_cut or not self.settled:
            self._uncompared_ms = 0
            self.reconcile(changed)

    def _end_fade(self) -> None:
        self.reconcile(False, (self.percent, 0, not (self.steered or self.sequence), self.sequence))

    def _watch_is_due(self) -> bool:
        """A tick that comes a little early still counts."""
        return self._port.since(self._watched) > (self.driver.watch_ms or _WATCH_MS) * 3 // 4

    def work(self) -> None:
        """What a tick would do, from a call."""
        moving = self.asked or self.fade or self.sequence or not self.settled
        if (moving or (self.driver.lit and self._watch_is_due())) and not self.is_busy():
            self.exclusive(self._service)

    def _tick(self, _: object) -> None:
        """Callbacks never nest and no call can interrupt one, so this needs no `exclusive`."""
        fade, driver = self.fade, self.driver
        if self.settled and not (self._call or self.asked):
            if driver.step() if fade else driver.watch_ms and not self.sequence and driver.glance():
                return
            busy = driver.watch_ms or self.was_cut or self.sequence or (fade and driver.step_ms)
            if self._tick_ms == _WATCH_MS and not busy and driver.intact():
                # Only the watch was due, and it has found nothing. The long way costs three times as much.
                if fade:
                    self._tick_in(min(max(fade.left_ms(), 2), _WATCH_MS))
                return
        if not self.is_busy():
            try:
                if not self._closed:
                    self._service()
                self._schedule()
            except MemoryError:
                self._tick_in(_RETRY_MS)  # There is nobody to tell, and memory may come back.

    def _schedule(self) -> None:
        driver = self.driver
        ms = driver.watch_ms or _WATCH_MS
        if self._closed:
            ms = 0
        elif self.asked:
            ms = 1
        elif not (self.settled or self._failing):
            ms = _RETRY_MS
        elif self.fade:
            ms = min(ms, driver.step_ms or max(self.fade.left_ms(), 2))
        elif self.sequence:
            ms = min(ms, max(self.sequence.left_ms(), 1))
        elif not driver.lit:
            ms = 0
        self._tick_in(ms)
        if self.handover and self.settled:
            self.handover.renew()

    def _tick_in(self, ms: int) -> None:
        if ms != self._tick_ms:
            self._tick_ms = -1  # Equal to no period, should the next line be cut short.
            self._tick_every(ms)
            self._tick_ms = ms
