"""A light sleep of the processor, with every backlight dark. Loaded on first use."""

from backlight.controller import Controller, live
from backlight.dimming.curve import LONGEST_MS
from backlight.options.checks import number


def sleep(first: Controller, ms: float) -> None:
    first.check_open()
    others = [each.controller for each in live if each.controller is not first]
    first.exclusive(_in_the_dark, ([first] + others, int(number("ms", ms, 0, LONGEST_MS))))


def _in_the_dark(controllers: list[Controller], ms: int) -> None:
    """Each one is kept busy meanwhile, so that no callback can light it."""
    controller, others = controllers[0], controllers[1:]
    controller.unsettle()
    controller.driver.dark()
    if others:
        others[0].exclusive(_in_the_dark, (others, ms))
    else:
        controller.driver.port.light_sleep(ms)
    controller.reconcile()
