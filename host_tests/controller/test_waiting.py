"""One backlight's delays hold up neither the program nor a neighbour."""

import itertools

import pytest

from support.chips import APW, rises, windows
from support.firmware import assert_shows
from support.rig import EMULATED_PICO, MS, PORTS
from support.scaler import dark_after_ms, follow

SLOW = {"chip": "pwm", "pwm_hz": 500, "on_delay_ms": 2000, "off_delay_ms": 2000}


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize("code", ["bl.off(100)", "bl.play([(0, 50), (0, 50), (50, 50)])", "bl.cut()"])
def test_a_delay_stalls_nothing(make_rig, target, code):
    rig = make_rig(target)
    rig.add(SLOW)
    pins = {"en": 6, "sda": 4, "scl": 5} if target == "pico" else {"en": "B1", "sda": "B7", "scl": "B6"}
    rig.add(APW | {"pins": pins}, "other")
    rig.do("import time\nbl.set(50); other.set(20)")
    rig.do(f"other.fade(90, 2500)\n{code}")
    start_ns = rig.board.now_ns
    rig.do("""longest = 0
for _ in range(2400):
    began = time.ticks_ms()
    time.sleep_ms(1)
    longest = max(longest, time.ticks_diff(time.ticks_ms(), began))""")
    assert rig.get("longest") <= 6
    rig.panels.reverse()
    seen = windows(rig, start_ns + 50 * MS, start_ns + 2350 * MS, 100)
    assert [b - a for a, b in itertools.pairwise(seen)] == pytest.approx([2.4] * 22, abs=0.5)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_call_waits_for_the_chip_and_a_callback_does_not(make_rig, target):
    rig = make_rig(target)
    rig.add(SLOW | {"on_delay_ms": 200, "off_delay_ms": 200})
    rig.do("""import time
from machine import Timer
def timed(call):
    global took
    began = time.ticks_ms()
    call(40)
    took = time.ticks_diff(time.ticks_ms(), began), bl.brightness, bl.settled
timed(bl.set)""")
    assert rig.get("200 <= took[0] < 215, took[1:]") == (True, (40, True))
    rig.do("bl.off()\ntimer = Timer(-1, mode=Timer.ONE_SHOT, period=1, callback=lambda _: timed(bl.set))")
    rig.run(10)
    assert rig.get("took[0] < 5, took[1:]") == (True, (40, False))
    assert_shows(rig, 40, settle_ms=210)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_off_does_not_wait_out_an_on_delay(make_rig, target):
    rig = make_rig(target)
    rig.add(SLOW | {"off_delay_ms": 0})
    rig.do(
        "from machine import Timer\nt=Timer(-1, mode=Timer.ONE_SHOT, period=50, callback=lambda _: bl.off())"
    )
    start_ns = rig.board.now_ns
    rig.do("bl.set(40)")
    assert (rig.board.now_ns - start_ns) / MS < 60 and rises(rig, "en") == []


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp", EMULATED_PICO])
def test_one_line_starts_two_backlights_together(make_rig, target):
    rig = make_rig(target)
    for name, pins in ("bl", (2, 3, "A8", "B12")), ("other", (10, 11, "B0", "B13")):
        pwm, en = pins[:2] if "pico" in target else pins[2:]
        rig.add({"chip": "pwm", "on_delay_ms": 200, "pins": {"pwm": pwm, "en": en}}, name)
    assert rig.get("bl.command('all fade 50 1s')") == "ok 50 50"
    first, second = (next(t_ns for t_ns, high in panel.edges["en"] if high) for panel in rig.panels)
    print(f"{target}: {(second - first) / MS:.2f} ms apart")
    assert abs(second - first) < 5 * MS


@pytest.mark.parametrize("target", PORTS)
def test_wait_serves_the_inputs(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en")
    rig.do("bl.set(20)")
    rig.run(60)
    fall_ns = rig.board.now_ns + 200 * MS
    rig.board.call_at(fall_ns, lambda: enable.put(0))
    rig.do("bl.fade(90, 600); bl.wait()")
    assert rig.board.now_ns > fall_ns + 390 * MS
    assert dark_after_ms(rig, fall_ns) < 5
