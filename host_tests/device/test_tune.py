"""`backlightctl tune`, with a sensor against the panel, and with a person who answers for the model."""

import json
import re
import time

import pytest

from backlightctl.sim import dry_run
from backlightctl.sim.scenarios.controls import Controls
from backlightctl.sim.unknown_panel import ANY_PULSES, unknown_panel
from support.bench import plug
from support.cable import Cable, Killed
from support.cli import attached, invoke, refuse, succeed  # noqa: F401
from support.light import lightness, pulses, spacings
from support.rig import MS, WIRINGS

pytestmark = pytest.mark.slow

PWM = {"chip": "pwm", "restore": 20}
KEEP = "Use these"


class Person:
    """Sees flicker under `flicker_hz`, hears `whine_hz`, and finds more than `enough` too bright."""

    def __init__(self, monkeypatch, rig, flicker_hz=0, whine_hz=(0, 0), enough=1, keeps=True):
        self.rig, self.flicker_hz, self.whine_hz, self.enough, self.keeps = (
            rig,
            flicker_hz,
            whine_hz,
            enough,
            keeps,
        )
        self.asked = []
        self.before_answering = lambda: None
        monkeypatch.setattr("typer.confirm", self.answer)

    def answer(self, question, **_):
        self.asked.append(question)
        self.before_answering()
        if re.match("Use these|Write them", question):
            return self.keeps
        if "lit, and steady" in question:
            return is_steady(self.rig)
        if not self.rig.panel.record:
            return False
        self.rig.run(50)
        if "brighter than" in question:
            return self.rig.lightness(20) > lightness(self.enough) + 0.1
        edges = max(self.rig.panel.edges.values(), key=len)  # The dimming pin's
        hz = 1e9 / spacings(pulses(edges[-7:]))[-1]
        return hz < self.flicker_hz if "flicker" in question else self.whine_hz[0] < hz < self.whine_hz[1]


def is_steady(rig):
    rig.run(30)
    seen = [rig.lightness(40) for _ in range(5)]
    return min(seen) > 0.97 * max(seen) > 0


def options():
    return json.loads(succeed("config", "--json"))


def with_a_sensor(make_rig, monkeypatch, hz, dead_us, steady_us, sensor="bh1750", seed=0):
    config = PWM | {"pwm_hz": hz, "inputs": {"ambient": {"sda": "GP4", "scl": "GP5", "sensor": sensor}}}
    rig = make_rig("pico", files={"backlight.json": json.dumps(config | {"console": True}).encode()})
    rig.panels.append(unknown_panel(rig.board, dry_run.plan(config), dead_us, steady_us, seed))
    rig.board.files |= {name: dry_run.sources("micropython")[name] for name in ("boot.py", "main.py")}
    rig.board.boot()
    Cable(monkeypatch, rig.board)
    return rig


def soak(*values):
    return pytest.param(*values, marks=pytest.mark.soak)


@pytest.mark.parametrize(
    ("hz", "dead_us", "steady_us", "sensor"),
    [
        (500, 8, 25, "bh1750"),
        soak(1000, 0, 0, "bh1750"),
        soak(1000, 8, 25, "veml7700"),
        *(soak(200, dead, 2 * dead + 20, "bh1750") for dead in (0, 8)),
        *(soak(1000, dead, dead + 2, sensor) for dead in (1, 3, 5, 8) for sensor in ("bh1750", "veml7700")),
        *(soak(5000, dead, 1.5 * dead + 1, "bh1750") for dead in (0, 2, 5, 8)),
        *(soak(20_000, dead, dead + 2, "bh1750") for dead in (0.5, 8)),
    ],
)
def test_with_a_sensor_the_light_then_follows_the_curve(
    make_rig, monkeypatch, hz, dead_us, steady_us, sensor
):
    rig = with_a_sensor(make_rig, monkeypatch, hz, dead_us, steady_us, sensor, seed=hz + round(10 * dead_us))
    person = Person(monkeypatch, rig)
    succeed("tune")
    took_s = rig.board.now_ns / 1e9
    assert [question for question in person.asked if not re.search(f"whine|{KEEP}", question)] == []
    succeed("config", "ambient.enabled", "false")
    found = options()
    assert steady_us <= found["min_pulse_us"] < max(1.3 * steady_us, dead_us + 8000 / hz)
    assert 0.99 - dead_us * hz / 1e6 < found["max_output"] <= 1

    # The curve runs from what the firmware takes for the shortest pulse's light, up to the ceiling.
    least = lightness((found["min_pulse_us"] - found["dead_time_us"]) * hz / 1e6)
    errors = []
    for percent in 0.01, 0.5, 1, 2, 5, 10, 20, 35, 50, 65, 80, 90, 95, 97, 98, 99, 99.5, 100:
        succeed("set", percent)
        rig.run(15)
        errors.append(rig.lightness(20) - least - (lightness(found["max_output"]) - least) * percent / 100)
    worst = max(map(abs, errors))
    print(
        f"\nFIT {hz} Hz {sensor} {dead_us} {steady_us}: {found['dead_time_us']} {found['min_pulse_us']} us, "
        f"{worst:.2f} L*, {took_s:.0f} s"
    )
    assert worst < 1
    succeed("set", "0.01")
    assert is_steady(rig)


def test_by_asking_it_finds_all_three_and_writes_the_file(make_rig, monkeypatch, tmp_path):
    rig = plug(make_rig, monkeypatch, "pico", PWM | {"pwm_hz": 200}, dead_us=3, steady_us=14, **ANY_PULSES)
    file = tmp_path / "mine.json"
    file.write_text('{\n  "chip": "pwm",  // from the old laptop\n  "pwm_hz": "200 Hz"  // a guess\n}\n')
    person = Person(monkeypatch, rig, flicker_hz=900, whine_hz=(400, 2500), enough=0.62)
    succeed("tune", file)
    # 3000 Hz is the first step that is quiet. 15 us is the first that is steady, and 18 the one after.
    wanted = {"pwm_hz": 3000, "min_hz": 3000, "min_pulse_us": 18, "max_output": 0.6}
    assert dry_run.parse(file.read_bytes()) == [{"chip": "pwm"} | wanted]
    assert "// from the old laptop" in file.read_text() and "3000,  // a guess" in file.read_text()
    assert len(person.asked) <= 24
    succeed("off")
    rig.board.boot()
    assert wanted.items() <= options().items()


def test_a_quiet_frequency_may_be_lower_than_the_present_one(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", WIRINGS["ax7701"])
    Person(monkeypatch, rig, flicker_hz=250, whine_hz=(600, 30_000))
    succeed("tune")
    assert options()["pwm_hz"] == 500


@pytest.mark.parametrize(
    "wiring",
    [name if name in ("ax7701a-bank", "apw8739", "apw8739-pin") else soak(name) for name in WIRINGS],
)
def test_a_named_chip_is_kept_within_its_datasheet_and_its_ceiling(make_rig, monkeypatch, wiring):
    """The person is never content, which drives each search to its end. The model judges the pulses."""
    rig = plug(make_rig, monkeypatch, "pico", WIRINGS[wiring] | {"max_output": 0.5, "restore": "off"})
    Person(monkeypatch, rig, whine_hz=(0, 1e6))
    succeed("tune")
    model, now_ns = rig.panel.model, rig.panel.catch_up()
    most_ma = max(model.mean_ma(t, t + 20 * MS) for t in range(0, now_ns - 20 * MS, 10 * MS))
    assert 0.45 < most_ma / model.full_scale_ma < 0.51
    assert options()["max_output"] == 0.5


def test_a_frequency_and_a_pulse_that_rule_each_other_out_can_both_change(make_rig, monkeypatch):
    """An AP3064's least pulse is 1 % of the period: 100 us at 100 Hz, which is over a period at 20 kHz."""
    plug(make_rig, monkeypatch, "pico", WIRINGS["ap3064"] | {"min_pulse_us": 2, "restore": "off"})
    monkeypatch.setattr("typer.confirm", lambda question, **_: "brighter" not in question)
    succeed("tune", "--hz", "100")
    assert (options()["pwm_hz"], options()["min_pulse_us"]) == (100, 100)


def test_the_ceiling_rises_only_when_asked(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", PWM | {"max_output": 0.5}, **ANY_PULSES)
    Person(monkeypatch, rig)
    succeed("tune", "--max-output", "0.8", "--hz", "500")
    assert (options()["max_output"], options()["pwm_hz"]) == (0.8, 500)


@pytest.mark.parametrize(
    ("target", "ending", "questions"),
    [
        ("pico", KeyboardInterrupt, (2, 14)),
        ("blackpill-cp", Killed, (9,)),
        *(
            soak(target, end, range(1, 15))
            for target in ("pico", "blackpill-cp")
            for end in (KeyboardInterrupt, Killed)
        ),
    ],
)
def test_ctrl_c_or_a_lost_cable_at_any_question_puts_everything_back(
    make_rig, monkeypatch, target, ending, questions
):
    config = PWM | {
        "pwm_hz": 200,
        "max_output": 0.3,
        "restore": "last",
        "inputs": {"buttons": {"up": "B13" if "pill" in target else 20}},
    }
    rig = plug(make_rig, monkeypatch, target, config, steady_us=14, **ANY_PULSES)
    rig.run(50)
    before = options(), succeed("config", "changes"), pytest.approx(rig.lightness(), abs=0.01)
    person = Person(monkeypatch, rig, flicker_hz=250)

    def end():
        if len(person.asked) == last:
            rig.cable.bytes_to_live = 0 if ending is Killed else None
            raise KeyboardInterrupt

    person.before_answering = end
    for last in questions:  # noqa: B007
        person.asked.clear()
        if ending is Killed:
            with pytest.raises(Killed):
                invoke("tune")
            rig.run(11_000)
            rig.cable.bytes_to_live = None
        else:
            assert invoke("tune").status == 130
        rig.run(50)
        assert (options(), succeed("config", "changes"), rig.lightness()) == before
    assert rig.board.writes == []


def test_a_slow_answer_keeps_the_trial_going(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", PWM, **ANY_PULSES)
    person = Person(monkeypatch, rig, keeps=False)
    monkeypatch.setattr("backlightctl.device.trial._RENEW_S", 0.01)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: think())

    def think():
        renewals = rig.cable.sent.count(b"trial renew")
        deadline = time.monotonic() + 20
        while rig.cable.sent.count(b"trial renew") < renewals + 3 and time.monotonic() < deadline:
            time.sleep(0.005)
        person.asked.append(rig.cable.sent.count(b"trial renew") - renewals)
        raise KeyboardInterrupt

    assert invoke("tune").status == 130
    assert person.asked[0] >= 3


def test_after_the_board_has_given_up_nothing_more_is_changed(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", PWM, **ANY_PULSES)
    before = options()
    monkeypatch.setattr("backlightctl.device.trial._RENEW_S", 1000)
    Person(monkeypatch, rig).before_answering = lambda: rig.run(11_000)
    assert "has put everything back" in refuse("tune")
    assert options() == before


def test_no_at_the_end_changes_neither_board_nor_file(make_rig, monkeypatch, tmp_path):
    rig = plug(make_rig, monkeypatch, "pico", PWM, steady_us=30, **ANY_PULSES)
    (tmp_path / "mine.json").write_text(json.dumps(PWM))
    before = options()
    Person(monkeypatch, rig, keeps=False)
    assert re.search(r"min_pulse_us +39, was 10", succeed("tune", "mine.json"))
    assert (options(), (tmp_path / "mine.json").read_text()) == (before, json.dumps(PWM))


def test_a_sensor_that_faces_the_room_is_not_used(make_rig, monkeypatch):
    config = PWM | {"inputs": {"ambient": {"sda": "GP4", "scl": "GP5"}}}
    rig = plug(make_rig, monkeypatch, "pico", config, **ANY_PULSES)
    Controls(rig.board, rig.panel, record=False)
    person = Person(monkeypatch, rig)
    assert "It does not, so you will be asked" in succeed("tune")
    assert any("steady" in question for question in person.asked)


def test_refusals_leave_the_options_alone(make_rig, monkeypatch, tmp_path):
    rig = plug(make_rig, monkeypatch, "pico", WIRINGS["ax7701"])
    before = options()
    (tmp_path / "other.json").write_text(json.dumps(PWM))
    assert "from 200 to 1000" in refuse("tune", "--hz", "5000")
    assert "not this board's file" in refuse("tune", "other.json")
    assert "no such file" in refuse("tune", "missing.json")
    Person(monkeypatch, rig)
    rig.panel.inject("power_loss")
    assert "is not steady" in refuse("tune", "--hz", "500")
    assert options() == before
