"""From a fade to the state that the core starts with."""

from types import SimpleNamespace

import pytest

from support.cores import named
from support.firmware import bare_shim


def clock_that_turns(after):
    """A port whose millisecond turns after so many readings."""
    readings = []

    def ticks_ms():
        readings.append(None)
        return int(len(readings) > after)

    return SimpleNamespace(ticks_ms=ticks_ms, since=lambda ticks: ticks_ms() - ticks)


@pytest.mark.parametrize("after", range(5))
def test_a_new_fade_is_planned_whole_whenever_the_millisecond_turns(after):
    shim = bare_shim()
    curves, core = shim.eval("load('dimming.curve'), load('dimming.core')")
    fade = curves.Fade(clock_that_turns(after), curves.Curve(1, 0.001, 1), 25, 75, 100)
    ramp = core.Ramp(period=5000, dead=0, shortest=63, count=25, block_us=1000)
    ramp.begin(fade, 1, 3750 << 14)
    planned = named(ramp.state)
    # A quarter of the way along 128 knots, and 100 ms in blocks of one.
    assert (planned["position"], planned["blocks"]) == (32 << 16, 100)
