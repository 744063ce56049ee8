"""The Backlight class: what was asked for, and the fade towards it. Chips and ports do the rest."""

from micropython import const

from backlight.dimming.curve import Curve, Fade
from backlight.loading import free_transient
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.storage.saved_level import SavedLevel

_LONGEST_MS = const(86_400_000)
_PATIENCE_MS = const(100)  # For the port to finish a fade that is past its time.

live: list["Backlight"] = []
"""Every open backlight. This also keeps one running when its user drops it."""


class Backlight:
    """One LED backlight. It is dark until told otherwise.

    Soft callbacks may call `set`, `fade`, `on` and `off` at any time. Hard interrupts may call nothing.
    """

    keeper: SavedLevel | None = None
    last_lit: float = 50
    _percent: float = 0
    _fade: Fade | None = None
    _asked: tuple[float, int] | None = None
    _busy = False
    _tick_ms = _watched = 0

    def __init__(self, chip: str, **options: Any) -> None:
        from backlight.options.setup import Setup

        setup = Setup(chip, options)
        self.chip: str = setup.chip
        self.name: str | None = setup.name
        self.driver = setup.driver
        self.claims: str = setup.claims
        self._restore = setup.restore
        self.curve = Curve(setup.gamma, self.driver.floor)
        self._tick_every = self.driver.port.ticker(self._tick)
        setup.open(self, live)
        free_transient()

    @classmethod
    def load(cls, path: str = "backlight.json", name: str | None = None) -> "Backlight":
        """From a configuration file: its first backlight, or the one with this name."""
        from backlight.options.config_file import load_one

        return load_one(cls, path, name)

    def __enter__(self) -> "Backlight":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def brightness(self) -> float:
        """What was last asked for; 0 while off."""
        return self._percent

    @property
    def fading(self) -> bool:
        return self._fade is not None

    @property
    def closed(self) -> bool:
        return self not in live

    def set(self, percent: float) -> None:
        """Go there now. 0 is off."""
        self.fade(percent, 0)

    def fade(self, percent: float, ms: float) -> None:
        """Return at once, and move there from the present light."""
        asked = number("percent", percent, 0, 100), int(number("ms", ms, 0, _LONGEST_MS))
        self._check_open()
        self._asked = asked
        if not self._busy:
            self._exclusive(self._obey)

    def on(self, ms: float = 0) -> None:
        """Return to the last lit level."""
        self.fade(self.last_lit, ms)

    def off(self, ms: float = 0) -> None:
        """Shut the chip down. Safe to repeat, even after `close`."""
        if self in live:
            self.fade(0, ms)

    def set_current(self, ma: float) -> None:
        """Set the mean current per string. 0 is off."""
        from backlight.status import percent_for

        self.set(percent_for(self, ma))

    def wait(self) -> None:
        """Block until the fade has ended."""
        while (self._fade or self._asked) and not self._busy:
            for backlight in live:
                backlight._tick(None)
            self.driver.port.sleep_ms(1)

    def poll(self) -> None:
        """Do pending work. Call it often on CircuitPython, and never from a callback."""
        if self in live:
            self._exclusive(self._service)
            if self.keeper:
                self.keeper.poll()

    def status(self) -> dict[str, Any]:
        from backlight.status import status

        return status(self, self._light())

    def clear(self) -> None:
        """Run the chip's own recovery, and light up again."""
        self._exclusive(self._relight, self.driver.clear)

    def strobe(self, pulse_ms: float, hz: float | None = None, delay_ms: float = 0) -> None:
        """CXA3834AM: pulse BLINK at `hz`, or `delay_ms` after each rising VSYNC edge. 0 ends it."""
        self._exclusive(self._relight, self._feature("strobe"), pulse_ms, hz, delay_ms)

    def reg(self, register: int, value: int | None = None) -> int:
        """APW8739: write a register if given a value, and read it."""
        return self._exclusive(self._feature("reg"), register, value, self._fade)

    def field(self, name: str, value: Any = None) -> Any:
        """APW8739: write a register's field if given a value, and read it, in real units."""
        return self._exclusive(self._feature("field"), name, value, self._fade)

    def save(self) -> None:
        """Keep the last lit level for the next power-up. Never call this from a callback."""
        self._keeper().save()

    def restore(self, slot: int | None = None) -> None:
        """Apply the `restore` option, as the firmware does at power-up."""
        self._keeper().restore(self._restore, slot)

    def command(self, line: str | bytes) -> str:
        """Run one console line and return its reply."""
        from backlight.commands import run

        return run(self, line)

    def console(self) -> None:
        """Serve the console until Ctrl-C."""
        from backlight.console import Console

        Console(self).serve()

    def close(self) -> None:
        """Go dark and release everything. Safe to repeat."""
        if self in live:
            self._exclusive(self._obey)  # A callback may not close in the middle of a call.
            if self.keeper:
                self.keeper.close()
            try:
                self.off()
            finally:
                live.remove(self)
                self.driver.close()

    def _keeper(self) -> SavedLevel:
        from backlight.storage.saved_level import SavedLevel

        self._check_open()
        self.keeper = self.keeper or SavedLevel(self, self.driver.port)
        return self.keeper

    def _feature(self, name: str) -> Any:
        if not hasattr(self.driver, name):
            raise ValueError(f"{self.chip} has no {name}")
        return getattr(self.driver, name)

    def _check_open(self) -> None:
        if self not in live:
            raise ValueError(f"this {self.chip} is closed or replaced")

    def _light(self) -> float:
        fade = self._fade  # Read once: a tick may end it at any moment.
        return fade.light() if fade else self.curve.light(self._percent)

    def _exclusive(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Run one action on the driver at a time. A level that a callback asks for meanwhile comes after."""
        self._check_open()
        if self._busy:
            raise OSError(f"{self.chip}: a callback interrupted a call")
        try:
            self._busy = True
            try:
                return action(*arguments)
            finally:
                self._schedule()
        except KeyboardInterrupt:
            # Ctrl-C must not leave a change half made. Every step is safe to repeat.
            try:
                action(*arguments)
                self._show()
            finally:
                self._schedule()
            raise
        finally:
            self._busy = False
            if self._asked:
                self._tick_in(1)

    def _obey(self) -> None:
        asked, self._asked = self._asked, None
        if not asked:
            return
        try:
            percent, ms = asked
            present = self._fade.percent() if self._fade else self._percent
            fade = (
                Fade(self.driver.port, self.curve, present, percent, ms)
                if ms and present != percent
                else None
            )
            self._percent, self._fade = percent, fade
            self._show()
        except KeyboardInterrupt:
            self._asked = self._asked or asked
            raise
        finally:
            self.last_lit = self._percent or self.last_lit
            if self.keeper:
                self.keeper.changed()

    def _show(self) -> None:
        """Turn the wanted state into pin state."""
        driver = self.driver
        try:
            if self._fade:
                driver.hold(self._light())
                driver.glide(self._fade)
            elif self._percent:
                driver.hold(self._light())
            else:
                driver.dark()
        except OSError:
            if not driver.lit:
                self._percent, self._fade = 0, None
            raise

    def _relight(self, change: Callable[..., None], *arguments: Any) -> None:
        change(*arguments)
        self._show()

    def _service(self) -> None:
        driver = self.driver
        try:
            self._obey()
            fade = self._fade
            if fade:
                fade.begin()
                left_ms = fade.left_ms()
                if left_ms > 0:
                    driver.follow(fade)
                elif not driver.busy() or left_ms < -_PATIENCE_MS:
                    self._fade = None
                    self._show()
            # A tick that comes a little early still counts.
            if driver.lit and driver.watch_ms and driver.port.since(self._watched) > driver.watch_ms * 3 // 4:
                self._watched = driver.port.ticks_ms()
                if driver.watch():
                    self._show()
        except OSError:
            pass  # The driver has put the cause in `fault`, and its watch keeps trying.

    def _tick(self, _: object) -> None:
        if not self._busy and self in live:
            self._exclusive(self._service)

    def _schedule(self) -> None:
        driver = self.driver
        ms = driver.watch_ms if driver.lit else 0
        if self._fade:
            step_ms = driver.step_ms or max(self._fade.left_ms(), 2)
            ms = min(ms or step_ms, step_ms)
        self._tick_in(ms)

    def _tick_in(self, ms: int) -> None:
        if ms != self._tick_ms:
            self._tick_every(ms)
            self._tick_ms = ms
