import itertools

import pytest

from backlightctl.sim.board import BoardError
from support.chips import (
    APW,
    APW_PIN,
    SLOW_PICO,
    SOAK_PICO,
    curve_error,
    level,
    lit,
    outage,
    peak_ma,
    raised,
    status,
)
from support.rig import MS, PORTS, SHIMS

RATED = {"ovp_v": 50, "boost_khz": 600}
HABITS = [
    {"answers_when_disabled": answers, "keeps_registers": keeps}
    for answers, keeps in itertools.product((False, True), repeat=2)
]


def habit_id(habit):
    return "-".join(name for name in habit if habit[name]) or "neither"


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("habit", HABITS, ids=habit_id)
@pytest.mark.parametrize("por_ms", [0, 3, 500])
def test_it_assumes_nothing_about_the_chip_with_en_low(make_rig, target, habit, por_ms):
    rig = lit(make_rig, target, APW | RATED, 100, por_ms=por_ms, **habit)
    for again in "bl.off()", "bl.fade(0, 30)\nbl.wait()", "bl.set(5)\nbl.clear()":
        rig.do("bl.set(100)\n" + again)
        start_ns = rig.board.now_ns
        rig.do("bl.set(5)")
        rig.run(40)
        assert curve_error(rig, 5, status(rig, "floor"), 1) <= 0.5
        assert peak_ma(rig, start_ns) == rig.panel.model.current_ma


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_current_kept_through_a_reset_is_cleared_before_en_rises(make_rig, target):
    rig = lit(make_rig, target, APW, 100, answers_when_disabled=True, keeps_registers=True)
    rig.board.boot()
    start_ns = rig.board.now_ns
    rig.do(f"from backlight import Backlight\nbl = Backlight(**{APW!r})")
    assert peak_ma(rig, start_ns) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "options"),
    [
        *itertools.product(SHIMS, [APW, APW_PIN, APW | {"mode": "pwm"}, APW | {"mode": "mixed"}]),
        pytest.param("emulated-pico", APW, marks=SOAK_PICO.marks),
    ],
)
def test_after_a_brown_out_the_same_current_is_back_within_a_second(make_rig, target, options):
    rig = lit(make_rig, target, options | RATED, 35, por_ms=500)
    rig.do("bl.field('ocp_fault', True)\nbl.field('short_latch', True)")
    start_ns, registers = rig.board.now_ns, rig.panel.model.registers
    before_ma, before_peak_ma = rig.panel.measure_ma(50), peak_ma(rig, start_ns)
    for dark_ms in 0.01, 620:
        outage(rig, rig.board.now_ns + MS, dark_ms)
        rig.run(dark_ms + 300)
        assert rig.panel.model.current_ma == 0
        assert "no answer" in status(rig, "fault")
        rig.run(620)
        assert rig.panel.measure_ma(50) == pytest.approx(before_ma, rel=0.001)
        assert (rig.panel.model.registers, status(rig, "fault")) == (registers, None)
    assert peak_ma(rig, start_ns) <= before_peak_ma * 1.001


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("por_ms", [0.3, 3])
def test_a_brown_out_at_any_moment_of_a_start(make_rig, target, por_ms):
    rig = lit(make_rig, target, APW | RATED, 20, por_ms=por_ms, soft_start_ms=0)
    wanted_ma = rig.panel.model.current_ma
    for tenth in range(1, 130, 2):
        rig.do("bl.off()")
        outage(rig, rig.board.now_ns + tenth * MS // 10, 0.3)
        rig.do("bl.on()")
        rig.run(280)
        assert rig.panel.model.current_ma == wanted_ma
    assert peak_ma(rig, 0) == wanted_ma


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("start", "end"), [(30, 70), (70, 30)])
def test_a_brown_out_at_any_moment_of_a_fade(make_rig, target, start, end):
    rig = lit(make_rig, target, APW | RATED, 70, por_ms=0.3, soft_start_ms=0)
    top_ma, floor = rig.panel.model.current_ma, status(rig, "floor")
    for index in range(60):
        rig.do(f"bl.set({start})\nbl.fade({end}, 50)")
        outage(rig, rig.board.now_ns + round((0.1 + 0.87 * index) * MS), 0.3)
        rig.run(330)
        assert curve_error(rig, end, floor, 1) <= 0.5
    assert peak_ma(rig, 0) == top_ma


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("options", [APW, APW_PIN], ids=["smbus", "pin"])
def test_a_fade_goes_on_through_a_long_outage(make_rig, target, options):
    rig = lit(make_rig, target, options, 90)
    rig.do("bl.fade(10, 2000)")
    outage(rig, rig.board.now_ns + 200 * MS, 600)
    rig.run(800)
    start_ns, floor = rig.board.now_ns, status(rig, "floor")
    rig.run(690)
    assert curve_error(rig, 30, floor, 20) <= 1
    assert peak_ma(rig, start_ns) < 120 * 0.34  # The fade stood at 58 when the power came back.


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_reset_that_the_current_check_cannot_see_is_mended_too(make_rig, target):
    """The chip is reset in the instant between that check and the write of 02h."""
    rig = lit(make_rig, target, APW, 60)
    wanted = rig.panel.model.registers
    rig.panel.model.settings.reset()
    rig.panel.model.settings.write(rig.board.now_ns, 2, wanted[2])
    rig.run(260)
    assert rig.panel.model.registers == wanted


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("habit", HABITS, ids=habit_id)
def test_the_flag_is_reported_and_clear_recovers(make_rig, target, habit):
    rig = lit(make_rig, target, APW, 100, **habit)
    for recovery in "bl.clear()", "bl.off()\nbl.on()", "bl.field('fault_clear', True)":
        rig.panel.inject("shorted_diode")
        rig.run(260)
        assert "shorted" in status(rig, "fault")
        assert (rig.get("bl.field('fault_flag')"), status(rig, "output")) == (True, 0)
        rig.panel.remove("shorted_diode")
        assert rig.panel.measure_ma(300) == 0
        rig.do(recovery)
        rig.run(260)
        assert (status(rig, "fault"), rig.panel.measure_ma(1)) == (None, pytest.approx(120))


@pytest.mark.parametrize("target", [*SHIMS, SLOW_PICO])
def test_a_held_sda_is_clocked_free_and_the_light_never_drops(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    floor, start_ns = status(rig, "floor"), rig.board.now_ns
    for clocks in range(1, 10):
        rig.panel.inject("sda_stuck", clocks=clocks)
        rig.do(f"bl.set({50 + clocks})")
        assert curve_error(rig, 50 + clocks, floor, 1) <= 0.5
        assert (rig.panel.model.faults, status(rig, "fault")) == (frozenset(), None)
    assert min(ma for _, ma in rig.panel.model.trace(start_ns, rig.panel.catch_up())) > 20


@pytest.mark.parametrize("target", PORTS)
def test_sda_caught_in_the_middle_of_a_transfer(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    floor = status(rig, "floor")
    for index in range(25):
        percent = 50 + index % 2 * 20
        t_ns = rig.board.now_ns + 10_000 + index * 50_000
        rig.board.call_at(t_ns, lambda: rig.panel.inject("sda_stuck", clocks=5))
        rig.do(f"bl.set({percent})")
        rig.run(3)
        assert curve_error(rig, percent, floor, 1) <= 0.5


DEAD = ["sda_stuck", "scl_stuck", "no_answer", "nack_data"]


def check_dead_bus(rig, fault):
    # CircuitPython has its own timeout, of up to a second, for the first transfer to meet a held line.
    bound_ms = 1100 if rig.runtime == "circuitpython" and "stuck" in fault else 100
    rig.panel.inject(fault)
    start_ns = rig.board.now_ns
    assert "0x31" in raised(rig, "bl.set(70)", "OSError")
    assert rig.board.now_ns - start_ns < bound_ms * MS
    rig.run(600)
    assert "no answer" in status(rig, "fault")
    rig.panel.remove(fault)
    rig.run(300)
    assert curve_error(rig, 70, status(rig, "floor"), 1) <= 0.5
    assert status(rig, "fault") is None

    rig.panel.inject(fault)
    start_ns = rig.board.now_ns
    rig.do("bl.off()")
    assert rig.board.now_ns - start_ns < bound_ms * MS
    assert (level(rig, "en"), rig.panel.measure_ma(1), rig.get("1 + 1")) == (0, 0, 2)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("fault", DEAD)
def test_a_dead_bus_gives_a_bounded_error_and_off_still_works(make_rig, target, fault):
    rig = lit(make_rig, target, APW, 50)
    check_dead_bus(rig, fault)
    assert "0x31" in raised(rig, "bl.on()", "OSError")
    assert (level(rig, "en"), status(rig, "on"), rig.get("bl.brightness")) == (0, False, 0)
    rig.do("bl.close()")


@pytest.mark.parametrize("target", [SLOW_PICO])
def test_a_dead_bus_on_the_interpreter(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    for fault in DEAD:
        check_dead_bus(rig, fault)
        rig.panel.remove(fault)
        rig.do("bl.set(50)")


@pytest.mark.parametrize("target", PORTS)
def test_with_pin_control_dimming_needs_no_bus(make_rig, target):
    rig = lit(make_rig, target, APW_PIN, 50)
    rig.panel.inject("no_answer")
    rig.run(300)
    rig.do("bl.fade(90, 200)")
    rig.run(90)
    assert curve_error(rig, 70, status(rig, "floor"), 20) <= 1.5
    assert "no answer" in status(rig, "fault")


@pytest.mark.parametrize("target", PORTS)
def test_a_fade_out_ends_dark_on_a_dead_bus(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    rig.do("bl.off(200)")
    rig.panel.inject("no_answer")
    rig.run(250)
    assert (level(rig, "en"), status(rig, "on")) == (0, False)


@pytest.mark.parametrize("target", PORTS)
def test_a_fade_out_that_is_asked_for_on_a_dead_bus_ends_dark(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    rig.panel.inject("no_answer")
    rig.run(300)
    assert "no answer" in raised(rig, "bl.off(200)", "OSError")
    rig.run(220)
    assert (level(rig, "en"), status(rig, "on"), status(rig, "fading")) == (0, False, False)


@pytest.mark.parametrize(
    ("target", "fault"),
    [*itertools.product(PORTS, DEAD), pytest.param("emulated-pico", "no_answer", marks=SOAK_PICO.marks)],
)
def test_no_answer_fails_the_constructor_within_a_second(make_rig, target, fault):
    rig = make_rig(target)
    rig.wire(APW_PIN).inject(fault)
    start_ns = rig.board.now_ns
    with pytest.raises(BoardError, match=r"OSError: apw8739.*0x31.*Check.*SDA"):
        rig.do(f"Backlight(**{APW_PIN!r})")
    print(f"{(rig.board.now_ns - start_ns) / MS:.0f} ms")
    assert rig.board.now_ns - start_ns < 1000 * MS
    assert (level(rig, "en"), level(rig, "pwm")) == (0, 0)
    if rig.name == "pico" and rig.runtime == "micropython":
        assert rig.get("__import__('rp2').DMA().channel") == 0
    rig.panel.remove(fault)
    rig.do(f"bl = Backlight(**{APW!r})\nbl.set(100)")
    rig.run(40)
    assert rig.panel.measure_ma(1) == pytest.approx(120)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_ctrl_c_between_writes_leaves_the_level_asked_for(make_rig, target):
    rig = lit(make_rig, target, APW, 50)
    floor, start_ns = status(rig, "floor"), rig.board.now_ns
    rig.do("def attempt(percent):\n try:\n  bl.set(percent)\n except KeyboardInterrupt:\n  pass")
    for index in range(1, 20):
        percent = 50 + index % 2 * 20
        rig.board.interrupt_at(rig.board.now_ns + index * 50_000)
        rig.do(f"attempt({percent})")
        rig.run(100)
        assert curve_error(rig, percent, floor, 3) <= 0.5
    assert min(ma for _, ma in rig.panel.model.trace(start_ns, rig.panel.catch_up())) > 20
