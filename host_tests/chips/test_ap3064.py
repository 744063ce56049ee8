import pytest

from support.chips import SLOW_PICO, curve_error, lit, raised, status
from support.light import pulses, spacings
from support.rig import CHIPS, PORTS, SHIMS

AP = CHIPS["ap3064"]  # 1200 V / 10 k is 120 mA


def duties(rig, since_ns):
    train = pulses(rig.panel.edges["pwm"], since_ns)
    return [width / period for (_, width), period in zip(train, spacings(train), strict=False)]


def check_floor(rig, ms):
    start_ns = rig.board.now_ns
    rig.run(ms)
    seen = duties(rig, start_ns)
    print(f"{min(seen):.4%} to {max(seen):.4%}")
    assert 0.01 - 1e-7 <= min(seen) <= max(seen) <= 0.0103
    assert 0.01 <= status(rig, "floor") + 1e-8 <= 0.0103


@pytest.mark.parametrize("target", SHIMS)
@pytest.mark.parametrize("hz", [100, 777, 13_000, 20_000])
def test_the_lowest_duty_is_one_percent(make_rig, target, hz):
    check_floor(lit(make_rig, target, AP | {"pwm_hz": hz}, 0.0001, 25), 30_000 / hz)


def check_set_current(rig):
    for ma in 1.25, 30, 120:
        rig.do(f"bl.set_current({ma})")
        rig.run(10)
        assert rig.panel.measure_ma(20) == pytest.approx(ma, abs=0.03)
        assert status(rig, "current_ma") == pytest.approx(ma, rel=1e-4)
    for ma in 1.1, 121:
        assert "to 120" in raised(rig, f"bl.set_current({ma})", "ValueError")
    assert rig.panel.measure_ma(5) == pytest.approx(120)


@pytest.mark.parametrize("target", PORTS)
def test_set_current(make_rig, target):
    check_set_current(lit(make_rig, target, AP, 1, 10))


@pytest.mark.parametrize("target", [*PORTS, SLOW_PICO])
def test_a_fade_comes_down_to_the_floor_and_no_lower(make_rig, target):
    rig = lit(make_rig, target, AP, 10, 10)
    assert curve_error(rig, 10, status(rig, "floor"), 20) <= 0.1
    rig.do("bl.fade(0.0001, 100)\nbl.wait()")
    rig.run(1)
    check_floor(rig, 10)
    assert min(duties(rig, 0)) >= 0.01 - 1e-7
    check_set_current(rig)
