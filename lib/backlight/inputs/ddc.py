"""The input `ddc`: the board answers a computer's DDC/CI as a monitor does."""

from micropython import const

from backlight.inputs.ddc_protocol import Display
from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.micropy.target import Target
    from backlight.request import Request

NEEDS = ("target",)

_ADDRESS = const(0x37)
_POLL_MS = const(100)  # Each request also brings a poll at once.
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
    POLL_MS = _POLL_MS

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._target: Target | None = None
        self._saves = self._restarts = self._watching = 0
        self._kind = self.port.bus_target()
        if not self._kind:
            raise ValueError("ddc needs machine.I2CTarget, in MicroPython 1.26 or later")
        for role in "sda", "scl":
            section.pin(role, needed=True)
        self._block = section.board.i2c(self.pins["sda"], self.pins["scl"])
        section.claim(f"I2C{self._block}", "sda")  # A target cannot be a controller too.
        self._display = Display(backlight, section.note("model", _checked(section.get("model", "Backlight"))))

    def open(self) -> None:
        sda, scl = self.pins["sda"], self.pins["scl"]
        self._target = target = self._kind(self._block, _ADDRESS, sda, scl, self._display, self.tick)
        target.open()

    def notice(self, request: Request) -> None:
        self._display.has_light = request.source is self.source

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
        if asked != display.done:
            percent = display.percent
            if display.power != 1:
                self.by_hand(setattr, backlight, "last_lit", percent)
                percent = 0
            self.by_hand(backlight.fade, percent, _FADE_MS)
            display.has_light, display.done = True, asked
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
