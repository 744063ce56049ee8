import itertools

import pytest

from support.chips import (
    CXA,
    CXA_DC,
    SLOW_PICO,
    SOAK_PICO,
    US,
    curve_error,
    level,
    lit,
    rises,
    status,
    windows,
)
from support.light import curve_lightness, pulses, spacings
from support.rig import MS, PORTS, SHIMS, WIRINGS

FULL_MA = 1000 * 3.3 * 10 / 33 / 5
TIED = WIRINGS["cxa3834am-tied"]


@pytest.mark.parametrize("target", [*PORTS, SLOW_PICO])
def test_dc_dim_carries_the_curve_below_the_shortest_pulse(make_rig, target):
    """The model itself fails the test if DC_DIM is under 0.3 V while lit."""
    rig = lit(make_rig, target, CXA_DC, 0.01, 10)
    floor, errors = status(rig, "floor"), []
    assert floor <= 0.0025
    assert rig.panel.measure_ma(10) / FULL_MA <= 0.0025
    for percent in 0.01, 4, 12, 17, 50, 100:
        rig.do(f"bl.set({percent})")
        rig.run(60)
        errors.append(curve_error(rig, percent, floor, 10))
    print(f"floor {floor:.4%}, worst {max(errors):.3f} L*")
    assert max(errors) <= 0.2
    rig.do("bl.fade(0, 100)\nbl.wait()")
    assert min(width for _, width in pulses(rig.panel.edges["pwm"])) >= US - 1
    count = len(rig.panel.edges["pwm"])
    rig.run(120)
    assert [level(rig, role) for role in ("en", "pwm", "blink", "dc_dim")] == [0, 0, 0, 0]
    assert len(rig.panel.edges["pwm"]) == count


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("ohm", "tau_ms"), [(0, 1), (100_000, 22), (1_000_000, 5)])
def test_any_filter_starts_in_range_and_without_a_flash(make_rig, target, ohm, tau_ms):
    rig = lit(make_rig, target, CXA | {"dc_dim_ohm": ohm, "dc_dim_ms": tau_ms}, 100, 5 * tau_ms + 10)
    assert rig.panel.measure_ma(2) == pytest.approx(FULL_MA * 990 / (990 + ohm / 1000), rel=0.01)
    rig.do("bl.off()")
    start_ns = rig.board.now_ns
    rig.do("bl.set(0.01)")  # The filter is still charged.
    rig.run(20)
    floor = status(rig, "floor")
    assert max(windows(rig, start_ns, rig.board.now_ns, 2)) <= curve_lightness(0.01, floor) + 0.2
    assert curve_error(rig, 0.01, floor, 10) <= 0.2


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("start", "end"), [(2, 24), (24, 2)])
def test_a_fade_allows_for_the_filter_lag(make_rig, target, start, end):
    """Left to lag by its 25 ms, this fade would be 1.3 L* behind."""
    rig = lit(make_rig, target, CXA | {"dc_dim_ms": 25}, start, 120)
    floor = status(rig, "floor")
    rig.do(f"bl.fade({end}, 400)")
    start_ns = rig.board.now_ns
    rig.run(400)
    seen = windows(rig, start_ns, start_ns + 400 * MS, 20)
    wanted = [curve_lightness(start + (end - start) * (index + 0.5) / 20, floor) for index in range(20)]
    worst = max(abs(a - b) for a, b in zip(seen, wanted, strict=True))
    print(f"worst {worst:.2f} L*")
    assert worst <= 0.5


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(
    ("options", "hz"), [(CXA, 20_000), (CXA, 40_000), (TIED, 48), (TIED, 1000)], ids=lambda v: str(v)[:5]
)
def test_pwm_alone_follows_the_curve_at_each_end_of_its_range(make_rig, target, options, hz):
    rig = lit(make_rig, target, options | {"pwm_hz": hz}, 50, 10)
    floor = status(rig, "floor")
    assert 1e-6 * hz * 0.98 <= floor <= 1e-6 * hz + 0.0006
    for percent in 0.01, 20, 80:
        rig.do(f"bl.set({percent})")
        rig.run(10 + 2000 / hz)
        start_ns = rig.board.now_ns
        assert curve_error(rig, percent, floor, 10 + 6000 / hz) <= 0.2
        assert spacings(pulses(rig.panel.edges["pwm"], start_ns))[0] == pytest.approx(1e9 / hz, rel=0.03)
    rig.do("bl.off()")
    assert (level(rig, "en"), level(rig, "pwm")) == (0, 0)


@pytest.mark.parametrize("target", [*SHIMS, SLOW_PICO])
def test_a_latch_is_reported_and_cleared_within_a_second(make_rig, target):
    rig = lit(make_rig, target, CXA, 100, 150)
    assert status(rig, "fault") is None
    start_ns = rig.board.now_ns
    rig.panel.inject("over_voltage")
    rig.run(1)
    rig.panel.remove("over_voltage")
    rig.run(200)
    assert "xBL_ERR" in status(rig, "fault")
    assert status(rig, "output") == rig.panel.measure_ma(1) == 0
    rig.run(750)
    [retry_ns] = rises(rig, "en", start_ns)
    print(f"retried after {(retry_ns - start_ns) / MS:.0f} ms")
    assert retry_ns - start_ns < 1000 * MS
    assert status(rig, "fault") is None
    assert rig.panel.measure_ma(5) == pytest.approx(FULL_MA)


@pytest.mark.parametrize("target", PORTS)
def test_a_slow_filter_does_not_delay_the_retry(make_rig, target):
    rig = lit(make_rig, target, TIED | {"dc_dim_ms": 200}, 0.001, 0)
    start_ns = rig.board.now_ns
    rig.panel.inject("over_voltage")
    rig.run(800)
    assert len(rises(rig, "en", start_ns)) == 1


@pytest.mark.parametrize("target", [*PORTS, SOAK_PICO])
def test_after_three_attempts_it_stays_dark_and_names_the_overheat(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    start_ns = rig.board.now_ns
    rig.panel.inject("overheat")
    rig.run(200)
    for _ in range(2 if rig.emulated else 200):
        assert status(rig, "fault")
        rig.run(4500 if rig.emulated else 45)
    assert len(rises(rig, "en", start_ns)) == 3
    assert "overheat" in status(rig, "fault")
    assert "power removed" in status(rig, "fault")
    rig.do("bl.set(80)\nbl.fade(100, 20)\nbl.wait()\nbl.strobe(2, 100)\nbl.strobe(0)")
    rig.run(500)
    assert len(rises(rig, "en", start_ns)) == 3
    assert [level(rig, role) for role in ("en", "pwm", "blink")] == [0, 0, 0]
    assert status(rig, "output") == 0

    rig.panel.remove("overheat")
    rig.panel.inject("power_loss")
    rig.panel.remove("power_loss")
    rig.do("bl.clear()")
    rig.run(200)
    assert status(rig, "fault") is None
    assert rig.panel.measure_ma(5) == pytest.approx(FULL_MA)


@pytest.mark.slow
@pytest.mark.parametrize("retries", [0, 1, 2])
@pytest.mark.parametrize("target", PORTS)
def test_retries_sets_the_number_of_attempts(make_rig, target, retries):
    rig = lit(make_rig, target, CXA | {"retries": retries}, 100)
    start_ns = rig.board.now_ns
    rig.panel.inject("open_string")
    rig.run(9000)
    assert len(rises(rig, "en", start_ns)) == retries
    assert "xBL_ERR" in status(rig, "fault")
    rig.panel.remove("open_string")
    rig.do("bl.clear()")
    rig.run(10)
    assert rig.panel.measure_ma(5) == pytest.approx(FULL_MA)


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("after_ms", [150, 505, 610, 9000])
def test_off_while_faulted_ends_the_retries(make_rig, target, after_ms):
    rig = lit(make_rig, target, CXA, 100)
    rig.panel.inject("overheat")
    rig.run(after_ms)
    rig.do("bl.off()")
    start_ns = rig.board.now_ns
    rig.run(6000)
    assert rises(rig, "en", start_ns) == rises(rig, "pwm", start_ns) == []
    assert (level(rig, "en"), level(rig, "pwm"), status(rig, "fault")) == (0, 0, None)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["blackpill"])
def test_faults_far_apart_each_get_their_retries(make_rig, target):
    rig = lit(make_rig, target, CXA | {"retries": 1}, 100)
    for _ in range(2):
        rig.panel.inject("over_voltage")
        rig.panel.remove("over_voltage")
        rig.run(32_000)
        assert rig.panel.measure_ma(5) == pytest.approx(FULL_MA)


@pytest.mark.parametrize("target", PORTS)
def test_switching_on_and_off_is_never_taken_for_a_fault(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    for wait_ms in itertools.islice(itertools.cycle((0, 1, 49, 101)), 20):
        rig.do("bl.off()\nbl.poll()\nbl.on()\nbl.poll()")
        rig.run(wait_ms)
        assert status(rig, "fault") is None


@pytest.mark.parametrize("target", PORTS)
def test_a_retry_resumes_the_fade_and_the_strobe(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    rig.do("bl.strobe(5, 100)\nbl.fade(70, 900)")
    rig.panel.inject("over_voltage")
    rig.panel.remove("over_voltage")
    rig.run(950)
    expected = ((curve_lightness(70, 0.025) + 16) / 116) ** 3 / 2
    start_ns = rig.board.now_ns
    rig.run(100)
    assert rig.panel.model.mean_ma(start_ns, rig.panel.catch_up()) / FULL_MA == pytest.approx(
        expected, rel=0.01
    )
