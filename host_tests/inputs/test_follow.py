"""What `follow`'s options do, how it shares the light, and what it refuses."""

import json

import pytest
from pytest import approx

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.scaler import Pwm
from backlightctl.sim.controls.voltage import Voltage
from support.cli import blocks
from support.firmware import brightest_ma, idle
from support.light import lightness
from support.rig import MS, WIRINGS
from support.scaler import CHEAP, EVERY_PORT, dark_after_ms, error_after, follow

FLOOR = 500e-9 * 2000


@pytest.mark.parametrize("target", EVERY_PORT)
def test_a_steady_pin_is_off_or_full_and_a_dim_signal_never_flashes(make_rig, target):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", duty=1)
    assert error_after(rig, 1) < 0.01
    for phase in range(5):
        pwm.play(0)
        assert error_after(rig, 0, 150 + 4 * phase) == 0
        start_ns = rig.board.now_ns
        pwm.play(0.45, 100)
        assert error_after(rig, 0.45) < 0.3
        assert (
            max(rig.panel.mean_ma(t, t + 5 * MS) for t in range(start_ns, start_ns + 145 * MS, 5 * MS)) < 9.2
        )


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_signal_that_was_low_for_over_a_minute_does_not_flash(make_rig, target):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", duty=0.1)
    rig.run(50)
    pwm.play(0)
    rig.run(200)
    changes = rig.get("bl.changes")
    rig.board.block(70_000)
    rig.run(200)
    assert rig.get("bl.changes, bl.brightness") == (changes, 0)


@pytest.mark.parametrize(
    ("options", "lights"),
    [
        ({"invert": True}, {0.2: 0.8, 0: 1, 1: 0}),
        ({"range": [0.2, 0.7]}, {0.45: 0.5, 0.9: 1, 0.1: FLOOR, 0: 0}),
        ({"range": ["20 %", "0.7"], "invert": True}, {0.3: 0.8, 0: 1, 0.8: FLOOR}),
        ({"no_signal": "100 %"}, {0: 1, 0.3: 0.3}),
        ({"no_signal": "Off"}, {0: 0}),
    ],
    ids=str,
)
def test_options(make_rig, options, lights):
    rig = make_rig("pico")
    pwm = follow(rig, "pwm", **options)
    for duty, light in lights.items():
        pwm.play(duty)
        assert error_after(rig, light) < 0.1, duty


@pytest.mark.parametrize("more", [{}, {"curve": 2.2}])
def test_the_duty_is_a_part_of_max_output_whatever_the_curve(make_rig, more):
    rig = make_rig("pico")
    pwm = follow(rig, "pwm", chip=CHEAP | {"max_output": 0.6} | more)
    assert error_after(rig, 0.3) < 0.1
    pwm.play(1)
    assert error_after(rig, 0.6) < 0.1


@pytest.mark.parametrize("wiring", [name for name in WIRINGS if name != "anx6934"])
def test_every_chip_follows_within_its_limits(make_rig, wiring):
    rig = make_rig("pico")
    pwm, enable = follow(rig, "pwm", "en", chip=WIRINGS[wiring], duty=0.8)
    rig.run(150)
    pwm.play(0.3)
    rig.run(250)
    full = rig.get("bl.driver.full_ma")
    assert lightness(rig.panel.measure_ma(20) / full) == approx(lightness(0.3), abs=0.5)
    enable.put(0)
    fall_ns = rig.board.now_ns
    rig.run(50)
    assert dark_after_ms(rig, fall_ns) < 2


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize("active", [0, 1])
def test_requests_wait_for_the_enable(make_rig, target, active):
    rig = make_rig(target)
    pwm, enable = follow(rig, "pwm", "en", enabled=1 - active, en_invert=not active)
    rig.run(150)
    rig.do("bl.set(30)")
    rig.run(100)
    status = rig.get("bl.status()")
    assert (status["brightness"], status["output"], dark_after_ms(rig, 0)) == (30, 0, 0)
    assert status["inputs"]["follow"] == {
        "input": approx(0.5, abs=0.001),
        "hz": 200,
        "enabled": False,
        "fault": None,
    }
    enable.put(active)
    rig.run(30)
    assert rig.lightness(8) == approx(lightness(FLOOR) * 0.7 + 30, abs=0.1)
    pwm.play(0.6)
    assert error_after(rig, 0.6) < 0.1


def test_a_command_wins_at_any_moment_after_the_last_move(make_rig):
    rig = make_rig("pico")
    pwm = follow(rig, "pwm")
    for turn, ms in enumerate(range(105, 160, 9)):
        pwm.play(0.2 + 0.5 * (turn % 2), jitter=0.002)
        rig.run(ms)
        rig.do("bl.set(7)")
        rig.run(200)
        assert rig.get("bl.brightness") == 7


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
def test_the_first_reading_overrides_restore_and_nothing_is_saved(make_rig, target):
    name = "GP17" if "pico" in target else "B6"
    for restore in (90, "last"):
        rig = make_rig(target, CHEAP | {"restore": restore, "inputs": {"follow": {"pwm": name}}})
        rig.run(100)
        assert dark_after_ms(rig, 0) == 0
    pwm = Pwm(rig.board, name)
    pwm.play(0.1)
    rig.board.boot()
    assert error_after(rig, 0.1) < 0.1
    idle(rig, 120, 10)
    assert rig.board.writes == []
    assert json.dumps(rig.board.eval("bl.status()"))


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_chip_that_gets_its_power_late_is_lit_unless_something_else_has_asked(make_rig, target):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", chip=WIRINGS["apw8739"], duty=0)
    rig.run(100)
    for duty, command in (0.5, "pass"), (0.8, "bl.off()"):
        rig.do("bl.off()")
        rig.panel.inject("power_loss")
        changes = rig.get("bl.changes")
        pwm.play(duty)
        rig.run(1500)
        assert rig.get("bl.changes") in (changes + 1, changes + 2)  # The move, and perhaps its last trim.
        rig.do(command)
        rig.panel.remove("power_loss")
        assert error_after(rig, duty * (command == "pass"), 3500) < 0.5


def test_taking_the_light_back_does_not_flash(make_rig):
    rig = make_rig("pico")
    pwm = follow(rig, "pwm", duty=0.9)
    rig.run(150)
    rig.do("bl.set(5)")
    start_ns = rig.board.now_ns + MS
    pwm.play(0.1)
    assert error_after(rig, 0.1) < 0.1
    assert brightest_ma(rig.panel, start_ns, rig.board.now_ns) < 0.101 * 20


def test_of_two_inputs_the_one_that_moved_last_wins(make_rig):
    rig = make_rig("pico")
    pwm, wiper = Pwm(rig.board, "GP17"), Voltage(rig.board, "GP26", 0.5)
    pwm.play(0.5, jitter=0.002)
    rig.add(CHEAP | {"inputs": {"follow": {"pwm": 17}, "pot": {"pin": 26}}})
    for move, part, light in (pwm.play, 0.2, 0.2), (wiper.turn, 1, 1), (pwm.play, 0.4, 0.4):
        rig.run(100)
        move(part)
        assert error_after(rig, light, 1000) < 0.1


def test_with_only_an_enable_restore_applies(make_rig):
    rig = make_rig("pico", CHEAP | {"restore": 100, "inputs": {"follow": {"en": 16}}})
    rig.run(100)
    assert dark_after_ms(rig, 0) == 0
    rig.board.drive("GP16", 1)
    assert error_after(rig, 1, 50) < 0.01


@pytest.mark.parametrize("target", EVERY_PORT)
def test_close_frees_everything(make_rig, target):
    rig = make_rig(target)
    for _ in range(5):  # More programs than a PIO has room for, were they left behind.
        pwm, _ = follow(rig, "pwm", "en")
        assert error_after(rig, 0.5) < 0.3
        rig.do("bl.close()\nbl.close()\nmade.clear()")
        pwm.play(1)
        assert error_after(rig, 0, 10) == 0
        rig.panels.clear()
    assert all(pad.sensor is None for name, pad in rig.board.port.pads.items() if name in ("GP16", "B6"))
    assert not getattr(rig.board.port, "timers", None)


@pytest.mark.parametrize(
    ("target", "section", "words"),
    [
        ("pico", {}, "follow needs pwm, adj or en"),
        ("pico", {"pwm": 17, "adj": 26}, "not both"),
        ("pico", {"adj": 17}, "adj GP17 is not an ADC pin"),
        ("pico", {"pwm": 2}, "both need the pin GP2"),
        ("pico", {"pwm": 17, "en": 17}, "both need the pin GP17"),
        ("pico", {"pwm": 17, "rnage": 1}, "range"),
        ("pico", {"pwm": 17, "range": [0.5, 0.5]}, "rise"),
        ("pico", {"pwm": 17, "range": 0.5}, "rise"),
        ("pico", {"pwm": 17, "range": [10, 90]}, "range must be"),
        ("pico", {"pwm": 17, "no_signal": "dark"}, "no_signal"),
        ("pico", {"pwm": 17, "no_signal": 101}, "no_signal"),
        ("blackpill", {"pwm": "B12"}, "both need the pin PB12"),
        ("blackpill", {"pwm": "B13"}, "no timer channel"),
        ("blackpill", {"pwm": "B8"}, "channel 1 or 2"),
        ("blackpill", {"adj": "B6"}, "adj PB6 is not an ADC pin"),
        ("nucleo", {"pwm": "PA8"}, "both need the pin PA8"),
    ],
    ids=str,
)
def test_bad_input_is_named_and_changes_nothing(make_rig, target, section, words):
    rig = make_rig(target)
    rig.add(CHEAP)
    rig.do("bl.set(100)")
    with pytest.raises(BoardError, match=f"ValueError: .*{words}"):
        rig.do(f"Backlight(**{CHEAP | {'inputs': {'follow': section}}})")
    assert error_after(rig, 1, 30) < 0.01


def test_an_stm32_timer_cannot_both_dim_and_measure(make_rig):
    with pytest.raises(BoardError, match=r"ValueError: .*both need timer TIM4"):
        make_rig("blackpill").do(
            "Backlight('anx6934', pins={'pwm': 'B7', 'en': 'B12'}, inputs={'follow': {'pwm': 'B6'}})"
        )


def test_no_free_state_machine_is_refused_by_name(make_rig):
    rig = make_rig("pico")
    rig.do("import rp2\ndef fill():\n    for _ in range(21): nop()")
    rig.do("for n in 0, 1: rp2.PIO(n).add_program(rp2.asm_pio()(fill))")
    with pytest.raises(BoardError, match=r"OSError: .*follow needs a free PIO state machine"):
        follow(rig, "pwm", "en")
    assert rig.board.port.pads["GP16"].sensor is None


@pytest.mark.parametrize(("role", "module"), [("pwm", "pulseio"), ("adj", "analogio")])
def test_a_circuitpython_without_the_module_is_refused_by_name(make_rig, role, module):
    rig = make_rig("pico-cp")
    del rig.board._session.interpreter.factories[module]
    with pytest.raises(BoardError, match=f"OSError: .*no {module}"):
        follow(rig, role, "en")
    assert not rig.board.port.owners


@pytest.mark.parametrize(
    ("page", "number", "light"), [("follow", 0, 0.4), ("follow", 1, 0.5), ("pot", 0, 0.1647)]
)
def test_the_pages_examples(make_rig, page, number, light):
    """1.55 V is half way from 2.6 V to 0.5 V, and 47 % of a pot's travel."""
    rig = make_rig("pico", json.loads(blocks(f"reference/inputs/{page}.md", "json")[number]))
    Pwm(rig.board, "GP17").play(0.4)
    Voltage(rig.board, "GP26", 1.55 / 3.3)
    rig.board.drive("GP16", 1)
    assert error_after(rig, light) < 0.3
