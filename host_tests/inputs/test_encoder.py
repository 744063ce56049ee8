"""The rotary knob, with bouncing contacts."""

import random

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.switches import Button, Encoder
from support.firmware import assert_shows, idle, reset
from support.light import pulses
from support.rig import EMULATED_PICO, MS

PINS = {"pico": ("GP20", "GP21", "GP22"), "blackpill": ("B0", "B1", "B10")}
PINS["pico2"] = PINS["pico"]
TARGETS = ["pico", "blackpill", "pico-cp"]


def knob_rig(make_rig, target, restore=50, pwm_hz=2000, **options):
    a, b, push = PINS[target.removeprefix("emulated-").removesuffix("-cp")]
    section = {"a": a, "b": b, "push": push} | options
    rig = make_rig(
        target, {"chip": "anx6934", "pwm_hz": pwm_hz, "restore": restore, "inputs": {"encoder": section}}
    )
    return rig, Encoder(rig.board, a, b, options.get("counts", 4)), Button(rig.board, push)


def read(rig, expression="bl.brightness"):
    return rig.get(expression) if rig.emulated else rig.board.eval(expression)


@pytest.mark.parametrize("target", [*TARGETS, "pico2"])
def test_turning_and_pushing(make_rig, target):
    rig, knob, push = knob_rig(make_rig, target)
    for detents, percent in (3, 56), (-5, 46), (40, 100), (-60, 0.01), (1, 2.01):
        knob.turn(detents, 10)
        assert_shows(rig, percent, settle_ms=10 * abs(detents) + 150)
    for act, percent in (push.press, 0), (lambda: knob.turn(-2), 0), (push.press, 2.01), (push.press, 0):
        act()
        assert_shows(rig, percent, settle_ms=300)
    knob.turn(2, 1 if target != "blackpill" else 5)
    assert_shows(rig, 4, settle_ms=150)
    assert read(rig, "bl.status()['inputs']") == {"encoder": {"detents": -21, "push": False, "fault": None}}


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "options", [{"counts": 2, "step": "5 %"}, {"counts": "1", "step": 5, "invert": True}]
)
def test_options(make_rig, target, options):
    rig, _, _ = knob_rig(make_rig, target, **options | {"counts": int(options["counts"])})
    Encoder(rig.board, *PINS[rig.name][:2], int(options["counts"])).turn(3)
    assert_shows(rig, 35 if "invert" in options else 65, settle_ms=200)


@pytest.mark.parametrize("target", TARGETS)
def test_rocking_short_of_a_detent_does_nothing_and_a_knob_at_rest_never_takes_the_light_back(
    make_rig, target
):
    rig, knob, _ = knob_rig(make_rig, target)
    for part in 0.75, -0.75, -0.75, 0.75:
        knob.turn(part, 60)
        rig.run(60)
        assert read(rig) == 50
    rig.board.eval("bl.set(20)")
    assert_shows(rig, 20, settle_ms=200)


@pytest.mark.parametrize(
    "target",
    [
        *TARGETS,
        EMULATED_PICO,
        pytest.param("emulated-pico-cp", marks=[*EMULATED_PICO.marks, pytest.mark.soak]),
    ],
)
def test_200_detents_a_second_through_a_long_call(make_rig, target):
    rig, knob, _ = knob_rig(make_rig, target, step=0.5)
    knob.turn(30, 5)
    knob.turn(-11, 5)
    if target == "emulated-pico-cp":
        rig.run(230)
    else:
        rig.board.block(230)
    assert_shows(rig, 59.5, settle_ms=150)


@pytest.mark.parametrize("target", [*TARGETS, EMULATED_PICO])
def test_the_light_starts_to_move_within_20_ms_at_any_phase(make_rig, target):
    rig, knob, _ = knob_rig(make_rig, target, pwm_hz=25_000)
    delays = []
    for phase in range(4 if rig.emulated else 15):
        rig.run(130 + phase * (3.7 if rig.emulated else 1))
        start_ns = rig.board.now_ns
        knob.turn(1, 5)
        rig.run(30)
        train = pulses(rig.panel.edges["pwm"], start_ns)
        moved_ns = next(t_ns for t_ns, width in train if width > train[0][1] + 11)  # A count is 8 or 10.4 ns.
        delays.append((moved_ns - start_ns) / MS - 3.75)  # The detent's last edge comes that late.
    print(f"{target}: {max(delays):.1f} ms")
    assert max(delays) < 20


@pytest.mark.parametrize("target", ["pico", EMULATED_PICO])
def test_noise_is_named_and_leaves_the_processor_free(make_rig, target):
    rig, knob, _ = knob_rig(make_rig, target)
    rng, t_ns = random.Random(1), rig.board.now_ns
    for edge in range(8000):
        t_ns += rng.randint(5000, 20_000)
        rig.board.call_at(t_ns, lambda level=edge & 1: rig.board.drive("GP20", level))
    rig.board.call_at(t_ns + 1, lambda: rig.board.drive("GP20", None))
    rig.run(40)
    assert "noise" in rig.get("bl.status()['inputs']['encoder']['fault']")
    assert rig.board.now_ns < t_ns  # The prompt answered while the noise went on.
    rig.run(400)
    knob.turn(2)
    assert_shows(rig, 54, settle_ms=200)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_turn_is_saved_it_works_after_a_soft_reset_and_close_frees_it(make_rig, target):
    rig, knob, _ = knob_rig(make_rig, target, restore="last")
    knob.turn(20, 5)
    rig.run(50)
    reset(rig)
    rig.run(100)
    level = read(rig)
    knob.turn(-2)
    assert_shows(rig, level - 4, settle_ms=200)
    if target == "pico":
        idle(rig, 70)
        reset(rig, power=True)
        assert_shows(rig, level - 4)
    rig.do("bl.close()")
    knob.turn(5)
    assert_shows(rig, 0, settle_ms=200)
    assert not rig.board.port.timers


@pytest.mark.parametrize(
    ("target", "section", "cause"),
    [
        ("pico", {"a": 20}, "encoder needs b"),
        ("pico", {"a": 20, "b": 20}, "encoder b GP20 and encoder a GP20 both need"),
        ("pico", {"a": 20, "b": 3}, "encoder b GP3 and en GP3 both need"),
        ("pico", {"a": 20, "b": 21, "counts": 3}, "encoder counts must be one of 1, 2, 4"),
        ("pico", {"a": 20, "b": 21, "step": 0}, "encoder step must be a number from 0.01"),
        ("pico", {"clk": 20, "b": 21}, "unknown encoder option 'clk': did you mean a"),
        ("pico-cp", {"a": 20, "b": 22}, "must be neighbours, such as GP20 and GP21"),
        ("blackpill-cp", {"a": "B0", "b": "B1"}, "needs rotaryio"),
    ],
)
def test_refusals(make_rig, target, section, cause):
    rig = make_rig(target)
    rig.add({"chip": "anx6934"})
    rig.do("bl.set(30)")
    with pytest.raises(BoardError, match=f"ValueError: .*{cause}"):
        rig.do(f"Backlight('anx6934', inputs={{'encoder': {section}}})")
    assert_shows(rig, 30)
