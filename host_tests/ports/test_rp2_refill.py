"""The refill in viper queues the very pulses that its plain specification does."""

import pytest

from backlightctl.build import payload
from support.light import pulses
from support.rig import CHIPS


@pytest.mark.slow
@pytest.mark.emulated
def test_both_refills_play_the_same_fade_on_the_official_interpreter(make_rig):
    def short(name):
        return payload.short_names().get(name, name)

    rig = make_rig("emulated-pico")
    rig.add(CHIPS["anx6934"] | {"pwm_hz": 5000, "min_hz": 1000})
    rig.do("from backlight import rp2, dimming_thumb, ports_rp2_refill")
    rig.do("bl.fade(1, 5); bl.wait()")  # The first fade has more to work out.
    played = []
    for module in "dimming_thumb", "ports_rp2_refill":
        rig.do(f"rp2.{short('refiller')} = {module}\nbl.set(3)")
        start_ns = rig.board.now_ns
        rig.do("bl.fade(40, 62)")
        rig.run(66)
        widths = [width for _, width in pulses(rig.panel.edges["pwm"], start_ns)]
        first = next(index for index, width in enumerate(widths) if width > 1000)
        played.append(widths[first : first + 270])
    assert played[0] == played[1] and len(set(played[0])) > 250
