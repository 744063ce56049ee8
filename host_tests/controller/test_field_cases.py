"""Faults that dimming firmware is known for. Those of start-up, storage and the bus are elsewhere."""

import itertools
import random

import pytest

from backlightctl.sim.board import BoardError
from support.light import curve_lightness, lightness, pulses, spacings
from support.rig import CHIPS, EMULATED_BLACKPILL, EMULATED_PICO, MS, PORTS, WIRINGS

BACKGROUND = ["pico", "blackpill"]
WEEK_MS = 7 * 24 * 3_600_000

# The lowest and highest frequency, and the shortest pulse in nanoseconds or as a part of the period.
LIMITS = {
    "anx6934": (100, 30_000, 500),
    "ap3064": (100, 20_000, 0.01),
    "ax7701": (200, 1000, 100_000),
    "cxa3834am": (20_000, 40_000, 1000),
    "cxa3834am-tied": (48, 1000, 1000),
    "apw8739-pin": (200, 1000, 2 / 120),
}


def light_pulses(rig, t0_ns=0):
    edges = rig.panel.edges
    return pulses(edges["pwm"], t0_ns) if "pwm" in edges else pulses(edges["ctrl0"], t0_ns, active=0)


def lit(make_rig, target, options, percent, **more):
    rig = make_rig(target, **more)
    rig.add(options)
    rig.do(f"bl.set({percent})")
    rig.run(100)
    return rig


def windows(rig, start_ns, ms):
    """The L* of each window of this length, from then until now."""
    full_ma = rig.panel.model.full_scale_ma
    starts = range(start_ns, rig.board.now_ns - ms * MS + 1, ms * MS)
    return [lightness(rig.panel.mean_ma(t_ns, t_ns + ms * MS) / full_ma) for t_ns in starts]


def steps(values):
    return [later - earlier for earlier, later in itertools.pairwise(values)]


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("wiring", LIMITS)
@pytest.mark.parametrize("target", [*PORTS, "pyboard", "nucleo-cp"])
def test_the_lowest_setting_is_lit_at_either_end_of_the_frequency_range(make_rig, target, wiring, end):
    rig = lit(make_rig, target, WIRINGS[wiring] | {"pwm_hz": LIMITS[wiring][end]}, 0.01)
    start_ns = rig.board.now_ns
    assert rig.lightness(100) == pytest.approx(curve_lightness(0.01, rig.panel.plan.floor), abs=0.25)
    train, shortest = light_pulses(rig, start_ns), LIMITS[wiring][2]
    assert min(width for _, width in train) >= (shortest if shortest > 1 else shortest * min(spacings(train)))


@pytest.mark.slow
@pytest.mark.parametrize("strides", [3, pytest.param(50, marks=pytest.mark.soak)])
@pytest.mark.parametrize("wiring", [*CHIPS, "ax7701a-bank", "apw8739-pin", "cxa3834am-dc"])
@pytest.mark.parametrize("target", PORTS)
def test_a_slow_fade_near_black_has_no_steps(make_rig, target, wiring, strides):
    """The whole fade takes 50 strides."""
    rig = lit(make_rig, target, WIRINGS[wiring], 0.01)
    rig.panel.record = False
    rig.do("bl.fade(10, 60_000)")
    means = []
    for _ in range(strides):
        start_ns = rig.board.now_ns
        rig.run(1200)
        means += windows(rig, start_ns, 60)
        rig.panel.model.forget(rig.board.now_ns - 100 * MS)
    assert min(steps(means)) > -0.01
    assert max(steps(means)) < (0.5 if wiring == "apw8739" else 0.05 if target == "pico" else 0.25)
    assert means[-1] == pytest.approx(curve_lightness(10 * strides / 50, rig.panel.plan.floor), abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("count", [600, pytest.param(10_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize("wiring", ["anx6934", "ap3064", "ax7701", "cxa3834am", "apw8739-pin"])
@pytest.mark.parametrize("target", PORTS)
def test_through_changes_each_pulse_belongs_to_the_old_level_or_the_new(make_rig, target, wiring, count):
    levels = [0, 100, 0.01, 3, 12, 55, 97]
    rig = lit(make_rig, target, WIRINGS[wiring], 55)
    period_ns = min(spacings(light_pulses(rig, rig.board.now_ns - 20 * MS)))
    alone = {0: set(), 100: set()}
    for percent in levels[2:]:
        rig.do(f"bl.set({percent})")
        rig.run(12)
        start_ns = rig.board.now_ns
        rig.run(30)
        alone[percent] = {width for _, width in light_pulses(rig, start_ns)}

    rng, bl = random.Random(1), rig.board.globals["bl"]
    changes = [(rig.board.now_ns, 97)]
    for _ in range(count):
        changes.append((rig.board.now_ns, rng.choice(levels)))
        bl.set(changes[-1][1])
        rig.board.run(rng.uniform(2.1, 3.1) * period_ns / MS * (5 if target == "blackpill" else 1))
    bl.off()

    enabled = iter(pulses(rig.panel.edges["en"]))
    span, index = (0, 0), 1
    for start_ns, width in light_pulses(rig, changes[1][0]):
        while sum(span) <= start_ns:
            span = next(enabled, (float("inf"), 0))
        while index + 1 < len(changes) and changes[index + 1][0] <= start_ns:
            index += 1
        if start_ns >= span[0]:  # With EN low, the AX7701's lines rest at the level that means light.
            near = [percent for _, percent in changes[index - 1 : index + 1]]
            if width >= period_ns - 20:  # Full periods run into the pulse beside them.
                near = [percent for _, percent in changes[index - 1 : index + 12]]
                assert 100 in near
                width = (width + 200) % period_ns - 200
                near += [None] * (abs(width) < 200)
            assert None in near or any(
                abs(width - each) <= 35 + 200 * (100 in near) for level in near for each in alone[level]
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    "stop", ["off()", "close()", "set(200)", "set(60)", "fade(60, 30); bl.wait()", "clear()"]
)
@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("target", BACKGROUND)
def test_stopping_an_exception_or_ctrl_c_at_any_phase_leaves_what_was_asked(make_rig, target, wiring, stop):
    rng = random.Random(2)
    rig = lit(make_rig, target, WIRINGS[wiring], 92)
    for turn in range(9):
        rig.do(f"bl = Backlight(**{WIRINGS[wiring]})")
        rig.do("bl.set(92)" if turn % 3 else "bl.set(1); bl.off()")
        rig.run(rng.uniform(1, 2))
        rig.board.interrupt_at(rig.board.now_ns + int(1000 * 3000 ** rng.random()))
        try:
            rig.do("bl." + stop)
        except BoardError as error:
            assert error.kind in ("KeyboardInterrupt", "ValueError")
        rig.run(75 if "apw8739" in wiring or "-dc" in wiring else 40)
        percent = rig.get("bl.brightness")
        assert percent == (0 if stop in ("off()", "close()") else 60 if "60" in stop else 92 * bool(turn % 3))
        due = percent and curve_lightness(percent, rig.panel.plan.floor)
        assert rig.lightness(10) == pytest.approx(due, abs=0.5)


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("target", BACKGROUND)
@pytest.mark.parametrize(
    ("start", "end"),
    [(12, 0.01), *(pytest.param(*each, marks=pytest.mark.slow) for each in ((0.01, 12), (30, 90), (90, 30)))],
)
def test_with_interrupts_off_for_400_ms_a_fade_holds_then_catches_up(make_rig, target, wiring, start, end):
    rig = lit(make_rig, target, WIRINGS[wiring], start)
    rig.board.flash_write_ms = 400
    start_ns = rig.board.now_ns
    rig.do(f"bl.fade({end}, 1200)")
    rig.run(303)
    rig.do("bl.save()")
    rig.run(900 - (rig.board.now_ns - start_ns) / MS - 20)
    caught_up = rig.lightness(40)
    rig.run(400)

    floor, sign = rig.panel.plan.floor, 1 if end > start else -1
    moves = steps(windows(rig, start_ns, 30))
    assert min(sign * move for move in moves) > -0.01
    assert max(map(abs, moves[13:21])) < 0.01
    assert caught_up == pytest.approx(curve_lightness(start + (end - start) * 0.75, floor), abs=1.2)
    if wiring == "anx6934":
        assert max(spacings(light_pulses(rig))) <= 1e9 / 3000


@pytest.mark.parametrize("target", [*BACKGROUND, EMULATED_PICO, EMULATED_BLACKPILL])
def test_a_fade_keeps_moving_through_a_long_call_into_the_runtime(make_rig, target):
    rig = lit(make_rig, target, CHIPS["anx6934"], 0.01)
    rig.do("bl.fade(100, 1000)")
    start_ns = rig.board.now_ns
    rig.board.block(250)
    moves = steps(windows(rig, start_ns, 5))
    assert len(moves) > 45
    assert moves == pytest.approx([(100 - lightness(rig.panel.plan.floor)) / 200] * len(moves), abs=0.15)


@pytest.mark.emulated
def test_the_real_interpreter_holds_a_deep_fade_with_interrupts_off(make_rig):
    rig = lit(make_rig, "emulated-pico", CHIPS["anx6934"], 10)
    rig.do("bl.fade(0.01, 800)")
    start_ns = rig.board.now_ns
    rig.run(203)
    rig.board.stall(400)
    rig.run(300)
    moves = steps(windows(rig, start_ns, 30))
    assert max(moves) < 0.01 and max(map(abs, moves[8:18])) < 0.01
    assert rig.lightness() == pytest.approx(curve_lightness(0.01, rig.panel.plan.floor), abs=0.02)
    assert max(spacings(light_pulses(rig))) <= 1e9 / 3000


@pytest.mark.parametrize("target", [EMULATED_PICO, EMULATED_BLACKPILL])
def test_garbage_collection_changes_no_pulse_of_a_fade(make_rig, target):
    rig = lit(make_rig, target, CHIPS["anx6934"], 20)
    rig.do("import gc, time\nbl.fade(20.1, 10); bl.wait()")
    trains = []
    for waiting in "time.sleep_ms(1)", "gc.collect()":
        rig.do("bl.set(20)")
        start_ns = rig.board.now_ns
        rig.do(f"bl.fade(40, 100)\nwhile bl.fading: {waiting}")
        trains.append([width for _, width in light_pulses(rig, start_ns)])
    # Line the two up where each first passes a width of the ramp, and compare 80 ms.
    mark = trains[0][0] + 100
    calm, busy = ([*itertools.dropwhile(lambda width: width < mark, train)][:2000] for train in trains)
    assert len(calm) == 2000
    assert busy == pytest.approx(calm, abs=1 if rig.name == "pico" else 60)


@pytest.mark.parametrize("target", [EMULATED_PICO, EMULATED_BLACKPILL])
def test_a_fade_and_the_watch_in_it_allocate_nothing(make_rig, target):
    rig = lit(make_rig, target, CHIPS["ap3064"] | {"pwm_hz": 1000}, 20)
    rig.do("import gc, time\nused = 0\nbl.fade(90, 5000)")
    rig.do("gc.collect(); used = gc.mem_alloc(); time.sleep_ms(900); used = gc.mem_alloc() - used")
    assert rig.get("used") == 0


@pytest.mark.parametrize("target", BACKGROUND)
def test_a_fade_over_smbus_holds_through_a_long_call_and_catches_up(make_rig, target):
    rig = lit(make_rig, target, CHIPS["apw8739"], 10)
    rig.do("bl.fade(90, 800)")
    rig.run(200)
    start_ns = rig.board.now_ns
    rig.board.block(280)
    assert len({round(mean, 6) for mean in windows(rig, start_ns + MS, 30)}) == 1
    rig.run(10)
    assert rig.lightness(20) == pytest.approx(curve_lightness(60, rig.panel.plan.floor), abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("target", PORTS)
def test_the_same_trace_across_the_tick_wrap_and_after_a_week_idle(make_rig, target, wiring):
    wrap_ms = 2**29 if target.endswith("-cp") else 2**30
    traces = []
    # The microsecond counter wraps at 2**30 too, and the core's clock at 2**28.
    for ticks_ms, idle_ms in (1, 0), (wrap_ms - 450, 0), (2**30 // 1000 - 450, 0), (1, WEEK_MS):
        rig = lit(make_rig, target, WIRINGS[wiring], 5, ticks_ms=ticks_ms)
        if idle_ms and "apw8739" in wiring:
            rig.do("bl.off()")  # Ten thousand polls of its bus would take too long to simulate.
        rig.board.skip(idle_ms)
        rig.do("bl.on()")
        rig.run(60)
        start_ns = rig.board.now_ns
        rig.do("bl.fade(80, 400); bl.wait(); bl.off(100)")
        rig.run(650 - (rig.board.now_ns - start_ns) / MS)
        traces.append(windows(rig, start_ns, 40))
        assert rig.panel.edges["en"][-1][1] == 0
    assert traces[0][-1] == 0 < traces[0][0] < traces[0][9]
    for trace in traces[1:]:
        assert trace[:10] == pytest.approx(traces[0][:10], abs=0.5)
