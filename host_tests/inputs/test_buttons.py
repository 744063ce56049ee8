"""Buttons for brighter, dimmer and power, with bouncing contacts."""

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.switches import Button
from support.firmware import assert_shows, reset
from support.rig import EMULATED_PICO, PORTS


def buttons_rig(make_rig, target, **options):
    pins = ("GP20", "GP21", "GP22") if "pico" in target else ("B0", "B1", "B10")
    section = dict(zip(("up", "down", "power"), pins, strict=True)) | options
    rig = make_rig(target, {"chip": "ap3064", "pwm_hz": 1000, "restore": 50, "inputs": {"buttons": section}})
    return rig, *[Button(rig.board, pin, bounce_ms=8) for pin in pins]


@pytest.mark.parametrize("target", [*PORTS, EMULATED_PICO])
def test_each_press_acts_once(make_rig, target):
    rig, up, down, power = buttons_rig(make_rig, target)
    for button, percent in (
        (up, 55),
        (down, 50),
        (down, 45),
        (power, 0),
        (down, 0),
        (power, 45),
        (power, 0),
        (up, 5),
    ):
        button.press(70)
        assert_shows(rig, percent, settle_ms=293)


@pytest.mark.parametrize("target", PORTS)
def test_held_they_repeat_and_stop_at_the_lowest_light_but_power_does_not_repeat(make_rig, target):
    rig, up, down, power = buttons_rig(make_rig, target, step=10)
    up.press(590)  # At once, after 400 ms, and after 120 more.
    assert_shows(rig, 80, settle_ms=800)
    down.press(1700)
    assert_shows(rig, 0.01, settle_ms=1800)
    power.press(1000)
    for _ in range(4):
        assert_shows(rig, 0, settle_ms=300)


def test_a_button_that_is_stuck_from_the_start_or_a_spike_is_no_press(make_rig):
    rig, up, _, _ = buttons_rig(make_rig, "pico")
    for _ in range(40):
        Button(rig.board, "GP20", bounce_ms=0).press(1)
        rig.run(51)
    rig.board.drive("GP22", 0)
    reset(rig)
    assert_shows(rig, 50, settle_ms=400)
    assert rig.get("bl.status()['inputs']['buttons']") == {
        "up": False,
        "down": False,
        "power": True,
        "fault": None,
    }
    up.press()
    assert_shows(rig, 55, settle_ms=200)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"buttons": {}}, "buttons needs a pin"),
        ({"buttons": {"up": 25}}, "buttons up cannot be the pin 25"),
        ({"buttons": {"up": 20}, "encoder": {"a": 20, "b": 21}}, "encoder a GP20 and buttons up GP20"),
        ({"knob": {"a": 20}}, "an input must be one of .*buttons, .*encoder.*, not 'knob'"),
        ({"input_set": {}}, "an input must be one of"),
        ({"buttons": 20}, "inputs must give each kind its options"),
        (["buttons"], "inputs must give each kind its options"),
    ],
)
def test_refusals(make_rig, inputs, cause):
    with pytest.raises(BoardError, match=f"ValueError: .*{cause}"):
        make_rig("pico").do(f"Backlight('anx6934', inputs={inputs})")


def test_two_backlights_cannot_share_a_button_and_close_frees_it(make_rig):
    rig = make_rig("pico-cp")
    rig.add({"chip": "anx6934", "inputs": {"buttons": {"up": 20}}})
    other = "Backlight('ap3064', pins={'pwm': 10, 'en': 11}, inputs={'buttons': {'down': 20}})"
    with pytest.raises(BoardError, match="buttons down GP20 and the open anx6934's buttons up GP20"):
        rig.do(other)
    assert rig.get(f"bl.close() or {other}.status()['inputs']['buttons']['down']") is False
