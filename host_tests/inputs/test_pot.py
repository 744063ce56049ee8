"""A pot on a noisy ADC."""

import itertools

import pytest
from pytest import approx

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.voltage import Voltage
from support.firmware import idle, reset
from support.light import curve_lightness
from support.rig import EMULATED_PICO, MS, PORTS
from support.scaler import CHEAP, EVERY_PORT, assert_still, option, pin

FLOOR = 500e-9 * 2000


def pot(rig, part, **options):
    wiper = Voltage(rig.board, pin(rig, "adj"), part)
    rig.add(CHEAP | {"inputs": {"pot": {"pin": option(rig, "adj")} | options}})
    return wiper


def assert_at(rig, percent, within=0.3):
    rig.run(150)
    assert rig.lightness(8) == approx(curve_lightness(percent, FLOOR), abs=within)


@pytest.mark.parametrize("target", EVERY_PORT)
def test_its_travel_is_the_percent_and_noise_never_shows(make_rig, target):
    """2 % at each end is not counted."""
    rig = make_rig(target)
    wiper = pot(rig, 0.5)
    assert_at(rig, 50)
    for part, percent, within in [(1, 100, 0.01), (0, 0.01, 0.05), (0.26, 25, 0.3)]:
        wiper.turn(part)
        assert_at(rig, percent, within)
    rig.run(100)
    assert_still(rig, 1000)
    assert rig.get("bl.status()")["inputs"]["pot"] == {"position": approx(0.26, abs=0.003), "fault": None}


@pytest.mark.soak
@pytest.mark.parametrize("target", [*PORTS, EMULATED_PICO])
def test_ten_seconds_at_rest(make_rig, target):
    """On the RP2040's wide codes, at the edges of the end zones and at the ends."""
    rig = make_rig(target)
    wiper = pot(rig, 0.5)
    rig.run(100)
    for part in (0.375,) if rig.emulated else (0.375, 0.02, 0, 0.98):
        wiper.turn(part)
        assert_at(rig, min(max((100 * part - 2) / 0.96, 0.01), 100))
        assert_still(rig, 10_000)


def test_invert_and_a_change_is_a_fade(make_rig):
    rig = make_rig("pico")
    wiper = pot(rig, 0.98, invert=True)
    assert_at(rig, 0.01)
    start_ns = rig.board.now_ns
    wiper.turn(0)
    assert_at(rig, 100)
    seen = [rig.panel.mean_ma(t_ns, t_ns + 2 * MS) for t_ns in range(start_ns, start_ns + 150 * MS, 2 * MS)]
    assert max(after - before for before, after in itertools.pairwise(seen)) < 0.1 * 20


@pytest.mark.parametrize("part", [0, 0.5, 1])
def test_at_rest_it_never_takes_the_light_back(make_rig, part):
    rig = make_rig("pico")
    wiper = pot(rig, part)
    wiper.noise_v = 0.016 if part == 0.5 else 0.0004  # At an end, the mean now and then reaches the rail.
    rig.do("bl.off()")
    rig.run(2000)
    assert rig.get("bl.brightness") == 0
    wiper.turn(0.26)
    assert_at(rig, 25)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_it_leads_at_power_up_but_not_after_a_soft_reset(make_rig, target):
    name = "GP26" if target == "pico" else "A2"
    rig = make_rig(target, CHEAP | {"restore": "last", "inputs": {"pot": {"pin": name}}})
    wiper = Voltage(rig.board, name, 0.26)
    assert_at(rig, 25)
    idle(rig, 120, 10)
    assert rig.board.writes == []
    rig.do("bl.set(80)\nbl.save()")
    reset(rig)
    assert_at(rig, 80)
    wiper.turn(0.5)
    assert_at(rig, 50)
    reset(rig, power=True)
    start_ns = rig.board.now_ns
    assert_at(rig, 50)
    assert max(rig.panel.mean_ma(t, t + 5 * MS) for t in range(start_ns, start_ns + 145 * MS, 5 * MS)) < 3.9


@pytest.mark.parametrize(
    ("section", "words"), [({}, "pot needs pin"), ({"pin": 22}, "GP22 is not an ADC pin")]
)
def test_bad_input(make_rig, section, words):
    with pytest.raises(BoardError, match=f"ValueError: .*{words}"):
        make_rig("pico").do(f"Backlight('anx6934', inputs={{'pot': {section}}})")


def test_close_frees_the_pin(make_rig):
    rig = make_rig("pico-cp")
    pot(rig, 0.5)
    rig.do("bl.close()")
    assert not rig.board.port.owners
