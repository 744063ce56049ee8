"""What `follow` and `pot` share: from noisy samples to a level that moves only when the input does."""

from micropython import const

from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.request import Request

FULL = const(65535)
ADC_BAND = const(490)  # 31 counts of a 12-bit ADC: ten times what 20 counts of noise leave after the filter.

_POLL_MS = const(25)  # Hum at 50 or 60 Hz cancels over the window.
_WINDOW = const(4)  # Samples.
_RETRY_MS = const(3000)  # For a chip that could not light.


class LevelInput(Input):
    """Levels are whole numbers up to FULL, so that an input at rest makes no garbage."""

    SAVED = False
    POLL_MS = _POLL_MS
    FADE_MS = 30  # With three samples and one poll of lag, a step takes 130 ms at most.

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self.leads = True
        self.meter: Any = None
        self.level = -1
        """Where the input rests; negative until the first reading."""
        self._window = [0] * _WINDOW
        self._turn = self._steered_at = 0
        self._left = self._left_at = 0  # The last level that needed no patience, and when the input left it.
        self._percent: float = 0
        self._moving = True
        self._has_light = False  # Whether the light is this input's.
        self._level_then: int | None = None  # Where the input stood as another took it.
        self._moved_at: int | None = None  # When it made a move that has yet to take the light.

    def percent(self, level: int) -> float:
        """The brightness for a level."""
        raise NotImplementedError

    def read(self) -> None:
        """`take` a sample, if there is one."""
        raise NotImplementedError

    def patience_ms(self, level: int) -> int:
        """How long this level must last before it takes the light from another."""
        return 0

    def read_adc(self) -> int:
        """The first sample stands for a whole window."""
        total = self._mean_of_12()
        if self.level >= 0:
            return total
        for _ in range(_WINDOW - 1):
            total += self._mean_of_12()
        return total // _WINDOW

    def _mean_of_12(self) -> int:
        read, total = self.meter.read, 0
        for _ in range(3):
            total += read() + read() + read() + read()
        return total // 12

    def start(self, resumed: bool) -> None:
        """After a soft reset the first reading is no move. It counts only if the level was this input's."""
        backlight: Any = self.backlight
        self._at_start = request = backlight.controller.intent.request
        was_ours = backlight.inputs.leads == 1 and request.end and not request.source.saved
        self._has_light = self.enabled and bool(was_ours or not resumed)

    def take_over(self, old: Any) -> None:
        super().take_over(old)
        self._has_light = old._has_light

    def notice(self, request: Request) -> None:
        """What the input did before another's request must not undo it, so look at once where it stands."""
        if request is not self._at_start and request.source is not self.source:
            self._has_light, self._level_then, self._moved_at = False, None, None
            self.wake()

    def poll(self) -> None:
        self.read()
        if self._level_then is None and self.level >= 0:
            self._level_then = self._standing()

    def _standing(self) -> int:
        """The newest sample, or during a dropout the level before that."""
        sample = self._window[self._turn]
        patience_ms = self.patience_ms(sample)
        if patience_ms and not self.patience_ms(self.level):
            return self.level
        return self._left if self.port.since(self._left_at) < patience_ms else sample

    def forget(self, sample: int) -> None:
        """Let this sample stand for the earlier ones too."""
        for turn in range(_WINDOW):
            self._window[turn] = sample

    def take(self, sample: int, band: int) -> None:
        """Act on one poll's sample. A move must be larger than `band`."""
        self._turn = (self._turn + 1) % _WINDOW
        self._window[self._turn] = sample
        if self._moving or not -band <= sample - self.level <= band:
            self._consider(sample, band)
        elif self._moved_at is not None:
            self._claim()
        elif not self._turn and self._has_light and self.port.since(self._steered_at) > _RETRY_MS:
            self._show(self.FADE_MS)  # A chip that had no power may have some now.

    def _consider(self, sample: int, band: int) -> None:
        first = self.level < 0
        if first:
            self.forget(sample)
        # Three samples must agree on a move, so a wild one never shows and a step has no half-way stop.
        _, low, high, _ = sorted(self._window)
        moved = not (first or low - band <= self.level <= high + band)
        # The poll after a move is taken too: its window holds nothing from before. It ends the same fade.
        if not (moved or self._moving):
            return
        level = (low + high) // 2
        percent = self.percent(level)
        if moved and not self.patience_ms(self.level):
            self._left, self._left_at = self.level, self.port.ticks_ms()
        if moved and percent != self._percent:
            is_news = self._level_then is not None and abs(level - self._level_then) > band
            self._moved_at = self.port.ticks_ms() if is_news and not self._has_light else None
        self.level, self._percent, self._moving = level, percent, moved
        if self._has_light:
            self._show(self.FADE_MS if moved or first else self.FADE_MS - _POLL_MS)
        elif self._moved_at is not None:
            self._claim()

    def _claim(self) -> None:
        """Take the light from another. A panel that was switched off is not taken only to stay dark."""
        if self.port.since(self._moved_at) >= self.patience_ms(self.level):
            self._moved_at = None
            if self.enabled and (self._percent or self.backlight.brightness):
                self._has_light = True
                self._show(self.FADE_MS)

    def _show(self, ms: int) -> None:
        self._steered_at = self.port.ticks_ms()
        if self.backlight.brightness != self._percent or self.backlight.playing:
            self.steer(self._percent, ms)

    def close(self) -> None:
        meter, self.meter = self.meter, None
        if meter:
            meter.close()
