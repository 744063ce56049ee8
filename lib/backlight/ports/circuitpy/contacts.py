"""What reads a knob and switches on CircuitPython, where nothing can wake an input."""

from micropython import const

from backlight.ports.circuitpy import port
from backlight.ports.sampled_switches import SampledSwitches

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.contract import EdgeCounter, Switches


def edge_counter(a: int, b: int, wake: Callable[[], None]) -> EdgeCounter:
    from backlight.ports.circuitpy.edge_counter import RotaryCounter

    return RotaryCounter(a, b)


def switches(pins: list[int], wake: Callable[[], None]) -> Switches:
    return SampledSwitches(port, pins)
