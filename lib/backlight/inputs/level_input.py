"""What `follow` and `pot` share: from noisy samples to a level that moves only when the input does."""

from micropython import const

from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.inputs.input_section import Section

FULL = const(65535)
ADC_BAND = const(490)  # 31 counts of a 12-bit ADC: ten times what 20 counts of noise leave after the filter.

_POLL_MS = const(25)  # Hum at 50 or 60 Hz cancels over the window.
_WINDOW = const(4)  # Samples. A power of two, as is the next.
_CHECK_POLLS = const(32)
_RETRY_MS = const(3000)  # A chip that does not answer holds the processor for half a second at each try.


class LevelInput(Input):
    """Levels are whole numbers up to FULL, so that an input at rest makes no garbage.

    What runs at every poll is split into small functions. MicroPython keeps a frame of over 11 words on the
    heap, and finding room there can cost more than the poll.
    """

    LEADS = True
    FADE_MS = 30  # With three samples and one poll of lag, a step takes 130 ms at most.
    poll_ms = _POLL_MS
    level = -1
    """Where the input rests; negative until the first reading."""
    meter: Any = None
    _failed_at: int | None = None

    def percent(self, level: int) -> float:
        """The brightness for a level."""
        raise NotImplementedError

    def adc_pin(self, section: Section, role: str, needed: bool) -> Any:
        pin = section.pin(role, needed=needed)
        if pin is not None:
            if self.port.FAMILY == "rp2":
                fits, those = 25 < pin < 30, "GP26-GP28 (and GP29 on some boards)"
            else:
                fits, those = pin < 8 or 15 < pin < 18 or 31 < pin < 38, "PA0-PA7, PB0, PB1 and PC0-PC5"
            if not fits:
                raise ValueError(f"{section.named(role)} is not an ADC pin. Those are {those}")
        return pin

    def open_adc(self, pin: int) -> None:
        if self.port.BACKGROUND:
            from backlight.ports.micropy import analog
        else:
            from backlight.ports.circuitpy import analog  # type: ignore[no-redef]
        self.meter = analog.Analog(pin)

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
            total += read() + read() + read() + read()  # A turn of the loop costs as much as a read.
        return total // 12

    def start(self, resumed: bool) -> None:
        backlight: Any = self.backlight
        self._window = [0] * _WINDOW
        self._percent, self._polls, self._moving = 0.0, 0, True
        # After a soft reset the first reading is no move. It counts only if the level came from this input.
        only = sum([each.LEADS for each in backlight.inputs.members.values()]) == 1
        leads = not resumed or (only and backlight.controller.steered and backlight.brightness)
        # The light is this input's while nothing else has asked for a change since this count.
        self._changes = backlight.changes if leads else None
        self.poll()

    def forget(self, sample: int) -> None:
        """Let this sample stand for the earlier ones too."""
        for turn in range(_WINDOW):
            self._window[turn] = sample

    def take(self, sample: int, band: int) -> None:
        """Act on one poll's sample. A move must be larger than `band`."""
        self._polls = polls = self._polls + 1 & _CHECK_POLLS - 1
        self._window[polls & _WINDOW - 1] = sample
        if self._moving or not -band <= sample - self.level <= band:
            self._consider(sample, band)
        elif not polls:
            self._show(self.FADE_MS)  # A chip that had no power may have some now.

    def _consider(self, sample: int, band: int) -> None:
        first = self.level < 0
        if first:
            self.forget(sample)
        # Three samples must agree on a move, so a wild one never shows and a step has no half-way stop.
        _, low, high, _ = sorted(self._window)
        moved = not (first or low - band <= self.level <= high + band)
        # The poll after a move is taken too: its window holds nothing from before. It ends the same fade.
        if moved or self._moving:
            level = (low + high) // 2
            percent = self.percent(level)
            if moved and percent != self._percent:
                self._changes = self.backlight.changes
            self.level, self._percent, self._moving = level, percent, moved
            self._show(self.FADE_MS if moved or first else self.FADE_MS - _POLL_MS)

    def _show(self, ms: int) -> None:
        backlight = self.backlight
        if self._changes == backlight.changes and backlight.brightness != self._percent:
            if self._failed_at is not None and self.port.since(self._failed_at) < _RETRY_MS:
                return
            try:
                backlight.steer(self._percent, ms)
                self._failed_at = None
            except OSError:
                self._failed_at = self.port.ticks_ms()
                raise
            finally:
                self._changes = backlight.changes

    def close(self) -> None:
        meter, self.meter = self.meter, None
        if meter:
            meter.close()
