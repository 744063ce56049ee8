"""A light sleep of the processor, with every backlight dark. Loaded on first use."""

from backlight.controller import live
from backlight.dimming.curve import LONGEST_MS
from backlight.options.checks import number
from backlight.ports.choice import port


def sleep(ms: float) -> None:
    number("ms", ms, 0, LONGEST_MS)
    holds = [(each.controller, each.controller.add_hold("sleep")) for each in live]
    try:
        for controller, hold in holds:
            controller.set_hold(hold, True)
        for controller, _ in holds:
            controller.obey(True)
        port.light_sleep(int(ms))
    finally:
        for controller, hold in holds:
            controller.drop_hold(hold)
    for controller, _ in holds:
        controller.obey(True)
