"""Holds, caps and hands: each has an owner, and none undoes another's work."""

import pytest

from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from support.chips import APW, lit, raised, status, windows
from support.firmware import assert_shows, reset
from support.forking import sweep
from support.light import curve_lightness
from support.rig import CHIPS, EMULATED_PICO, MS, PORTS, WIRINGS
from support.scaler import CHEAP, dark_after_ms, follow

slow = pytest.mark.slow
EMULATED_CIRCUITPYTHON = pytest.param("emulated-pico-cp", marks=[pytest.mark.emulated, slow])

# Holds


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("call", "owner"), [("cut()", "cut"), ("blank(True)", "blank")])
def test_a_blip_of_the_enable_ends_no_other_hold(make_rig, target, call, owner):
    rig = make_rig(target)
    enable = follow(rig, "en")
    rig.do("bl.set(60)")
    assert_shows(rig, 60, settle_ms=60)
    rig.do("bl." + call)
    start_ns = rig.board.now_ns
    for level, holds in (0, [owner, "follow"]), (1, [owner]):
        enable.put(level)
        rig.run(100)
        assert status(rig, "held_by") == holds
    assert dark_after_ms(rig, start_ns) == 0
    rig.do("bl.blank(False)")
    assert_shows(rig, 60)
    assert status(rig, "held_by") == []


@pytest.mark.parametrize("target", PORTS)
def test_blank_false_leaves_the_enables_hold(make_rig, target):
    rig = make_rig(target)
    follow(rig, "en", enabled=0)
    rig.do("bl.set(60); bl.cut(); bl.blank(True); bl.blank(False); bl.clear()")
    rig.run(100)
    assert (dark_after_ms(rig, 0), status(rig, "held_by"), status(rig, "output")) == (0, ["follow"], 0)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_replaced_backlights_cut_does_nothing(make_rig, target, chip):
    rig = lit(make_rig, target, CHIPS[chip], 30)
    rig.do(f"old, bl = bl, Backlight(**{CHIPS[chip]})\nmade.append(bl)\nbl.set(50)\nold.cut()")
    assert_shows(rig, 50, settle_ms=60)


@pytest.mark.parametrize("target", PORTS)
def test_cut_darkens_a_panel_that_has_no_en(make_rig, target):
    rig = lit(make_rig, target, {"chip": "pwm", "pins": {"pwm": 2 if "pico" in target else "A8"}}, 100)
    rig.do("bl.cut()")
    start_ns = rig.board.now_ns
    rig.board.run(20)
    assert dark_after_ms(rig, start_ns) == 0


# Caps


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize("wiring", ["ap3064", "ax7701a-bank", "apw8739"])
def test_the_lowest_cap_wins_and_leaves_the_level(make_rig, target, wiring):
    rig = lit(make_rig, target, WIRINGS[wiring], 80)
    for rule, percent, shown, owner in [
        ("thermal", 60, 60, "thermal"),
        ("idle", 20, 20, "idle"),
        ("idle", 100, 60, "thermal"),
        ("thermal", 100, 80, None),
    ]:
        rig.do(f"bl.controller.cap({rule!r}, {percent}, 30)")
        assert_shows(rig, shown, settle_ms=70)
        assert rig.get("bl.brightness, bl.status()['capped_by']") == (80, owner)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("first", "last"), [(20, 100), (100, 20)])
def test_a_fade_keeps_its_pace_up_to_a_cap(make_rig, target, first, last):
    rig = lit(make_rig, target, CHEAP, first)
    rig.do("bl.controller.cap('thermal', 60)")
    rig.run(20)
    start_ns = rig.board.now_ns
    rig.do(f"bl.fade({last}, 800)")
    rig.run(900)
    floor = rig.panel.plan.floor
    percents = [min(first + (last - first) * min((n + 0.5) / 40, 1), 60) for n in range(45)]
    seen = windows(rig, start_ns, start_ns + 900 * MS, 20)
    assert seen == pytest.approx([curve_lightness(each, floor) for each in percents], abs=1)
    assert max(seen) < curve_lightness(60, floor) + 0.1


def test_no_raw_write_passes_a_cap(make_rig):
    rig = lit(make_rig, "pico", APW, 100)
    rig.do("bl.field('duty_percent', 90)\nbl.controller.cap('thermal', 50)")
    assert_shows(rig, 50)
    assert "over the cap" in raised(rig, "bl.field('led_ma', 120)", "ValueError")
    assert_shows(rig, 50)


# Steps


def with_knob(make_rig, target="pico"):
    rig = make_rig(target)
    rig.add(CHEAP | {"inputs": {"encoder": {"a": 20, "b": 21}, "buttons": {"up": 18, "down": 19, "step": 2}}})
    knob, up, down = Encoder(rig.board, "GP20", "GP21"), Button(rig.board, "GP18"), Button(rig.board, "GP19")
    return rig, {
        "knob": lambda sign: knob.turn(sign, 8),
        "button": lambda sign: (up if sign > 0 else down).press(),
        "call": lambda sign: rig.do(f"bl.step({2 * sign})"),
        "line": lambda sign: rig.do(f"bl.command('set 2%{'+' if sign > 0 else '-'}')"),
    }


@slow
@pytest.mark.parametrize("hand", ["knob", "button", "call", "line"])
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("other", ["steer({}, 2000)", "play([({}, 2000)])", "fade({}, 2000)"])
def test_a_step_in_anothers_fade_counts_from_the_present_light(make_rig, hand, sign, other):
    """The other fade runs against the step, at 45 % a second."""
    rig, hands = with_knob(make_rig)
    first, last = (10, 100) if sign < 0 else (100, 10)
    rig.do(f"bl.set({first})\nbl.{other.format(last)}")
    rig.run(500)
    hands[hand](sign)
    rig.run(300)
    is_own = other.startswith("fade") and hand in ("call", "line")
    due = last + 2 * sign if is_own else first - sign * (22.5 - 2)
    assert rig.get("bl.brightness") == pytest.approx(due, abs=2.5 if hand == "button" else 1)


@pytest.mark.parametrize("hand", ["knob", "button", "call", "line"])
def test_a_step_down_lets_a_fade_to_off_go_on(make_rig, hand):
    rig, hands = with_knob(make_rig)
    rig.do("bl.set(80); bl.off(3200)")
    rig.run(100)
    hands[hand](-1)
    assert_shows(rig, 70, settle_ms=290)
    assert_shows(rig, 0, settle_ms=2800)


def test_a_subclass_sees_a_knobs_levels(make_rig):
    rig = make_rig("pico")
    rig.do("""class Capped(Backlight):
    def fade(self, percent, ms):
        super().fade(min(percent, 40), ms)
bl = Capped("pwm", inputs={"encoder": {"a": 20, "b": 21}})
bl.max_output = "its own"
bl.set(38)""")
    Encoder(rig.board, "GP20", "GP21").turn(5)
    rig.run(300)
    assert rig.get("bl.brightness, bl.max_output") == (40, "its own")


def test_on_returns_to_a_level_that_was_replaced_before_it_showed(make_rig):
    rig = lit(make_rig, "pico", CHEAP, 20)
    rig.do("from backlight.engine import ENGINE\nENGINE.together(lambda: (bl.set(70), bl.off()))\nbl.on()")
    assert_shows(rig, 70)


# An input that was still settling


@slow
@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize("kind", ["pot", "adj", "pwm"])
@pytest.mark.parametrize(("call", "percent"), [("off()", 0), ("set(7)", 7)])
def test_a_command_wins_over_a_move_that_came_before_it(make_rig, target, kind, call, percent):
    rig = make_rig(target)
    if kind == "pot":
        name = "GP26" if target == "pico" else "A2"
        move = Voltage(rig.board, name, 0.3).turn
        rig.add(CHEAP | {"inputs": {"pot": {"pin": name}}})
    else:
        source = follow(rig, kind, duty=0.3)
        move = source.play if kind == "pwm" else source.turn
    rig.run(200)

    def trial(case):
        phase_ms, after_ms = case
        rig.run(phase_ms)
        move(0.8)
        rig.run(after_ms)
        rig.do("bl." + call)
        rig.run(250)
        kept = rig.get("bl.brightness")
        move(0.5)
        rig.run(250)
        return kept, rig.get("bl.brightness") > 45

    # A PWM's reading is up to a poll and two periods old.
    afters = range(36 if kind == "pwm" else 1, 130, 23)
    cases = [(phase_ms, after_ms) for phase_ms in (0, 12) for after_ms in afters]
    assert sweep(trial, cases) == [(percent, True)] * len(cases)


@slow
@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize(("call", "percent"), [("off()", 0), ("set(7)", 7)])
@pytest.mark.parametrize("rests_at", [0, 1])
def test_a_dropout_is_not_a_move(make_rig, target, call, percent, rests_at):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", duty=0.4)
    rig.run(200)
    rig.do("bl." + call)
    rig.run(100)
    for ms in 12, 30, 45, 60, 61, 67, 73, 110, 400, *([3000] if percent == rests_at == 0 else []):
        pwm.play(rests_at)
        rig.run(ms)
        pwm.play(0.4)
        rig.run(150)
        assert rig.get("bl.brightness") == percent, ms
    pwm.play(1)
    assert_shows(rig, 100, settle_ms=700)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize("rests_at", [0, 1])
def test_a_command_at_any_moment_of_a_dropout_outlasts_it(make_rig, target, rests_at):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", duty=0.4)
    for percent, after_ms in enumerate((5, 30, 55, 80, 105, 130, 280), 5):
        rig.run(200)
        pwm.play(rests_at)
        rig.run(after_ms)
        rig.do(f"bl.set({percent})")
        rig.run(300 - after_ms)
        pwm.play(0.4)
        rig.run(200)
        assert rig.get("bl.brightness") == percent, after_ms


def test_a_move_ends_a_sequence_that_was_heading_for_the_same_level(make_rig):
    rig = make_rig("pico")
    pwm = follow(rig, "pwm", duty=0.4)
    rig.run(200)
    rig.do("bl.play([(100, 2000), (10, 2000)], 0)")
    rig.run(100)
    pwm.play(1)
    assert_shows(rig, 100, settle_ms=700)
    assert not rig.get("bl.playing")


def test_a_signal_that_stays_stopped_is_a_move(make_rig):
    rig = make_rig("pico")
    pwm = Pwm(rig.board, "GP17")
    pwm.play(0.4)
    Wire(rig.board, "GP16", 1)
    rig.add(CHEAP | {"inputs": {"follow": {"pwm": 17}}})
    rig.run(200)
    rig.do("bl.set(7)")
    rig.run(50)
    pwm.play(0)
    assert_shows(rig, 0, settle_ms=700)


# Assignments


@pytest.mark.parametrize("value", ["'40'", "150", "0", "-1", "None", "True", "float('nan')"])
def test_last_lit_is_checked_as_it_is_assigned(make_rig, value):
    rig = make_rig("pico", CHEAP | {"restore": 30})
    assert "last_lit" in raised(rig, f"bl.last_lit = {value}", "ValueError")
    rig.do("bl.off()")
    assert_shows(rig, 0)
    reset(rig)
    rig.do("bl.on()")
    assert_shows(rig, 30)


@pytest.mark.parametrize("target", ["pico", EMULATED_PICO, EMULATED_CIRCUITPYTHON])
def test_an_option_cannot_be_assigned(make_rig, target):
    rig = lit(make_rig, target, CHEAP, 30, 5)
    for name in (
        "max_output",
        "pwm_hz",
        "curve",
        "inputs",
        "pins",
        "min_pulse_us",
        *["restore"] * ("-cp" not in target),
    ):
        assert f"configure({name}=" in raised(rig, f"bl.{name} = 0.5", "ValueError")
    rig.do("bl.note = 5\nbl.brightness = 40")
    assert rig.get("bl.note, bl.brightness") == (5, 40)
