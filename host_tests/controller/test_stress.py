"""Commands at random phase on the official interpreters, where Python takes time and interrupts cut in."""

import pytest

from support.light import curve_lightness, gaps, pulses
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO

STORM = """
import random, time
random.seed(1)
def storm(count):
    for _ in range(count):
        bl.fade(random.choice((0.01, 0.3, 2, 9, 11.3, 40, 99.999)), random.choice((0, 0, 5, 30, 300)))
        time.sleep_ms(random.choice((0, 0, 1, 12)))
        time.sleep_us(random.randrange(90))
"""


@pytest.mark.parametrize("count", [60, pytest.param(250, marks=pytest.mark.soak)])
@pytest.mark.parametrize("target", [EMULATED_PICO, EMULATED_BLACKPILL])
def test_no_pulse_is_too_short_and_no_gap_too_long(make_rig, target, count):
    rig = make_rig(target)
    rig.add({"chip": "anx6934", "pwm_hz": 30_000})
    rig.do(f"{STORM}storm({count})")
    if rig.name == "pico":
        for step in range(count // 10):
            rig.do("bl.set(8); bl.fade(0.01, 100)")
            rig.board.stall(24 + step * 0.0437)  # The interrupt comes back at each phase of the holding loop.
            rig.run(14)
    rig.do("bl.fade(3, 20); bl.wait()")
    assert rig.lightness() == pytest.approx(curve_lightness(3, rig.panel.plan.floor), abs=0.02)
    train = pulses(rig.panel.edges["pwm"])
    assert min(width for _, width in train) >= 500
    assert max(gaps(train)) <= 1e9 / 3000
    assert b"rror" not in rig.board.receive()
