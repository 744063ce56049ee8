"""The input `ddc`: the board answers a computer's DDC/CI as a monitor does."""

import sys

from micropython import const

from backlight.inputs.ddc_protocol import Display
from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.micropy.target import Target

_ADDRESS = const(0x37)
_POLL_MS = const(100)  # Each request also brings a poll at once.
_WAIT_MS = const(5)
_MOST_WAITS = const(100)
_FADE_MS = const(150)
_QUIET_MS = const(500)  # Longer than the pauses within a host's run of requests.
_LONGEST_MODEL = const(32)
_STUCK_POLLS = const(2)


def _checked(model: object) -> str:
    """Brackets end the name, and some hosts find the fields after it by searching for these words."""
    if (
        not isinstance(model, str)
        or not 0 < len(model.strip()) <= len(model) <= _LONGEST_MODEL
        or [each for each in model if not " " <= each <= "~"]
        or [part for part in ("(", ")", "cmds", "vcp", "mccs_ver") if part in model.lower()]
    ):
        raise ValueError("ddc model must be 1 to 32 ASCII characters, without ( ) cmds vcp or mccs_ver")
    return model


class Ddc(Input):
    OPTIONS = ("sda", "scl", "model")
    poll_ms = _POLL_MS

    _target: Target | None = None
    _obeyed = _saves = _restarts = _watching = _waits = 0
    _wanted: float = 0

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        if not self.port.BACKGROUND or sys.implementation.version < (1, 26):
            raise ValueError("ddc needs machine.I2CTarget, in MicroPython 1.26 or later")
        for role in "sda", "scl":
            section.pin(role, needed=True)
        self._block = section.board.i2c(self.pins["sda"], self.pins["scl"])
        section.claim(f"I2C{self._block}", "sda")  # A target cannot be a controller too.
        self._display = Display(backlight, _checked(section.get("model", "Backlight")))

    def open(self) -> None:
        kind: type[Target]
        if self.port.FAMILY == "rp2":
            from backlight.ports.rp2.target import Rp2Target as kind
        else:
            from backlight.ports.stm32.target import Stm32Target as kind

        self._target = kind(
            self._block, _ADDRESS, self.pins["sda"], self.pins["scl"], self._display, self.tick
        )
        self._target.open()

    def poll(self) -> None:
        if self._target:
            self._target.queued = False
            self._keep_bus(self._target)
            self._obey()

    def _keep_bus(self, target: Target) -> None:
        restart = target.error is not None
        if restart:
            self.fault = repr(target.error)
        if target.busy:
            target.busy = False
            self._watching = _STUCK_POLLS
            self.fault = self.fault if restart else None
            self.backlight.put_off_saves(_QUIET_MS)
        elif self._watching:
            # A host that gave up in mid-read has left the block sending a zero, which blocks the EDID too.
            self._watching -= 1
            if target.idle():
                self._watching = 0
            elif not self._watching:
                restart = True
        if restart:
            self._restarts += 1
            target.open()

    def _obey(self) -> None:
        display, backlight = self._display, self.backlight
        asked = display.asked
        if asked != self._obeyed:
            self._obeyed = asked
            percent = display.percent
            if display.power != 1:
                backlight.last_lit, percent = percent, 0
            self._wanted, self._waits = percent, _MOST_WAITS
            display.changes = backlight.changes + 1
            backlight.fade(percent, _FADE_MS)
        # A request that has interrupted a call takes effect after it. Until then a Get must not look.
        if self._waits and backlight.brightness != self._wanted and backlight.changes == display.changes:
            self._waits -= 1
        else:
            self._waits, display.done = 0, asked
        self.poll_every(_POLL_MS if display.done == asked else _WAIT_MS)
        if display.saves != self._saves:
            self._saves = display.saves
            backlight.save_soon()

    def reading(self) -> dict[str, Any]:
        return {"sets": self._display.asked, "rejected": self._display.rejected, "restarts": self._restarts}

    def close(self) -> None:
        target, self._target = self._target, None
        if target:
            target.close()


INPUT = Ddc
