"""One backlight's task in the engine: requests go to its `Intent`, and that one's output to its driver.

Only code that the engine is running changes the intent, so one change never interrupts another. A call posts
its request instead, and `obey` then runs the engine until the chip shows it.
"""

from micropython import const

from backlight.engine import ENGINE, Task
from backlight.intent import DARK, Hold, Intent
from backlight.ports.choice import port
from backlight.request import CALL, Request

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from backlight.chips.driver import Driver, Waits
    from backlight.storage.handover import Handover
    from backlight.tracks import Tracker

    class Listener(Protocol):
        def notice(self, request: Request) -> None:
            """The engine calls this with each new request, before the pins change."""


_WATCH_MS = const(800)  # How often a lit chip is checked, unless its driver asks for more.
_NO_MEMORY_MS = const(20)
NOT_MADE = "no memory is free for this change, so it is not made"

live: list[Any] = []
"""Every open backlight. This also keeps one running when its user drops it."""


class Controller(Task):
    def __init__(self, driver: Driver, chip: str, name: str | None) -> None:
        super().__init__()
        self.driver = driver
        driver.refresh = self.refresh
        self.chip = chip
        self.name = name
        self.intent = Intent()
        self.output = DARK
        self.cut_hold = self.add_hold("cut")
        self.blank_hold = self.add_hold("blank")
        self.listeners: list[Listener] = []
        self.sleepers: list[Any] = []
        """Who is told of activity, by `stir`."""
        self.trackers: list[Tracker] = []
        self.handover: Handover | None = None
        """What keeps the firmware's light on through a soft reset."""
        self.hand = CALL
        """Who is making the public calls. A knob, say, names itself here during its own."""
        self.wakes_to_last_lit = False
        """Whether a step up from off is `on`, as where the room's light chooses the level."""
        self.chore: Callable[[], None] | None = None
        """What a task has left for the main program's next `poll`."""
        self.changes = 0
        self.error: Exception | None = None
        """Why the chip has not obeyed."""
        self.release: Callable[[], None] | None = None
        """Setting this closes the backlight: it goes dark whatever is asked, and then this is called."""
        self.off = Request(0, 0, CALL)
        """Made now, for when there is no memory to make one."""
        self._posted = self._announced = self.intent.request
        self._fallback: tuple[Request, Request] | None = None  # The request and `last_lit` before this one.
        self._stale = False  # Whether the intent has changed since `output` was worked out.
        self._watched = port.ticks_ms()

    # What calls do

    def check_open(self) -> None:
        if not ENGINE.has(self):
            raise ValueError(f"this {self.name or self.chip} is closed or replaced")
        port.check_core()

    def check_idle(self) -> None:
        """For the calls that must run the engine themselves."""
        self.check_open()
        if ENGINE.is_busy():
            raise OSError(f"{self.name or self.chip}: a callback interrupted a call")

    def post(self, request: Request) -> None:
        """The timer is set first, so that it finishes whatever an exception cuts short after that."""
        request.waiting = True
        try:
            self.wake()
        except KeyboardInterrupt:  # It must not lose an `off`.
            self.post(request)
            raise
        self._posted, self.error, self.woken = request, None, True
        self.changes += 1

    def refresh(self) -> None:
        """Have the output worked out and applied afresh, as after a change of a cap."""
        self.wake()
        self._stale, self.error, self.woken = True, None, True

    def set_hold(self, hold: Hold, on: bool) -> None:
        if on != hold.on:
            self.refresh()
            hold.on, self._stale, self.woken = on, True, True

    def stir(self, by_a_click: bool) -> bool:
        """Someone is there. True if that is all that their click does."""
        return any([each.stir(by_a_click) for each in self.sleepers])

    def obey(self, even_in_a_callback: bool = False) -> None:
        """Run the engine until the chip has obeyed, or raise why it has not.

        A callback runs the engine once, and does not wait. From a task, such as a knob, this does nothing:
        the engine is running already, and comes to the request next.
        """
        try:
            while ENGINE.run() and self.is_working():
                if not even_in_a_callback and port.in_callback():
                    return
                port.sleep_ms(1)
        except KeyboardInterrupt:
            # On CircuitPython, Ctrl-C also ends the polls, so finish now. A second Ctrl-C gets out.
            self.wake()
            while ENGINE.run() and self.is_working():
                port.sleep_ms(1)
            raise
        except MemoryError as error:
            self.error = error
        failure = self.error  # Read once: a callback's request clears it.
        if failure:
            self._report(failure)

    def _report(self, error: Exception) -> None:
        """Darkness needs no memory: the light is cut, and the engine does the rest once there is some."""
        if not isinstance(error, MemoryError):
            raise error
        posted = self._posted
        is_off = posted is self.latest() and not posted.asks_for_light()
        if not (is_off or self.release or self.blank_hold.on):
            posted.waiting = False
            raise MemoryError(NOT_MADE)
        self.driver.cut()

    def run_errand(self, steps: Waits) -> None:
        """Have the driver take some other steps once it shows the output, and wait for them."""
        self.driver.errand = steps
        self.refresh()
        try:
            self.obey(True)
        finally:
            self.driver.errand = None

    def cut(self, hold: Hold) -> None:
        """Begin a hold, and put the light out at once. A hard interrupt may call this."""
        if hold.on and not self.output.is_lit():
            return
        hold.on = True
        self.driver.cut()
        for each in self.trackers:
            each.cut(hold)
        ENGINE.wake_from_interrupt(self)

    # What anyone may look at

    def latest(self) -> Request:
        """The request in force, or the one that is about to be."""
        posted = self._posted
        return posted if posted.waiting else self.intent.request

    def present(self) -> float:
        """The user's level at this moment."""
        raw = self.driver.raw
        return self.intent.request.at(port.ticks_ms()) if raw is None else self.driver.curve.percent(raw)

    def stepped(self, level: float, last_lit: float, percent: float) -> float:
        """Where a step of that much leads, from 0 to 100."""
        if not level and percent > 0 and self.wakes_to_last_lit:
            return last_lit
        return min(max(round((level + percent) * 10000), 0), 1000000) / 10000

    def is_settled(self) -> bool:
        """Whether the pins show what is wanted."""
        return self.driver.shows(self.output) and not (self._stale or self._posted.waiting)

    def is_lit(self) -> bool:
        """A hard interrupt may ask this."""
        return self.driver.lit

    def has_fault(self) -> bool:
        return bool(self.driver.fault() or self.error)

    def is_working(self) -> bool:
        for each in self.trackers:
            if each.is_working():
                return True
        return not (self.is_settled() or self.error) and ENGINE.has(self)

    # What other tasks do

    def add_hold(self, owner: str) -> Hold:
        hold = Hold(owner)
        self.intent.holds.append(hold)
        return hold

    def drop_hold(self, hold: Hold) -> None:
        """For good."""
        self.set_hold(hold, False)
        self.intent.holds.remove(hold)

    def forget(self, owner: str, listener: Listener) -> None:
        """An input has closed, so its hold and its cap end."""
        self.listeners = [each for each in self.listeners if each is not listener]
        self.intent.holds = [hold for hold in self.intent.holds if hold.owner != owner]
        self.intent.caps.pop(owner, None)
        if not self.release:
            self.refresh()

    def cap(self, rule: str, percent: float, ms: int = 0) -> None:
        """Keep the light at or under this level, a percent on the curve, within `ms`. NO_CAP lifts it."""
        self.intent.cap(rule, percent, ms, port.ticks_ms())
        self.driver.raw = None
        self.refresh()

    def accept_now(self, request: Request) -> None:
        """Put an input's request in force. What a call has posted meanwhile comes after it, and so wins."""
        self.changes += 1
        self._accept(request)
        self.refresh()

    def accept_posted(self) -> None:
        request, intent = self._posted, self.intent
        if request.waiting:
            fallback = intent.request, intent.last_lit
            self._accept(request)
            self._fallback = fallback if request.asks_for_light() else None
            request.waiting = False

    # The task

    def run(self) -> int:
        driver = self.driver
        if self._posted.waiting:
            self.accept_posted()
        if self._stale or driver.is_cut or self.release:
            self._decide()
        has_work = not driver.shows(self.output)
        wait_ms = driver.apply(self.output)
        return wait_ms if driver.busy else self._carry_on(wait_ms, has_work)

    def failed(self, error: BaseException) -> int:
        self._stale = True
        if isinstance(error, OSError):
            return self._chip_failed(error)
        if isinstance(error, MemoryError):
            return self._memory_failed(error)
        raise error

    def _accept(self, request: Request) -> None:
        self._stale, self._fallback = True, None
        self.intent.accept(request, self.present(), port.ticks_ms())
        self.driver.raw = None

    def _decide(self) -> None:
        """Work the output out. After a cut, the chip is shut down properly before anything else."""
        intent = self.intent
        if self.handover:
            self.handover.withdraw()
        intent.advance(port.ticks_ms())
        if self.release:
            self._accept(self.off)
        elif intent.request is not self._announced:
            request = intent.request
            for listener in self.listeners:
                listener.notice(request)
            self._announced = request
        for each in self.trackers:
            each.follow()
        self._stale = False
        self.output = DARK if self.driver.is_cut else intent.output(port.ticks_ms())

    def _carry_on(self, wait_ms: int, has_worked: bool) -> int:
        """The driver shows the output, and wants to run again after `wait_ms`. Returns when the task does."""
        driver, output = self.driver, self.output
        self._fallback = None
        if output.began is None:
            self._start_clock()
        if driver.is_cut:
            driver.is_cut = output is not DARK
            self.refresh()
        elif self.release:
            self.release()
            return 0
        elif output.ms and not wait_ms:
            wait_ms = output.left_ms(port.ticks_ms())
            if not wait_ms:
                self.refresh()
        if self.handover:
            self.handover.renew()
        if not driver.lit:
            self._watched = port.ticks_ms()
            return wait_ms
        self.error = None
        watch_ms = self._watch(has_worked)
        return wait_ms if 0 < wait_ms < watch_ms else watch_ms

    def _start_clock(self) -> None:
        """A new fade's time runs only from now, so the chip's power-up takes none of it."""
        fade = self.driver.fade
        self.output.began = self.intent.request.began = fade.began if fade else port.ticks_ms()

    def _watch(self, has_worked: bool) -> int:
        """Have the driver check the hardware when that is due. Returns the time until it next is."""
        every_ms = self.driver.watch_ms or _WATCH_MS
        left_ms = every_ms - port.since(self._watched)
        if left_ms > every_ms // 8:  # A run that comes a little early spares another.
            return left_ms
        if has_worked:  # A check over a bus is too long to share a tick with a change.
            return 1
        self._watched = port.ticks_ms()
        if self.driver.check():
            self.refresh()
        return every_ms

    def _chip_failed(self, error: OSError) -> int:
        """A chip that is lit stays so, and is tried again. One that could not light is off."""
        driver = self.driver
        if driver.is_cut:  # That is why it did not answer.
            return 1
        self.error = OSError(f"{self.name}: {error}") if self.name else error
        if not driver.lit:
            if self.output.is_lit():
                self._accept(Request(0, 0, self.intent.request.source))
            self.wake()
            return 0
        # A fade's time runs meanwhile, so that a fade to off ends dark.
        retry_ms = driver.watch_ms or _WATCH_MS
        if self.output.began is None:
            self._start_clock()
        return max(min(self.output.left_ms(port.ticks_ms()), retry_ms), 1) if self.output.ms else retry_ms

    def _memory_failed(self, error: MemoryError) -> int:
        """A call's request for light is taken back. One for darkness never is."""
        intent, posted, fallback = self.intent, self._posted, self._fallback
        self.error = error
        if posted.asks_for_light():
            posted.waiting = False
        if fallback:
            intent.request, intent.last_lit = fallback
        return _NO_MEMORY_MS
