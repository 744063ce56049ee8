"""What follows a raw write: the next command, a fade, a brown-out or a fault."""

import pytest

from support.chips import APW, APW_PIN, level, lit, on_every_port, peak_ma, raised, status
from support.rig import MS, PORTS

RAW_LEVELS = {
    "duty": (APW, "'duty_percent', 2"),
    "least duty": (APW | {"current_ma": 180}, "'duty_percent', 1.2"),
    "just 2 mA": (APW | {"current_ma": 170.2}, "'duty_percent', 1.2"),
    "current": (APW, "'led_ma', 23"),
    "pin": (APW_PIN, "'led_ma', 23"),
}


def currents(rig, since_ns):
    return [ma for _, ma in rig.panel.model.trace(since_ns, rig.panel.catch_up())]


def after_raw(make_rig, target, raw, **parts):
    options, field = RAW_LEVELS[raw]
    rig = lit(make_rig, target, options, 100, 40, **parts)
    rig.do(f"bl.field({field})")
    rig.run(10)
    assert rig.panel.measure_ma(5) == pytest.approx(status(rig, "current_ma"), rel=0.01)
    return rig, rig.panel.model.current_ma, rig.board.now_ns


@pytest.mark.parametrize(("target", "raw"), on_every_port(RAW_LEVELS, 0))
@pytest.mark.parametrize("noticed", [False, True])
def test_a_level_set_with_the_power_off_is_the_one_that_comes_back(make_rig, target, raw, noticed):
    rig, _, _ = after_raw(make_rig, target, raw, soft_start_ms=0)
    rig.panel.inject("power_loss")
    rig.run(260 * noticed)
    rig.do("try:\n bl.set_current(3)\nexcept OSError:\n pass")
    start_ns = rig.board.now_ns
    rig.panel.remove("power_loss")
    rig.run(300)
    assert rig.panel.measure_ma(5) == pytest.approx(3, rel=0.02)
    assert peak_ma(rig, start_ns) < 3.1
    assert (status(rig, "current_ma"), status(rig, "fault")) == (pytest.approx(3, rel=0.02), None)


@pytest.mark.parametrize(("target", "raw"), on_every_port(RAW_LEVELS, 1))
def test_a_fade_starts_from_the_raw_level(make_rig, target, raw):
    rig, raw_ma, start_ns = after_raw(make_rig, target, raw)
    rig.do("bl.off(5000)")
    rig.run(50)
    assert rig.panel.measure_ma(5) == pytest.approx(raw_ma, rel=0.05)
    # One code of the duty is a third of the least, and the current cannot change in the same write.
    assert peak_ma(rig, start_ns) <= max(1.02 * raw_ma, 2.8)
    assert min(currents(rig, start_ns)) >= 2


@pytest.mark.parametrize(("target", "raw"), on_every_port(RAW_LEVELS, 2))
@pytest.mark.parametrize("percent", [99, 0.01])
def test_the_next_level_comes_by_way_of_neither_darkness_nor_a_flash(make_rig, target, raw, percent):
    rig, raw_ma, start_ns = after_raw(make_rig, target, raw)
    rig.do(f"bl.set({percent})")
    rig.run(20)
    seen = currents(rig, start_ns)
    assert seen[-1] == pytest.approx(status(rig, "current_ma"), rel=0.01)
    assert 2 <= min(seen) <= max(seen) <= max(1.02 * raw_ma, 1.01 * seen[-1], 2.8)


@pytest.mark.parametrize(("target", "raw"), on_every_port(RAW_LEVELS, 3))
def test_a_shorts_flag_stands_until_it_is_cleared(make_rig, target, raw):
    rig, _, _ = after_raw(make_rig, target, raw)
    rig.panel.inject("shorted_diode")
    rig.run(1)
    rig.panel.remove("shorted_diode")
    start_ns = rig.board.now_ns
    rig.do("bl.set(99)\nbl.field('boost_khz', 500)\nbl.fade(50, 20)")
    rig.run(260)
    assert (rig.get("bl.field('fault_flag')"), peak_ma(rig, start_ns)) == (True, 0)
    assert "shorted" in status(rig, "fault")


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("answers", [False, True])
def test_the_flag_can_be_read_while_off(make_rig, target, answers):
    rig = lit(make_rig, target, APW, 100, 5, keeps_registers=True, answers_when_disabled=answers)
    rig.panel.inject("shorted_diode")
    rig.do("bl.off()")
    assert rig.get("bl.field('fault_flag'), bl.reg(3) & 1, bl.field('fault_flag')") == (True, 1, True)
    assert level(rig, "en") == 0


@pytest.mark.parametrize("call", ["field('limit_a', 3.3)", "reg(1, 0x74)"])
@pytest.mark.parametrize("percent", [0, 50])
def test_a_write_cannot_raise_the_switchs_limit(make_rig, call, percent):
    rig = lit(make_rig, "pico", APW | {"limit_a": 2.2}, percent, 0)
    assert "limit_a" in raised(rig, "bl." + call, "ValueError")
    assert rig.get("bl.field('limit_a')") == 2.2


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("register", "value"), [(0, 0x06), (1, 0x72), (2, 40), (3, 0x84), (4, 99)])
def test_a_register_that_other_code_writes_is_put_right(make_rig, target, register, value):
    rig = lit(make_rig, target, APW, 80, 40)
    wanted, start_ns = rig.panel.model.registers, rig.board.now_ns
    rig.panel.model.settings.write(rig.panel.catch_up(), register, value)
    rig.run(510)
    assert rig.panel.model.registers == wanted
    assert min(currents(rig, start_ns)) > 2


@pytest.mark.parametrize("options", [APW, APW_PIN], ids=["smbus", "pin"])
def test_after_other_code_lowers_en_the_next_call_brings_the_light_back(make_rig, options):
    rig = lit(make_rig, "pico", options, 60, 40, soft_start_ms=0)
    before_ma, start_ns = rig.panel.model.current_ma, rig.board.now_ns
    rig.do("import machine, time\nmachine.Pin(3, machine.Pin.OUT, value=0)\ntime.sleep_ms(2)\nbl.set(60)")
    assert rig.board.now_ns - start_ns < 30 * MS
    rig.run(5)
    assert [rig.panel.model.current_ma, peak_ma(rig, start_ns)] == pytest.approx([before_ma] * 2, rel=0.001)
