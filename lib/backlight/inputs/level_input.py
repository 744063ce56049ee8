"""What `follow` and `pot` share: from noisy samples to a level that moves only when the input does."""

from micropython import const

from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.inputs.input_section import Section

FULL = const(65535)
ADC_BAND = const(490)  # 31 counts of a 12-bit ADC: ten times what 20 counts of noise leave after the filter.

_WINDOW = const(4)
_FADE_MS = const(30)  # With the window and one poll of lag, a step takes 130 ms at most.
_ADC_READS = const(12)
_RETRY_POLLS = const(32)


class LevelInput(Input):
    """Levels are whole numbers up to FULL, so that an input at rest makes no garbage."""

    LEADS = True
    poll_ms = 20
    level: int | None = None
    """Where the input rests."""
    meter: Any = None
    _percent = 0.0
    _polls = 0
    _moving = False

    def percent(self, level: int) -> float:
        """The brightness for a level."""
        raise NotImplementedError

    def adc_pin(self, section: Section, role: str, needed: bool) -> Any:
        pin = section.pin(role, needed=needed)
        if pin is not None:
            if self.port.FAMILY == "rp2":
                fits, those = 25 < pin < 30, "GP26-GP29"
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
        read, total = self.meter.read, 0
        count = _ADC_READS * _WINDOW if self.level is None else _ADC_READS
        for _ in range(count):
            total += read()
        return total // count

    def start(self, resumed: bool) -> None:
        backlight: Any = self.backlight
        self._window = [0] * _WINDOW
        # After a soft reset the first reading is no move. It counts only if the level came from this input.
        only = sum([each.LEADS for each in backlight.inputs.members.values()]) == 1
        leads = not resumed or (only and backlight.steered and backlight.brightness)
        # The light is this input's while nothing else has asked for a change since this count.
        self._changes = backlight.changes if leads else None
        self.poll()

    def take(self, sample: int, band: int, alone: bool = False) -> None:
        """Act on one poll's sample. A move must be larger than `band`. `alone` drops the earlier samples."""
        window, level = self._window, self.level
        if alone or level is None:
            for turn in range(_WINDOW):
                window[turn] = sample
        self._polls = polls = (self._polls + 1) % _RETRY_POLLS
        window[polls % _WINDOW] = sample
        if level is None or self._moving or not -band <= sample - level <= band:
            median = (sum(window) - min(window) - max(window)) // 2  # So one wild sample never shows.
            moved = level is not None and abs(median - level) > band
            # The poll after a move is taken too: its window holds nothing from before.
            if moved or self._moving or level is None:
                self._rest_at(median, moved)
        if not polls:
            self._show()  # A chip that had no power may have some now.

    def _rest_at(self, level: int, moved: bool) -> None:
        percent = self.percent(level)
        if moved and percent != self._percent:
            self._changes = self.backlight.changes
        self.level, self._percent, self._moving = level, percent, moved
        self._show()

    def _show(self) -> None:
        backlight = self.backlight
        if self._changes == backlight.changes and backlight.brightness != self._percent:
            try:
                backlight.steer(self._percent, _FADE_MS)
            finally:
                self._changes = backlight.changes

    def close(self) -> None:
        meter, self.meter = self.meter, None
        if meter:
            meter.close()
