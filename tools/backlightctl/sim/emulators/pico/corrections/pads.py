"""A GPIO pad and what is wired to it, in place of rp2040py's `GPIOPin`.

| rp2040py | Silicon |
|---|---|
| An output reads back as its pull | The input buffer sees the pad, whoever drives it |
| Driving an input to the level it has is an edge | Only a change is |
| The pad resets to 0x36 | 0x56: input on, 4 mA, pull-down |
| The output-disable bit does nothing | It overrides the function's output enable |
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from backlightctl.sim.board import Level, PinListener

COUNT = 30
FUNC_I2C, FUNC_PWM, FUNC_SIO, FUNC_PIO0, FUNC_PIO1, FUNC_NONE = 3, 4, 5, 6, 7, 0x1F

_PULL_DOWN, _PULL_UP, _INPUT_ENABLE, _OUTPUT_DISABLE = 0x04, 0x08, 0x40, 0x80
_LOW, _HIGH, _FELL, _ROSE = 1, 2, 4, 8


@dataclass
class Wire:
    """The outside of a pin, which outlives a power cycle."""

    level: Level = None
    """As the microcontroller drives or pulls it."""
    held: Level = None
    pulled_up: bool = False
    rests_high: bool = False
    """A resistor outside beats the pad's own pull, and `level` shows it."""
    listeners: list[PinListener] = field(default_factory=list)

    def report(self, t_ns: int, level: Level) -> None:
        if level != self.level:
            self.level = level
            for listener in self.listeners:
                listener(t_ns, level)


def _override(value: int, mode: int) -> int:
    return (value, value ^ 1, 0, 1)[mode & 3]


class Pad:
    """The names without a docstring are those that rp2040py's IO, PADS, SIO and PIO blocks use."""

    def __init__(self, mcu: Any, index: int, wire: Wire) -> None:
        self._mcu = mcu
        self._clock = mcu.clock
        self.index = index
        self.wire = wire
        self.ctrl = FUNC_NONE
        self.pad_value = 0x56
        self.input_value = 0
        self.irq_status = _LOW
        self.irq_enable_mask = 0
        self.irq_force_mask = 0
        self.line = 0
        """The level on the wire, from all that drives or pulls it."""
        self.pulled_low = False
        """By an I2C target's SDA driver."""
        self.plain_pwm = False
        """The pad shows its PWM channel with no override, so `drive` may be called directly."""
        self.before_input: Callable[[], None] | None = None
        """Called just before `input_value` changes."""
        self.after_line: list[Callable[[], None]] = []
        """Called just after `line` changes."""

    @property
    def function(self) -> int:
        return self.ctrl & 0x1F

    @property
    def input_enable(self) -> bool:
        return bool(self.pad_value & _INPUT_ENABLE)

    @property
    def irq_value(self) -> int:
        raised = self.irq_status & self.irq_enable_mask | self.irq_force_mask
        return _override(int(raised != 0), self.ctrl >> 28)

    @property
    def status(self) -> int:
        enable, value = self._from_function()
        return (
            value << 8
            | _override(value, self.ctrl >> 8) << 9
            | enable << 12
            | _override(enable, self.ctrl >> 12) << 13
            | self.line << 17
            | self.input_value << 19
            | self.irq_value * (1 << 24 | 1 << 26)
        )

    def update_irq_value(self, cleared: int) -> None:
        if self.irq_status & cleared & (_FELL | _ROSE):
            self.irq_status &= ~(cleared & (_FELL | _ROSE))
            self._mcu.update_io_interrupt()

    def check_for_updates(self) -> None:
        pad, wire = self.pad_value, self.wire
        self.plain_pwm = self.ctrl == FUNC_PWM and not pad & _OUTPUT_DISABLE
        enable, value = self._from_function()
        if _override(enable, self.ctrl >> 12) and not pad & _OUTPUT_DISABLE:
            self.drive(_override(value, self.ctrl >> 8))
            return
        pulls = pad & (_PULL_UP | _PULL_DOWN)
        level = {0: None, _PULL_DOWN: 0, _PULL_UP: 1}.get(pulls, self.line)  # both pulls make a bus keeper
        if wire.rests_high:
            level = 1
        outside = 0 if self.pulled_low else wire.held
        line = next(x for x in (outside, 1 if wire.pulled_up else level, self.line) if x is not None)
        self._settle(level, line)

    refresh_input = check_for_updates

    def drive(self, value: int) -> None:
        """Drive the wire. Against another driver, low wins."""
        self._settle(value, 0 if self.wire.held == 0 or self.pulled_low else value)

    def _settle(self, level: Level, line: int) -> None:
        seen = line if self.pad_value & _INPUT_ENABLE else 0
        if self.ctrl & 0x30000:
            seen = _override(seen, self.ctrl >> 16)
        if seen != self.input_value:
            if self.before_input:
                self.before_input()
            self.input_value = seen
            self.irq_status = self.irq_status & (_FELL | _ROSE) | (_HIGH | _ROSE if seen else _LOW | _FELL)
            if self.irq_enable_mask:
                self._mcu.update_io_interrupt()
        moved = line != self.line
        self.line = line
        self.wire.report(int(self._clock.nanos), level)
        if moved:
            for hook in self.after_line:
                hook()

    def _from_function(self) -> tuple[int, int]:
        """The output enable and the value that the selected block offers."""
        function, mcu = self.function, self._mcu
        if function == FUNC_SIO:
            enables, values = mcu.sio.gpio_output_enable, mcu.sio.gpio_value
        elif function == FUNC_PWM:
            return 1, mcu.pwm.output(self.index)
        elif function in (FUNC_PIO0, FUNC_PIO1):
            block = mcu.pio_blocks[function - FUNC_PIO0]
            enables, values = block.pin_directions, block.pin_values
        else:
            return 0, 0
        return enables >> self.index & 1, values >> self.index & 1
