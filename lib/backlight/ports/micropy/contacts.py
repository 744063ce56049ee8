"""What reads a knob and switches on MicroPython."""

from micropython import const

from backlight.ports.micropy import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.contract import EdgeCounter, Switches


def edge_counter(a: int, b: int, wake: Callable[[], None]) -> EdgeCounter:
    if port.FAMILY == "rp2":
        from backlight.ports.rp2.edge_counter import InterruptCounter

        return InterruptCounter(a, b, wake)
    from backlight.ports.stm32.edge_counter import SampledCounter

    return SampledCounter(a, b, wake)


def switches(pins: list[int], wake: Callable[[], None]) -> Switches:
    if port.FAMILY == "rp2":
        from backlight.ports.rp2.switches import InterruptSwitches

        return InterruptSwitches(pins, wake)
    from backlight.ports.sampled_switches import SampledSwitches

    return SampledSwitches(port, pins)  # An STM32's pin interrupt would outlive the heap at a soft reset.
