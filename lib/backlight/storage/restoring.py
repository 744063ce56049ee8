"""The first light after a reset: the `restore` option, or the level that a soft reset has left."""

from micropython import const

from backlight.engine import ENGINE
from backlight.loading import load, load_extra
from backlight.request import CALL
from backlight.storage.basics import OPTIONS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

TRANSIENT = True


def recall_options(backlight: Backlight) -> None:
    """Put saved options in force, once. Where there are none, nothing more is loaded."""
    from backlight.storage.choice import store

    settings = backlight.settings
    if settings.saved is None:
        settings.saved = {}
        if store.records(OPTIONS, backlight.driver.outputs.key()):
            try:
                load_extra("live.saving").recall(backlight)
            except ValueError as error:
                settings.error = f"the saved options are not in force: {error}"


def ask_for_first_light(backlight: Backlight, slot: int | None) -> None:
    """No task runs until the saved options, that level and each input's `start` have all had their say."""
    inputs, controller = backlight.inputs, backlight.controller
    controller.check_open()
    saved = backlight.saved or load("storage.saved_level").attach(backlight)

    def ask() -> None:
        recall_options(backlight)
        level, lit = saved.recall(backlight.settings.in_force["restore"], slot)
        controller.intent.last_lit = level
        controller.hand = level.source
        try:
            if backlight.tracker:
                backlight.tracker.start()
            elif not (inputs and inputs.leads) or (lit and saved.resumed):
                backlight.fade(level.end if lit else 0, 0)
        finally:
            controller.hand = CALL
        controller.accept_posted()
        if inputs:
            inputs.start(saved.resumed)

    ENGINE.together(ask)
