"""The Backlight class: every call that a program can make. `controller` makes the pins follow them."""

from micropython import const

from backlight.controller import Controller, live
from backlight.dimming.curve import LONGEST_MS, LOWEST, Curve
from backlight.loading import free_transient
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.inputs.input_set import InputSet
    from backlight.storage.saved_level import SavedLevel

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


class Backlight:
    """One LED backlight. It is dark until told otherwise.

    Soft callbacks may make the calls that change the level at any time. Hard interrupts may call only `cut`.
    """

    starting = False
    """True while the firmware starts. Inputs then wait for `restore`."""
    gated = False
    """Whether an input is watching an enable."""
    inputs: InputSet | None = None

    def __init__(self, chip: str, **options: Any) -> None:
        from backlight.options.setup import Setup

        try:
            setup = Setup(chip, options)
            self.chip = setup.chip
            self.driver = setup.driver
            self.curve = Curve(setup.gamma, setup.driver.floor, setup.max_output)
            self.controller = Controller(self.chip, self.driver, self.curve, self._release)
            self.name: str | None = setup.name
            self.claims = setup.claims
            self._restore = setup.restore
            self._extended = type(self) is not Backlight
            if setup.get("inputs", {}) != {}:
                self.inputs = setup.inputs(self)
            setup.open(self, live)
            if self.inputs:
                self._open_inputs(self.inputs)
        finally:
            if not self.starting:
                free_transient()

    def _open_inputs(self, inputs: InputSet) -> None:
        try:
            self._saved()  # Loaded now, since an input may ask for a save from a callback.
            inputs.open()
            if not self.starting:
                inputs.start(False)
        except BaseException:
            self.close()
            raise

    @classmethod
    def load(cls, path: str = "backlight.json", name: str | None = None) -> "Backlight":
        """From a configuration file: its first backlight, or the one with this name."""
        from backlight.options.config_file import load_one

        return load_one(cls, path, name)

    def __enter__(self) -> "Backlight":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # The level

    @property
    def brightness(self) -> float:
        """What was last asked for; 0 while off."""
        return self.controller.percent

    @brightness.setter
    def brightness(self, percent: float) -> None:
        self.set(percent)

    @property
    def level(self) -> float:
        """Where a step counts from: the present light in a long fade, and otherwise what was asked for."""
        controller = self.controller
        asked, fade = controller.asked, controller.fade
        if asked and not asked[3]:
            return asked[0]
        return controller.percent if fade and fade.left_ms() <= _LONG_FADE_MS else controller.present()

    @property
    def light(self) -> float:
        """At this moment, as a fraction of full scale."""
        return self.controller.light() if self.driver.lit else 0

    @property
    def last_lit(self) -> float:
        """Where `on` returns to."""
        return self.controller.last_lit

    @last_lit.setter
    def last_lit(self, percent: float) -> None:
        self.controller.last_lit = percent

    @property
    def changes(self) -> int:
        """Counts requests, so that an input can tell when something else has moved the light."""
        return self.controller.changes

    @property
    def settled(self) -> bool:
        """Whether the pins show what is wanted."""
        return self.controller.settled

    @property
    def fading(self) -> bool:
        return bool(self.controller.fade or self.controller.sequence)

    @property
    def playing(self) -> bool:
        return self.controller.sequence is not None

    @property
    def closed(self) -> bool:
        return self not in live

    def set(self, percent: float) -> None:
        """Go there now. 0 is off."""
        if self._extended:  # A subclass's own `fade` must see every level.
            self.fade(percent, 0)
        else:
            self.controller.ask(percent, 0, True, None)

    def fade(self, percent: float, ms: float) -> None:
        """Return at once, and move there from the present light."""
        self.controller.ask(percent, int(number("ms", ms, 0, LONGEST_MS)), True, None)

    def steer(self, percent: float, ms: float) -> None:
        """A fade that never leads to a flash write: for a level that comes from a sensor or a signal."""
        self.controller.ask(percent, int(number("ms", ms, 0, LONGEST_MS)), False, None)

    def on(self, ms: float = 0) -> None:
        """Return to the last lit level."""
        self.fade(self.last_lit, ms)

    def off(self, ms: float = 0) -> None:
        """Shut the chip down. Safe to repeat, even after `close`."""
        if self in live:
            self.fade(0, ms)

    def toggle(self, ms: float = 0) -> None:
        """`off` if it is meant to be lit, and otherwise `on`."""
        controller = self.controller
        asked = controller.asked
        lit = asked[0] or asked[3] if asked else controller.percent or controller.sequence
        self.fade(0 if lit else self.last_lit, ms)

    def step(self, percent: float, ms: float = 0) -> None:
        """Brighter or dimmer by that much. Down stops at the lowest lit level, and up from off lights it."""
        number("percent", percent, -100, 100)
        level = self.level
        if level or percent > 0:
            level = min(max(round((level + percent) * 10000) / 10000, min(level or LOWEST, LOWEST)), 100)
        self.fade(level, ms)

    def play(self, steps: Any, repeat: int = 1) -> None:
        """Fade to each (percent, ms) in turn, in the background. A `repeat` of 0 is for ever."""
        from backlight.dimming.sequence import Sequence

        self.controller.ask(0, 0, False, Sequence(self.driver.port, steps, repeat))

    def set_current(self, ma: float) -> None:
        """Set the mean current per string. 0 is off."""
        from backlight.status import percent_for

        self.set(percent_for(self, ma))

    # Waiting

    def wait(self) -> None:
        """Block until the fade or the sequence has ended."""
        self.driver.port.check_core()
        while (self.fading or self.controller.asked) and self in live and not self.controller.is_busy():
            for backlight in live:
                backlight.controller.work()
            self.driver.port.sleep_ms(1)

    def poll(self) -> None:
        """Do pending work. Call it often on CircuitPython, and never from a callback."""
        if self in live:
            self.driver.port.check_core()
            if self.inputs:
                self.inputs.poll()
            self.controller.work()
            if self.controller.saved:
                self.controller.saved.poll()

    def sleep(self, ms: float) -> None:
        """A light sleep of the processor. It would freeze the pulses, so every backlight goes dark."""
        from backlight.sleep import sleep

        sleep(self.controller, ms)

    # An enable from outside

    def cut(self) -> None:
        """Go dark at once, and stay so until `blank(False)`. A hard interrupt may call this."""
        self.controller.was_cut = True
        self.driver.cut()

    def blank(self, blanked: bool) -> None:
        """While blanked the panel is dark, and a request only sets the level for its return.

        That return comes with the next tick or poll, so the caller has time to look at its enable again.
        """
        self.controller.blank(blanked)

    # The chip

    def status(self) -> dict[str, Any]:
        try:
            from backlight.status import status

            return status(self, self.controller.light())
        except MemoryError:
            raise MemoryError("no memory is free for the status") from None

    def _on_driver(self, name: str, relight: bool, *arguments: Any) -> Any:
        if not hasattr(self.driver, name):
            raise ValueError(f"{self.chip} has no {name}")
        controller = self.controller
        controller.check_open()
        return controller.exclusive(controller.act, (getattr(self.driver, name), relight, arguments))

    def clear(self) -> None:
        """Run the chip's own recovery, and light up again."""
        self._on_driver("clear", True)

    def strobe(self, pulse_ms: float, hz: float | None = None, delay_ms: float = 0) -> None:
        """CXA3834AM: pulse BLINK at `hz`, or `delay_ms` after each rising VSYNC edge. 0 ends it."""
        self._on_driver("strobe", True, pulse_ms, hz, delay_ms)

    def reg(self, register: int, value: int | None = None) -> int:
        """APW8739: write a register if given a value, and read it."""
        return self._on_driver("reg", False, register, value, self.fading)

    def field(self, name: str, value: Any = None) -> Any:
        """APW8739: write a register's field if given a value, and read it, in real units."""
        return self._on_driver("field", False, name, value, self.fading)

    # The saved level

    def _saved(self) -> SavedLevel:
        controller = self.controller
        controller.check_open()
        if not controller.saved:
            from backlight.storage.saved_level import SavedLevel

            controller.saved = SavedLevel(self, self.driver.port)
        return controller.saved

    def save(self) -> None:
        """Keep the last lit level for the next power-up. Never call this from a callback."""
        self._saved().save()

    def save_soon(self) -> None:
        """The same, at the next idle moment."""
        self._saved().save_soon()

    def put_off_saves(self, ms: int) -> None:
        """Make no save by itself for this long, since a flash write stops interrupts."""
        self._saved().put_off(ms)

    def restore(self, slot: int | None = None) -> None:
        """Apply the `restore` option, as the firmware does at power-up."""
        saved, inputs = self._saved(), self.inputs
        try:
            saved.restore(self._restore, slot, not (inputs and inputs.leads))
        finally:
            if inputs:
                inputs.start(saved.resumed)

    # The console

    def command(self, line: str | bytes) -> str:
        """Run one console line and return its reply."""
        try:
            from backlight.commands import run

            return run(self, line)
        except MemoryError:
            return _without_memory(self, line)

    def console(self) -> None:
        """Serve the console until Ctrl-C."""
        from backlight.console import Console

        Console(self).serve()

    def close(self) -> None:
        """Go dark and release everything. Safe to repeat."""
        if self in live:
            self.controller.check_open()
            self.controller.exclusive(self.controller.close)

    def _release(self) -> None:
        if self.inputs:
            self.inputs.close()
        if self.controller.saved:
            self.controller.saved.close()
        self.driver.close()
        if self in live:
            live.remove(self)
