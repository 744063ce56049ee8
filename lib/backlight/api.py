"""The Backlight class: every call that a program can make. Its `controller` makes the pins follow them."""

import sys

from micropython import const

from backlight.controller import NOT_MADE, Controller, live
from backlight.dimming.curve import LONGEST_MS, LOWEST
from backlight.engine import ENGINE
from backlight.loading import free_transient, load, load_extra
from backlight.options.checks import number
from backlight.ports.choice import port
from backlight.request import PLAY, STEER, Request

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.sequence import Sequence
    from backlight.inputs.input_set import InputSet
    from backlight.request import Source
    from backlight.storage.saved_level import SavedLevel
    from backlight.tracks import Tracker

_LONG_FADE_MS = const(2000)


def _without_memory(first: "Backlight", line: str | bytes) -> str:
    """With no room for the console's language, only `off` is understood, after a name or alone."""
    words = (line if isinstance(line, str) else line.decode()).lower().replace(":", " ").split()
    reply = "ok"
    for place, each in enumerate(live, 1):
        if words in (["all", "off"], [each.name or str(place), "off"]) or (
            words == ["off"] and each is first
        ):
            each.off()
            reply += " 0"
    return reply if reply != "ok" else "error: the board is out of memory"


def _check_assignment(backlight: "Backlight", name: str) -> None:
    """An option that was assigned would be ignored. A subclass may have such names of its own."""
    is_option = hasattr(backlight, "settings") and name in backlight.settings.in_force and name != "name"
    if is_option and type(backlight) is Backlight:
        raise ValueError(f"{name} is an option: change it with configure({name}=...)")


class Backlight:
    """One LED backlight. It is dark until told otherwise.

    Soft callbacks may make the calls that change the level at any time. Hard interrupts may call only `cut`.
    """

    starting = False
    """True while the firmware starts. Inputs then wait for `restore`."""
    inheriting = False
    """True while it starts with the last run's light still on."""
    trial: Any = None
    """What puts the level and the options back, while a host is trying others."""

    def __init__(self, chip: str, **options: Any) -> None:
        from backlight.options.setup import Setup

        try:
            setup = Setup(chip, options)
            if sys.implementation.name == "circuitpython":
                from backlight.ports.circuitpy.assignments import watch

                watch(Backlight, setup.in_force, _check_assignment)
            self.chip = setup.chip
            self.driver = setup.driver
            self.controller = Controller(setup.driver, setup.chip, setup.name)
            self.tracker: Tracker | None = None
            if setup.tracks is not None:
                self.tracker = load_extra("tracks").Tracker(self.controller, setup.tracks, self.starting)
            self.saved: SavedLevel | None = None
            self.inputs: InputSet | None = setup.inputs(self)
            self.settings = setup.settings()
            setup.open(self, live)
            ENGINE.add(self.controller)
            if self.inputs:
                self._open_inputs(self.inputs)
            if self.tracker and not self.starting:
                ENGINE.together(self.tracker.start)
                self.controller.obey()
        finally:
            if not self.starting:
                free_transient()

    def _open_inputs(self, inputs: InputSet) -> None:
        try:
            inputs.open()
            if not self.starting:
                self._saved_level()  # Loaded now, since an input may ask for a save from a callback.
                ENGINE.together(lambda: inputs.start(False))
                ENGINE.run()
        except BaseException:
            self.close()
            raise

    @classmethod
    def load(cls, path: str = "backlight.json", name: str | None = None) -> "Backlight":
        """From a configuration file: its first backlight, or the one with this name."""
        options = load("options.config_file").read_one(path, name)
        free_transient()
        backlight: Backlight = load("options.making").make(cls, path, options)
        load("storage.restoring").recall_options(backlight)
        free_transient()
        return backlight

    def __enter__(self) -> "Backlight":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __setattr__(self, name: str, value: Any) -> None:
        _check_assignment(self, name)
        object.__setattr__(self, name, value)

    @property
    def name(self) -> str | None:
        return self.controller.name

    @name.setter
    def name(self, name: str | None) -> None:
        self.controller.name = name

    # The level

    @property
    def brightness(self) -> float:
        """What was last asked for; 0 while off."""
        return self.controller.latest().end

    @brightness.setter
    def brightness(self, percent: float) -> None:
        self.set(percent)

    @property
    def level(self) -> float:
        """Where a step counts from: the present level, or the end of a short fade by the same hand."""
        controller = self.controller
        request = controller.latest()
        if request.waiting and not request.sequence and not request.ms:
            return request.end
        is_short = request.ms and request.left_ms(port.ticks_ms()) <= _LONG_FADE_MS
        return request.end if is_short and request.source is controller.hand else controller.present()

    @property
    def light(self) -> float:
        """At this moment, as a fraction of full scale."""
        return self.driver.light() if self.driver.lit else 0

    @property
    def last_lit(self) -> float:
        """Where `on` returns to."""
        controller = self.controller
        request = controller.latest()
        return (request.waiting and request.end) or controller.intent.last_lit.end

    @last_lit.setter
    def last_lit(self, percent: float) -> None:
        if not number("last_lit", percent, 0, 100):
            raise ValueError("last_lit must be a lit level, over 0")
        if percent != self.controller.intent.last_lit.end:
            self.controller.intent.last_lit = Request(percent, 0, self.controller.hand)

    @property
    def changes(self) -> int:
        """Counts requests."""
        return self.controller.changes

    @property
    def settled(self) -> bool:
        """Whether the pins show what is wanted."""
        return self.controller.is_settled()

    @property
    def fading(self) -> bool:
        return bool(self.controller.latest().ms) or self.playing

    @property
    def playing(self) -> bool:
        return self.controller.latest().sequence is not None

    @property
    def closed(self) -> bool:
        return self not in live

    def set(self, percent: float) -> None:
        """Go there now. 0 is off."""
        self.fade(percent, 0)

    def fade(self, percent: float, ms: float) -> None:
        """Return at once, and move there from the present light."""
        self._post(percent, ms, self.controller.hand)
        self.controller.obey()

    def steer(self, percent: float, ms: float) -> None:
        """A fade that is never saved or taken for a hand's: for a level from a sensor or a signal."""
        self._post(percent, ms, STEER)
        self.controller.obey()

    def on(self, ms: float = 0) -> None:
        """Return to the last lit level."""
        self.fade(self.last_lit, ms)

    def off(self, ms: float = 0) -> None:
        """Shut the chip down. Safe to repeat, even after `close`."""
        if self in live:
            self.fade(0, ms)

    def toggle(self, ms: float = 0) -> None:
        """`off` if it is meant to be lit, and otherwise `on`."""
        self.fade(0 if self.controller.latest().asks_for_light() else self.last_lit, ms)

    def step(self, percent: float, ms: float = 0) -> None:
        """Brighter or dimmer by that much. Down stops at the lowest lit level, and up from off lights it."""
        number("percent", percent, -100, 100)
        number("ms", ms, 0, LONGEST_MS)
        self.controller.check_open()
        if percent > 0 or self.controller.latest().asks_for_light():  # A fade to off goes on.
            target = self.controller.stepped(self.level, self.last_lit, percent)
            self.fade(max(target, min(self.level or LOWEST, LOWEST)), ms)

    def play(self, steps: Any, repeat: int = 1) -> None:
        """Fade to each (percent, ms) in turn, in the background. A `repeat` of 0 is for ever."""
        from backlight.dimming.sequence import Sequence

        self._post(0, 0, PLAY, Sequence(steps, repeat))
        self.controller.obey()

    def set_current(self, ma: float) -> None:
        """Set the mean current per string. 0 is off."""
        from backlight.status import percent_for

        self.set(percent_for(self, ma))

    def _post(self, percent: float, ms: float, source: Source, sequence: Sequence | None = None) -> None:
        number("ms", ms, 0, LONGEST_MS)
        number("percent", percent, 0, 100)
        self.controller.check_open()
        earlier = self.controller.latest()
        if earlier.waiting and earlier.end:  # It will never be shown, but `on` returns to it.
            self.controller.intent.last_lit = earlier
        try:
            self.controller.post(Request(percent, int(ms), source, sequence))
        except MemoryError:
            if percent or sequence:
                raise MemoryError(NOT_MADE) from None
            self.controller.post(self.controller.off)

    # Waiting

    def wait(self) -> None:
        """Block until the fade or the sequence has ended."""
        port.check_core()
        while self in live and ENGINE.run() and (self.fading or self.controller.is_working()):
            port.sleep_ms(1)

    def done(self) -> Any:
        """`wait`, for asyncio: `await bl.done()`."""
        from backlight.awaiting import done

        return done(self)

    def poll(self) -> None:
        """Do pending work. Call it often on CircuitPython, and never from a callback."""
        if self in live:
            port.check_core()
            ENGINE.run()
            if self.saved:
                self.saved.poll()
            if self.trial:
                self.trial.poll()
            if self.controller.chore:
                self.controller.chore()

    def sleep(self, ms: float) -> None:
        """A light sleep of the processor. It would freeze the pulses, so every backlight goes dark."""
        from backlight.sleep import sleep

        self.controller.check_idle()
        sleep(ms)

    # Holds

    def cut(self) -> None:
        """Go dark at once, and stay so until `blank(False)`. A hard interrupt may call this."""
        if self in live:
            self.controller.cut(self.controller.cut_hold)

    def blank(self, blanked: bool) -> None:
        """While blanked the panel is dark, and a request only sets the level for its return.

        That return comes with the next tick or poll, so the caller has time to look at its enable again.
        """
        self.controller.check_open()
        controller = self.controller
        controller.set_hold(controller.blank_hold, bool(blanked))
        if blanked:
            controller.obey()
        else:
            controller.set_hold(controller.cut_hold, False)

    def wake(self) -> None:
        """Count as activity, for the input `idle`."""
        self.controller.check_open()
        self.controller.stir(False)
        self.controller.obey()

    # The chip

    def status(self) -> dict[str, Any]:
        try:
            from backlight.status import status

            return status(self)
        except MemoryError:
            raise MemoryError("no memory is free for the status") from None

    def measure(self, ms: float = 100, jumper: str | None = None) -> dict[str, Any]:
        """Read the dimming pin back for this long. An STM32 needs a jumper from it to a capture pin."""
        return dict(load_extra("measuring").measure(self, ms, jumper))

    def clear(self) -> None:
        """Run the chip's own recovery, and light up again."""
        self.controller.check_idle()
        self.driver.restart = True
        self.controller.refresh()
        self.controller.obey(True)

    def strobe(
        self, pulse_ms: float, hz: float | None = None, delay_ms: float = 0, keep_brightness: bool = False
    ) -> None:
        """Flash at `hz`, or `delay_ms` after each edge of VSYNC. 0 ends it."""
        self.controller.check_idle()
        self.controller.obey(True)
        driver, asked = self.driver, (pulse_ms, hz, delay_ms, keep_brightness)
        if driver.pacer or not (driver.strobe and driver.strobe.take(self.settings, *asked)):
            load_extra("strobe.options").take(self, live, asked)
        self.controller.refresh()
        self.controller.obey(True)

    def reg(self, register: int, value: int | None = None) -> int:
        """APW8739: write a register if given a value, and read it."""
        return self._registers("reg").reg(self, register, value)

    def field(self, name: str, value: Any = None) -> Any:
        """APW8739: write a register's field if given a value, and read it, in real units."""
        return self._registers("field").field(self, name, value)

    def _registers(self, call: str) -> Any:
        if not hasattr(self.driver, "access"):
            raise ValueError(f"{self.chip} has no {call}")
        self.controller.check_idle()
        return self.driver.access()

    # Options

    @property
    def options(self) -> dict[str, Any]:
        """A copy of every option in force, defaults included."""
        try:
            return dict(load_extra("live.changing").in_force(self))
        finally:
            free_transient()

    def configure(self, **options: Any) -> None:
        """Change these options now, all or none. The level stays."""
        self.controller.check_idle()
        try:
            load_extra("live.changing").configure(self, options)
        finally:
            free_transient()

    def save_options(self) -> None:
        """Keep the changes over a power cut. Never call this from a callback."""
        self.controller.check_idle()
        try:
            load_extra("live.saving").save(self, self.settings.changes)
        finally:
            free_transient()

    def reset_options(self) -> None:
        """Go back to the options that were given, for good."""
        self.controller.check_idle()
        load_extra("live.changing").put_in_force(self, {})
        self.save_options()

    # The saved level

    def _saved_level(self) -> SavedLevel:
        self.controller.check_open()
        saved: SavedLevel = self.saved or load("storage.saved_level").attach(self)
        return saved

    def save(self) -> None:
        """Keep the last lit level for the next power-up. Never call this from a callback."""
        self._saved_level().save()

    def save_soon(self) -> None:
        """The same, at the next idle moment."""
        self._saved_level().save_soon()

    def put_off_saves(self, ms: int) -> None:
        """Make no save by itself for this long, since a flash write stops interrupts."""
        self._saved_level().put_off(ms)

    def restore(self, slot: int | None = None) -> None:
        """Apply the `restore` option, as the firmware does at power-up."""
        from backlight.storage.restoring import ask_for_first_light

        ask_for_first_light(self, slot)
        free_transient()
        self.controller.obey()

    # The console

    def command(self, line: str | bytes) -> str:
        """Run one console line and return its reply."""
        try:
            from backlight.commands import run

            return next(run(self, line))
        except MemoryError:
            return _without_memory(self, line)

    def console(self) -> None:
        """Serve the console until Ctrl-C."""
        from backlight.console import Console

        Console(self).serve()

    # The end

    def close(self) -> None:
        """Go dark and release everything. Safe to repeat."""
        if self in live:
            self.controller.check_idle()
            self.controller.release = self._release
            self.controller.refresh()
            self.controller.obey(True)

    def _release(self) -> None:
        if self.inputs:
            self.inputs.close()
        if self.saved:
            self.saved.close()
        self.driver.close()
        if self in live:
            live.remove(self)
        ENGINE.remove(self.controller)
