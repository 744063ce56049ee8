"""Wherever an exception cuts a call short, the light, `brightness` and the status agree within 100 ms."""

import contextlib
import random

import pytest

from backlightctl.sim.board import BoardError
from support.firmware import excuse
from support.forking import forked
from support.injection import Injector, hooked_files
from support.light import curve_lightness, lightness
from support.rig import PORTS, WIRINGS

# Each call, the level before it, and the level that it asks for.
CALLS = [
    ("set(70)", 30, 70),
    ("set(70)", 0, 70),
    ("fade(70, 20)", 30, 70),
    ("fade(70, 20)", 0, 70),
    ("off()", 30, 0),
    ("off(20)", 30, 0),
    ("clear()", 30, 30),
    ("close()", 30, 0),
]
CHEAP = WIRINGS | {
    "anx6934": WIRINGS["anx6934"] | {"pwm_hz": 1000},
    "ap3064": WIRINGS["ap3064"] | {"pwm_hz": 1000},
    "pwm": {"chip": "pwm", "invert": True, "en_invert": True},
}


class Injected(Exception):
    pass


KINDS = Injected, MemoryError, KeyboardInterrupt


def prepared(make_rig, target, wiring, before):
    rig = make_rig(target, files=hooked_files("circuitpython" if target.endswith("-cp") else "micropython"))
    rig.add(CHEAP[wiring])
    rig.do(f"bl.fade(50, 10); bl.wait(); bl.status(); bl.set({before})")
    rig.run(60)
    return rig


def statements(rig, call, faults=None):
    injector = Injector(rig.board, faults or {})
    with pytest.raises(BoardError) if faults else contextlib.nullcontext():
        rig.board.eval("bl." + call)
    return injector.count


def trial(rig, call, levels, faults, callbacks=None):
    injector = Injector(rig.board, faults, callbacks)
    try:
        rig.board.eval("bl." + call)
    except BoardError as error:
        assert error.kind in ("Injected", "MemoryError", "KeyboardInterrupt"), (error, call, injector.raised)
    if rig.runtime == "circuitpython":
        injector.stop()  # The user's next poll is not this call's clean-up.
    rig.run(100)
    injector.stop()
    rig.run(45 if "dc_dim_ms" in rig.panel.plan.options else 0)  # The filter's own time.
    seen = rig.lightness(10)
    percent, status = rig.board.eval("bl.brightness, bl.status()")
    assert percent in levels, injector.raised
    due = percent and curve_lightness(percent, rig.panel.plan.floor)
    assert (seen, lightness(status["output"])) == pytest.approx((due, due), abs=0.5), injector.raised
    assert (status["brightness"], status["on"], status["fading"]) == (percent, bool(percent), False)

    rig.board.eval("bl.close()")  # Whatever happened, it can still be closed.
    assert rig.lightness(5) == 0
    rig.board.errors[:] = [error for error in rig.board.errors if error not in injector.raised]
    if KeyboardInterrupt not in faults.values():  # Until the next tick or poll, the pulses may pause.
        excuse(rig.panel, "too_slow")
    rig.finish()


def lines(make_rig, target, wiring, stride=1):
    """Every line, or every so many. The kinds of exception take turns."""
    for call, before, after in CALLS:
        rig = prepared(make_rig, target, wiring, before)
        count = forked(statements, rig, call)
        assert count > 20
        for place in range(1 + count % stride, count + 1, stride):
            forked(trial, rig, call, (before, after), {place: KINDS[place % 3]})


def pairs(make_rig, target, wiring, each_call):
    rng = random.Random(target + wiring)
    for call, before, after in CALLS:
        rig = prepared(make_rig, target, wiring, before)
        count = forked(statements, rig, call)
        for _ in range(each_call):
            first = rng.randint(1, count)
            places = first, first + rng.choice((rng.randint(1, 12), rng.randint(1, count)))
            forked(
                trial, rig, call, (before, after), {n: rng.choice((Injected, MemoryError)) for n in places}
            )


@pytest.mark.soak
@pytest.mark.parametrize(
    ("target", "wiring"),
    [*((target, "anx6934") for target in PORTS), ("pico", "apw8739")],
)
def test_at_every_line(make_rig, target, wiring):
    lines(make_rig, target, wiring)


@pytest.mark.soak
@pytest.mark.parametrize("wiring", CHEAP)
@pytest.mark.parametrize("target", PORTS[:3])
def test_every_wiring_at_a_sample_of_lines_and_pairs(make_rig, target, wiring):
    lines(make_rig, target, wiring, 23)
    pairs(make_rig, target, wiring, 5)


@pytest.mark.parametrize(
    ("target", "wiring"),
    [
        pytest.param(target, wiring, marks=pytest.mark.slow if wiring == "cxa3834am" else pytest.mark.soak)
        for target in PORTS[:3]
        for wiring in CHEAP
    ],
)
def test_ctrl_c_in_a_shutdown_leaves_no_gap_in_the_pulses_while_enabled(make_rig, target, wiring):
    rig = prepared(make_rig, target, wiring, 30)
    count = forked(statements, rig, "clear()")
    for place in range(1, count, 1 + count // 60):
        forked(trial, rig, "clear()", (30,), {place: KeyboardInterrupt})


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_ctrl_c_at_each_of_the_last_lines_of_a_close(make_rig, target):
    """By then the engine has let the backlight go, so nothing may wait for it."""
    rig = prepared(make_rig, target, "pwm", 30)
    count = forked(statements, rig, "close()")
    for place in range(count - 45, count + 1):
        forked(trial, rig, "close()", (0,), {place: KeyboardInterrupt})


def survives_without_memory(rig, call, place):
    Injector(rig.board, {place: MemoryError})
    try:
        rig.board.eval("bl." + call)
    except BoardError:
        return False
    return True


@pytest.mark.parametrize("call", ["off(20)", "set(0)", "steer(0, 20)"])
def test_a_second_exception_while_going_dark_without_memory(make_rig, call):
    """The twenty statements after the first that can do without memory span the fallback."""
    rig = prepared(make_rig, "blackpill", "apw8739", 30)
    first = next(place for place in range(1, 30) if forked(survives_without_memory, rig, call, place))
    forked(trial, rig, call, (0,), {first: MemoryError})
    for second in range(first + 1, first + 23):
        forked(trial, rig, call, (30, 0), {first: MemoryError, second: Injected})


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize("part", [0.15, 0.3, 0.7])
@pytest.mark.parametrize(("callback", "levels"), [("tick", (30, 70)), ("off", (0,))])
def test_a_callback_at_each_line_of_taking_back_a_change_that_ran_out_of_memory(
    make_rig, target, part, callback, levels
):
    rig = prepared(make_rig, target, "anx6934", 30)
    backlight = rig.board.globals["bl"]
    engine = rig.board.eval("__import__('sys').modules['backlight.engine'].ENGINE")
    function = backlight.off if callback == "off" else lambda: engine.tick(None)
    first = int(part * forked(statements, rig, "set(70)")) + 12  # The checks of its argument come before.
    faults = {first: MemoryError}
    last = forked(statements, rig, "set(70)", faults)
    assert last > first + 3
    for place in range(first, last + 1):
        forked(trial, rig, "set(70)", levels, faults, {place: function})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "wiring"), [("pico", "anx6934"), ("blackpill", "apw8739"), ("pico-cp", "pwm")]
)
def test_a_sample_of_lines_and_pairs(make_rig, target, wiring):
    lines(make_rig, target, wiring, 19)
    pairs(make_rig, target, wiring, 4)
