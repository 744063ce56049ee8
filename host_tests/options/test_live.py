"""`configure` and the console's `config`: options change while the light stays on."""

import json

import pytest

from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from support.chips import lit, raised, status
from support.firmware import assert_shows, idle, say
from support.forking import sweep
from support.light import lightness, pulses, spacings
from support.rig import CHIPS, EMULATED_PICO, MS, PORTS, WIRINGS
from support.room import Room
from support.scaler import CHEAP, dark_after_ms, error_after, follow

slow, soak = pytest.mark.slow, pytest.mark.soak
PWM = {"chip": "pwm"}
PANEL = {"pwm_hz": 2000, "min_hz": 500}
"""What the model of a `pwm` panel takes, where that is more than the options say."""


def test_options_has_every_default_and_is_a_copy(make_rig):
    rig = lit(make_rig, "pico", PWM | {"inputs": {"encoder": {"a": 20, "b": "21"}}}, 30)
    rig.do("bl.options['pins'].clear(); bl.options['inputs']['encoder'].clear()")
    knob = {"a": "GP20", "b": "GP21", "push": None, "step": 2, "counts": 4, "invert": False, "enabled": True}
    options = rig.get("bl.options")
    assert (
        options.items()
        >= {
            "chip": "pwm",
            "board": "pico",
            "pwm_hz": 1000,
            "min_hz": 1000,
            "min_pulse_us": 10,
            "dead_time_us": 0,
            "max_output": 1,
            "min_output": 0,
            "curve": "cie",
            "restore": "last",
            "invert": False,
            "on_delay_ms": 0,
            "full_ma": None,
        }.items()
    )
    assert (options["pins"], options["inputs"]) == ({"pwm": "GP2", "en": "GP3"}, {"encoder": knob})
    found = rig.get("bl.status()")
    assert [found[key] for key in ("board", "runtime", "pwm_hz", "pins")] == [
        "pico",
        "micropython",
        1000,
        options["pins"],
    ]


@pytest.mark.parametrize("wiring", WIRINGS)
def test_all_of_options_can_be_handed_back(make_rig, wiring):
    rig = lit(make_rig, "pico", WIRINGS[wiring] | {"inputs": {"follow": {"en": 16, "en_invert": True}}}, 30)
    rig.do("bl.configure(**bl.options)")
    assert say(rig, "config changes") == "ok {}"


@pytest.mark.parametrize("target", [*PORTS, EMULATED_PICO])
def test_limits_and_the_curve(make_rig, target):
    rig = lit(make_rig, target, PWM, 50, **PANEL)
    for options, light in [
        ({"curve": "linear"}, 0.5),
        ({"max_output": "60 %"}, 0.3),
        ({"curve": 2, "pwm_hz": "2 kHz"}, 0.15),
        ({"min_output": 0.2}, 0.2),
        ({"min_output": None, "max_output": None, "curve": "linear"}, 0.5),
    ]:
        start_ns = rig.board.now_ns
        rig.do(f"bl.configure(**{options})")
        rig.run(5)
        assert rig.lightness(10) == pytest.approx(lightness(light), abs=0.1), options
        restarts = "-cp" in target and "pwm_hz" in options
        assert restarts or max(spacings(pulses(rig.panel.edges["pwm"], start_ns))) < 1.6 * MS
        assert rig.get("bl.brightness") == 50


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_max_output_holds_at_once_on_every_chip(make_rig, target, wiring):
    rig = lit(make_rig, target, WIRINGS[wiring], 100)
    for most in 0.4, 0.8:
        rig.do(f"bl.configure(max_output={most})")
        rig.run(20)
        assert rig.lightness(20) == pytest.approx(lightness(most), abs=0.3)
        rig.do("bl.set(50); bl.fade(100, 60); bl.wait()")
        assert rig.lightness(20) < lightness(most) + 0.05


# Each wiring's lowest and highest frequency.
RANGES = {
    "anx6934": (100, 30_000),
    "ap3064": (100, 20_000),
    "ax7701": (200, 1000),
    "ax7701a-bank": (200, 1000),
    "cxa3834am": (20_000, 40_000),
    "cxa3834am-dc": (20_000, 40_000),
    "cxa3834am-tied": (48, 1000),
    "apw8739-pin": (200, 1000),
}


def means(rig, start_ns):
    """The middle and the L* of each stretch of 20 ms or more, from one pulse's start to another's."""
    model, leds = rig.panel.model, rig.panel.plan.options.get("leds", 4)
    role = "pwm" if "pwm" in rig.panel.edges else "ctrl0" if leds == 4 else "ctrl1"
    rig.panel.catch_up()
    starts = [t for t, _ in pulses(rig.panel.edges[role], start_ns, active=int(role == "pwm"))]
    starts = [t for t, before in zip(starts[1:], starts, strict=False) if t // MS != before // MS]
    for first in starts:
        last = next((each for each in starts if each - first >= 20 * MS), None)
        if last:
            yield (first + last) / 2, lightness(model.mean_ma(first, last) / model.full_scale_ma)


@slow
@pytest.mark.parametrize("phases", [1, pytest.param(8, marks=soak)])
@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("wiring", RANGES)
@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_new_frequency_keeps_the_light(make_rig, target, wiring, fading, phases):
    """A linear curve gives the same light at any floor. The fade is from 40 % to 60 % in a second."""
    worst = 0
    for before, after in RANGES[wiring], RANGES[wiring][::-1]:
        rig = lit(make_rig, target, WIRINGS[wiring] | {"pwm_hz": before, "curve": "linear"}, 40)
        start_ns = rig.board.now_ns
        rig.do(f"bl.fade({60 if fading else 40}, 1000)")
        rig.run(45)

        def trial(phase, rig=rig, before=before, after=after, start_ns=start_ns):
            rig.run(1000 / before * (phase + 0.3) / phases)
            rig.do(f"bl.configure(pwm_hz={after})")
            rig.run(70)
            rig.finish()
            slope = 0.2 * fading / (1000 * MS)
            return max(
                abs(star - lightness(0.4 + slope * (t - start_ns))) for t, star in means(rig, start_ns)
            )

        worst = max(worst, *sweep(trial, range(phases)))
    print(f"{target}, {wiring}: {worst:.2f} L*")
    assert worst < 1


@pytest.mark.parametrize("wiring", RANGES)
@pytest.mark.parametrize("target", ["pico-cp", "blackpill-cp"])
def test_circuitpython_restarts_the_chip_for_a_new_frequency_and_breaks_no_limit(make_rig, target, wiring):
    low, high = RANGES[wiring]
    rig = lit(make_rig, target, WIRINGS[wiring] | {"pwm_hz": high, "curve": "linear"}, 40)
    for hz in low, high:
        start_ns = rig.board.now_ns
        rig.do(f"bl.configure(pwm_hz={hz})")
        assert rig.board.now_ns - start_ns < 100 * MS
        rig.run(40)
        assert rig.lightness(125 if hz == 48 else 20) == pytest.approx(lightness(0.4), abs=0.7)


def test_delays(make_rig):
    rig = lit(make_rig, "pico", PWM, 50)
    rig.do("bl.configure(on_delay_ms='0.05 s', off_delay_ms=30)")
    for call, ms in ("off()", 30), ("on()", 50):
        start_ns = rig.board.now_ns
        rig.do("bl." + call)
        assert ms <= (rig.board.now_ns - start_ns) / MS < ms + 8


@pytest.mark.parametrize(("first", "then", "writes"), [("last", 30, 0), (30, "last", 1)])
def test_restore_starts_and_stops_automatic_saves(make_rig, first, then, writes):
    rig = make_rig("pico", CHIPS["ax7701"] | {"restore": first})
    rig.do(f"bl.set(20); bl.configure(restore={then!r})")
    idle(rig, 70, 10)
    assert len(rig.board.writes) == writes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pwm_hz": 60_000}, "pwm_hz must be a number from 50 to 50000"),
        ({"curve": "linear", "max_output": 2}, "max_output, a fraction"),
        ({"max_output": True}, "max_output, a fraction"),
        ({"pwm_hz": "fast"}, "pwm_hz must be a number"),
        ({"dead_time_us": 300}, "dead_time_us must be a number from 0 to 250"),
        ({"pwm_hs": 5}, "did you mean pwm_hz"),
        ({"chip": "ap3064"}, "chip cannot change"),
        ({"pins": {"pwm": 4}}, "pins cannot change"),
        ({"invert": True}, "invert cannot change"),
        ({"en_invert": True}, "en_invert cannot change"),
        ({"inputs": {"encoder": {"push": 22}}}, "encoder.push cannot change"),
        ({"inputs": {"encoder": {"step": 0}}, "curve": 2}, "encoder step must be"),
        ({"inputs": {"encoder": {"stpe": 1}}}, "did you mean step"),
        ({"inputs": {"pot": {"pin": 26}}}, "no input 'pot'"),
        ({"inputs": {"encoder": 5}}, "inputs must give"),
        ({"encoder.enabled": 2}, "true or false"),
    ],
    ids=str,
)
def test_a_refusal_names_its_cause_and_changes_nothing(make_rig, options, words):
    rig = lit(make_rig, "pico", PWM | {"inputs": {"encoder": {"a": 20, "b": 21}}}, 50)
    before = rig.get("bl.options")
    assert words in raised(rig, f"bl.configure(**{options})", "ValueError")
    assert rig.get("bl.options") == before
    assert_shows(rig, 50)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_the_console(make_rig, target):
    inputs = {"encoder": {"a": 20, "b": 21}, "ambient": {"sda": 4, "scl": 5}}
    rig = make_rig(target, PWM | {"console": True, "inputs": inputs}, parts=PANEL)
    for line, reply in [
        ("config pwm_hz", "ok 1000"),
        ("config pwm_hz 1k", "ok 1000"),
        ("config changes", "ok {}"),
        ("config PWM-Hz 2 kHz", "ok 2000"),
        ("config max_output 60 %", "ok 0.6"),
        ("config curve linear", 'ok "linear"'),
        ("config curve default", 'ok "cie"'),
        ("1 config encoder.step 5%", "ok 5"),
        ("config encoder.enabled false", "ok false"),
        ("config ambient.points [[1, 20], [1k, 80]]", "ok [[1, 20], [1000, 80]]"),
        ("config reset", "ok {}"),
        ("config on_delay_ms 1s", "ok 1000"),
        ("config changes", 'ok {"on_delay_ms": 1000}'),
        ("config pwm_hz 1", "error: pwm_hz must be a number from 50 to 50000, not 1"),
        ("all config", "error: that is not for all: name one backlight"),
    ]:
        assert say(rig, line) == reply
    assert json.loads(say(rig, "config")[3:]) == rig.board.eval("bl.options")


# Inputs


def test_an_input_that_cannot_open_again_takes_the_whole_change_back(make_rig):
    rig = lit(make_rig, "pico", PWM | {"inputs": {"encoder": {"a": 20, "b": 21}}}, 50)
    kind = type(rig.board.globals["bl"].inputs.members["encoder"])
    real, failures = kind.open, [OSError("no room")]
    kind.open = lambda self: (_ for _ in ()).throw(failures.pop()) if failures else real(self)
    before = rig.get("bl.options")
    raised(rig, "bl.configure(curve=2, inputs={'encoder': {'step': 9}})", "OSError")
    Encoder(rig.board, "GP20", "GP21").turn(1)
    assert_shows(rig, 52, settle_ms=200)
    assert rig.get("bl.options") == before


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_knobs_step_and_a_disabled_knob(make_rig, target):
    rig = lit(make_rig, target, CHEAP | {"inputs": {"encoder": {"a": 20, "b": 21, "push": 22}}}, 50)
    knob, push = Encoder(rig.board, "GP20", "GP21"), Button(rig.board, "GP22")
    for section, percent in ({"step": 5}, 60), ({"invert": True}, 50), ({"enabled": False}, 50):
        rig.do(f"bl.configure(inputs={{'encoder': {section}}})")
        knob.turn(2)
        assert_shows(rig, percent, settle_ms=200)
    push.press()
    assert_shows(rig, 50, settle_ms=300)
    assert status(rig, "inputs")["encoder"]["detents"] == -2
    rig.do("bl.configure(inputs={'encoder': {'enabled': True}})")
    knob.turn(1)
    assert_shows(rig, 45, settle_ms=200)


@pytest.mark.parametrize("target", PORTS)
def test_follows_range_changes_with_no_dark_gap(make_rig, target):
    rig = make_rig(target)
    follow(rig, "pwm", "en", duty=0.4)
    assert error_after(rig, 0.4) < 0.3
    falls = len(rig.panel.edges["en"])
    rig.do("bl.configure(inputs={'follow': {'range': [0, 0.5]}})")
    assert error_after(rig, 0.8) < 0.3
    assert len(rig.panel.edges["en"]) == falls


@pytest.mark.parametrize("target", PORTS)
def test_a_disabled_follow_ends_its_hold_and_keeps_its_reading(make_rig, target):
    rig = make_rig(target)
    pwm, enable = follow(rig, "pwm", "en", enabled=0)
    rig.run(100)
    rig.do("bl.set(30); bl.configure(inputs={'follow': {'enabled': False}})")
    pwm.play(0.8)
    for level in 1, 0:
        enable.put(level)
        assert_shows(rig, 30, settle_ms=150)
    reading = status(rig, "inputs")["follow"]
    assert (reading["input"], reading["enabled"]) == (pytest.approx(0.8, abs=0.01), False)
    rig.do("bl.configure(inputs={'follow': {'enabled': True}})")
    assert dark_after_ms(rig, rig.board.now_ns) == 0
    enable.put(1)
    assert_shows(rig, 30, settle_ms=200)


def test_a_pot_that_is_disabled_in_the_file_leaves_restore_to_light_the_panel(make_rig):
    rig = make_rig("pico", CHEAP | {"restore": 30, "inputs": {"pot": {"pin": 26, "enabled": False}}})
    Voltage(rig.board, "GP26", 0.9)
    assert_shows(rig, 30, settle_ms=300)


@slow
def test_ambients_points_and_a_disabled_ambient(make_rig):
    room = Room(make_rig("pico")).open()
    room.rig.do("bl.configure(inputs={'ambient': {'points': [[10, 60], [1000, 80]]}})")
    room.run(2.6)
    room.assert_stays(70)
    room.rig.do("bl.configure(inputs={'ambient': {'enabled': False}}); bl.set(20)")
    room.light(1000)
    room.run(0.1)
    room.assert_stays(20, 8)
    assert room.reading() == {"lux": pytest.approx(1000, abs=1), "corrected": False, "fault": None}
