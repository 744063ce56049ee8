"""Buttons for brighter, dimmer and power. The first two repeat while they are held."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.input import Input
from backlight.inputs.push_button import STEP_FADE_MS, TOGGLE_FADE_MS, PushButtons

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
    CLICKS = True

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        for role in _ROLES:
            section.pin(role)
        if not self.pins:
            raise ValueError("buttons needs a pin for up, down or power")
        self._step = section.number("step", 5, LOWEST, 100, "%")
        self._buttons: PushButtons | None = None
        self._roles = [role for role in _ROLES if role in self.pins]
        self._held: int | None = None
        self._acted = self._wait_ms = 0

    def open(self) -> None:
        self._buttons = PushButtons(self.port, [self.pins[role] for role in self._roles], self.poll_soon)

    def poll(self) -> None:
        buttons = self._buttons
        if not buttons:
            return
        presses = buttons.new_presses()
        self.poll_ms = buttons.poll_ms
        for number in range(len(self._roles)):
            if presses >> number & 1:
                self._act(number, _FIRST_REPEAT_MS)
        held = self._held
        if held is not None and not buttons.contacts[held].closed:
            self._held = None
        elif held is not None and self.port.since(self._acted) >= self._wait_ms:
            self._act(held, _REPEAT_MS)

    def _act(self, number: int, wait_ms: int) -> None:
        role = self._roles[number]
        self._held = None if role == "power" else number
        self._acted, self._wait_ms = self.port.ticks_ms(), wait_ms
        if role == "power":
            self.by_hand(self.backlight.toggle, TOGGLE_FADE_MS)
        else:
            self.by_hand(self.backlight.step, self._step if role == "up" else -self._step, STEP_FADE_MS)

    def reading(self) -> dict[str, Any]:
        contacts = self._buttons.contacts if self._buttons else []
        return {role: contact.closed for role, contact in zip(self._roles, contacts)}

    def close(self) -> None:
        if self._buttons:
            self._buttons.close()
            self._buttons = None
        for pin in self.pins.values():
            self.port.release(pin)


INPUT = Buttons
