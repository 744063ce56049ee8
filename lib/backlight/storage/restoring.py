"""The first light after a reset: the `restore` option, or the level that a soft reset has left."""

from micropython import const

from backlight.engine import ENGINE
from backlight.request import CALL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight


def ask_for_first_light(backlight: Backlight, slot: int | None) -> None:
    """This starts the inputs too, so that they have their say before any of that light shows."""
    saved, inputs, controller = backlight.saved_level(), backlight.inputs, backlight.controller
    level, lit = saved.recall(backlight.settings.in_force["restore"], slot)
    is_led = inputs and inputs.leads

    def ask() -> None:
        controller.intent.last_lit = level
        controller.hand = level.source
        try:
            if not is_led or (lit and saved.resumed):
                backlight.fade(level.end if lit else 0, 0)
        finally:
            controller.hand = CALL
        controller.accept_posted()
        if inputs:
            inputs.start(saved.resumed)

    ENGINE.together(ask)
