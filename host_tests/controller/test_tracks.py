"""One backlight takes another's level, fades, caps and holds."""

import pytest
from pytest import approx

from backlightctl.errors import UserError
from backlightctl.sim.board import BoardError
from backlightctl.sim.configuration import check_configuration
from backlightctl.sim.controls.scaler import Wire
from backlightctl.sim.controls.switches import Encoder
from backlightctl.sim.controls.thermistor import Thermistor
from support.firmware import assert_shows, brightest_ma, idle, reset, say
from support.rig import EMULATED_PICO, MS

CHIP = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 1000}
EMULATED_SOAK = pytest.param("emulated-pico", marks=[*EMULATED_PICO.marks, pytest.mark.soak])


def pair(make_rig, target="pico", inputs=None, **more):
    """The one that tracks comes first in the file."""
    pins = [{"pwm": 10, "en": 11}, {"pwm": 2, "en": 3}]
    if "blackpill" in target:
        pins = [{"pwm": "A1", "en": "B13"}, {"pwm": "A8", "en": "B12"}]
    bars = [
        CHIP | {"name": "right", "tracks": "Left", "pins": pins[0], "restore": 100} | more,
        CHIP | {"name": "left", "pins": pins[1], "inputs": inputs or {}},
    ]
    rig = make_rig(target, {"backlights": bars})
    if rig.runtime == "micropython":
        rig.do("left, right = backlights['left'], backlights['right']")
    return rig


def assert_both(rig, percent, settle_ms=40):
    for panel in rig.panels:
        assert_shows(rig, percent, panel, settle_ms)
        settle_ms = 0


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp", EMULATED_SOAK])
def test_it_takes_the_level_and_each_fade(make_rig, target):
    rig = pair(make_rig, target)
    assert_both(rig, 50)
    assert brightest_ma(rig.panel, 0, rig.board.now_ns, 5 * MS) < 4
    for line in "fade 90 300", "play 10 0 80 150 30 150", "off 300", "on 300":
        say(rig, "left " + line)
        rig.run(20)
        for _ in range(5):
            start_ns = rig.board.now_ns
            rig.run(50)
            right, left = (each.mean_ma(start_ns, rig.board.now_ns) for each in rig.panels)
            assert right == approx(left, rel=0.12, abs=0.05)
        rig.run(100)
    assert_both(rig, 30)


def test_it_has_its_own_curve_and_limits(make_rig):
    rig = pair(make_rig, curve="linear", max_output=0.5)
    rig.do("left.set(40)")
    assert rig.panel.measure_ma() == approx(20 * 0.5 * 0.4, rel=0.01)


def test_a_direct_request_holds_until_the_leader_next_moves(make_rig):
    rig = pair(make_rig, inputs={"encoder": {"a": 20, "b": 21}, "idle": {"dim_after_ms": 500}})
    say(rig, "right set 70")
    assert_shows(rig, 70)
    assert_both(rig, 10, settle_ms=1600)
    say(rig, "right wake")
    assert_shows(rig, 70)
    assert rig.get("right.status()['tracks']") == {"leader": "left", "in_step": False}
    Encoder(rig.board, "GP20", "GP21").turn(2)
    assert_both(rig, 54, settle_ms=250)
    assert rig.get("right.status()['tracks']['in_step']")
    rig.run(1600)
    say(rig, "right set 54")
    assert_both(rig, 54)


def test_caps_and_holds_pass_on_from_the_first_light(make_rig):
    rig = pair(make_rig, inputs={"thermal": {"ntc": 26}})
    ntc = Thermistor(rig.board, "GP26", 90)
    rig.run(1500)
    rig.do("left.set(100)\nleft.save()")
    for power in False, True:
        start_ns = rig.board.now_ns
        reset(rig, power)
        rig.run(30)
        assert rig.panel.measure_ma() == approx(10, rel=0.01)
        assert brightest_ma(rig.panel, start_ns + 40 * MS * (not power), rig.board.now_ns, 2 * MS) < 10.2
        assert power or not [t_ns for t_ns, _ in rig.panel.edges["en"] if t_ns > start_ns]
    assert rig.get("bl.status()['capped_by']") == "thermal"
    ntc.set_air(100)
    assert_both(rig, 0, settle_ms=700)
    rig.do("bl.set(30)\nbl.blank(False)")
    assert_both(rig, 0)
    assert rig.get("bl.status()['held_by']") == ["thermal"]


def test_a_scalers_enable_cuts_both_at_once(make_rig):
    rig = pair(make_rig, inputs={"follow": {"en": 16}})
    enable = Wire(rig.board, "GP16", 1)
    assert_both(rig, 50, settle_ms=200)
    start_ns = rig.board.now_ns
    enable.put(0)
    assert_both(rig, 0)
    assert rig.panel.edges["en"][-1][0] - start_ns < 0.1 * MS
    enable.put(1)
    assert_both(rig, 50, settle_ms=200)


def test_only_the_leader_saves(make_rig):
    rig = pair(make_rig)
    say(rig, "left set 70")
    idle(rig, 200, 10)
    assert len(rig.board.writes) == 1


def test_a_chain_made_by_a_program(make_rig):
    rig = make_rig("pico")
    for name, leader, pwm in ("a", None, 2), ("b", "a", 10), ("c", "b", 14):
        rig.add(CHIP | {"name": name, "tracks": leader, "pins": {"pwm": pwm, "en": pwm + 1}}, name)
        rig.do("a.set(60)" if name == "a" else "pass")
    assert_both(rig, 60)
    for call, percent in ("a.cut()", 0), ("a.blank(False)", 60), ("a.blank(True)", 0), ("a.blank(False)", 60):
        rig.do(call)
        assert_both(rig, percent)
    with pytest.raises(BoardError, match="circle: a, c, b, a"):
        rig.do("Backlight('anx6934', name='a', tracks='c')")
    with pytest.raises(BoardError, match=r"not 'd'\. Known: a, b, c"):
        rig.do("Backlight('anx6934', tracks='d')")
    assert_both(rig, 60)
    rig.do("c.close()\na.cut()\na.blank(False)\na.close()")
    assert_both(rig, 0)
    rig.do("b.set(20)")
    assert_shows(rig, 20, rig.panels[1])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [("b", "a", "circle: a, b, a"), ("a", "a", "circle: a, a"), ("b", "keys", "not 'keys'")],
)
def test_a_file_with_a_circle_or_an_unknown_name_is_refused(first, second, words):
    text = f"""[{{"chip": "pwm", "name": "a", "tracks": "{first}"}},
        {{"chip": "pwm", "name": "b", "tracks": "{second}", "pins": {{"pwm": 10}}}}]"""
    with pytest.raises(UserError, match=words):
        check_configuration(f'{{"backlights": {text}}}'.encode())
