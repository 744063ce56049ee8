import pytest

from support.light import lightness, pulses, spacings
from support.rig import CHIPS, PORTS


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("curve", "gamma"), [("linear", 1), (2.2, 2.2), (0.5, 0.5)])
def test_linear_and_gamma_curves_at_rest_and_in_a_fade(make_rig, target, curve, gamma):
    rig = make_rig(target)
    rig.add(CHIPS["anx6934"] | {"curve": curve})
    floor = rig.get("bl.status()['floor']")
    for percent in 0.01, 2, 10, 100, 40:
        rig.do(f"bl.set({percent})")
        rig.run(10)
        assert rig.lightness() == pytest.approx(lightness(max((percent / 100) ** gamma, floor)), abs=0.25)
    rig.do("bl.fade(80, 1000)")
    rig.run(490)
    assert rig.lightness(20) == pytest.approx(lightness(0.6**gamma), abs=0.3)
    rig.do("bl.set_current(5)")
    assert rig.get("bl.brightness") == pytest.approx(100 * 0.25 ** (1 / gamma))


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_the_default_min_hz_gives_way_to_a_lower_pwm_hz(make_rig, target):
    rig = make_rig(target)
    rig.add({"chip": "anx6934", "pwm_hz": 500})
    rig.do("bl.set(0.01)")
    rig.run(30)
    assert set(spacings(pulses(rig.panel.edges["pwm"]))) == {2_000_000}
