"""Buttons for brighter, dimmer and power. The first two repeat while they are held."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.input import Input
from backlight.inputs.push_button import STEP_FADE_MS, TOGGLE_FADE_MS, PushButton

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

_ROLES = ("up", "down", "power")
_FIRST_REPEAT_MS = const(400)
_REPEAT_MS = const(120)


class Buttons(Input):
    OPTIONS = _ROLES + ("step",)

    poll_ms = 25

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        for role in _ROLES:
            section.pin(role)
        if not self.pins:
            raise ValueError("buttons needs a pin for up, down or power")
        self._step = section.number("step", 5, LOWEST, 100, "%")
        self._buttons: list[PushButton] = []
        self._roles = [role for role in _ROLES if role in self.pins]
        self._held: PushButton | None = None
        self._acted = self._wait_ms = 0

    def open(self) -> None:
        self._buttons = [PushButton(self.port, self.pins[role]) for role in self._roles]

    def poll(self) -> None:
        for button in self._buttons:
            if button.was_pressed():
                self._act(button, _FIRST_REPEAT_MS)
        held = self._held
        if held and not held.is_down():
            self._held = None
        elif held and self.port.since(self._acted) >= self._wait_ms:
            self._act(held, _REPEAT_MS)

    def _act(self, button: PushButton, wait_ms: int) -> None:
        role = self._roles[self._buttons.index(button)]
        self._held = None if role == "power" else button
        self._acted, self._wait_ms = self.port.ticks_ms(), wait_ms
        if role == "power":
            self.backlight.toggle(TOGGLE_FADE_MS)
        else:
            self.backlight.step(self._step if role == "up" else -self._step, STEP_FADE_MS)

    def reading(self) -> dict[str, Any]:
        return {role: button.is_down() for role, button in zip(self._roles, self._buttons)}

    def close(self) -> None:
        self._buttons = []
        for pin in self.pins.values():
            self.port.release(pin)


INPUT = Buttons
