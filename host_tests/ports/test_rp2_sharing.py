"""On an RP2, other code can change the clock, take a slice or a pin, or use up DMA and PIO."""

import pytest
from pytest import approx

from support.chips import CXA, US, Vsync, lit, raised, status
from support.firmware import assert_shows, reset
from support.light import pulses, spacings
from support.rig import CHIPS, MS, WIRINGS

pytestmark = pytest.mark.parametrize("target", ["pico", "pico2"])

ANX = CHIPS["anx6934"]
SLOW = ANX | {"pwm_hz": 2000}
HOG = "import rp2\n@rp2.asm_pio()\ndef hog():\n nop()\n"


def train(rig, ms, role="pwm"):
    start_ns = rig.board.now_ns
    rig.run(ms)
    return pulses(rig.panel.edges[role], start_ns)


def forgive(rig):
    """What the other code did to the pulses, before the firmware could know, is not the firmware's."""
    rig.panel.catch_up()
    rig.panel.model.violations.clear()


@pytest.mark.parametrize("mhz", [48, 250])
def test_a_clock_change_while_dark_is_followed_from_the_next_call(make_rig, target, mhz):
    rig = lit(make_rig, target, ANX, 30, 2)
    rig.do(f"import machine\nbl.off(); machine.freq({mhz}_000_000); bl.set(0.01)")
    assert 500 <= min(width for _, width in train(rig, 5)) < 540
    rig.do("bl.fade(60, 20)")
    assert_shows(rig, 60, settle_ms=50, ms=5)
    assert spacings(train(rig, 1))[0] == approx(40 * US, abs=10)


@pytest.mark.parametrize("mhz", [48, 250])
@pytest.mark.parametrize("wiring", ["pwm", "ax7701a-bank", "apw8739-pin"])
@pytest.mark.parametrize("call", ["set(40)", "fade(40, 1100)"])
def test_a_clock_change_while_lit_is_followed_within_a_second(make_rig, target, mhz, wiring, call):
    rig = lit(make_rig, target, WIRINGS.get(wiring, {"chip": "pwm"}), 20)
    rig.do(f"import machine\nbl.{call}; machine.freq({mhz}_000_000)")
    rig.run(1000)
    forgive(rig)
    role = "ctrl1" if wiring == "ax7701a-bank" else "pwm"
    assert spacings(train(rig, 5, role))[0] == approx(MS, rel=0.02)
    assert_shows(rig, 40, settle_ms=150)


@pytest.mark.parametrize("arguments", ["2, 100", "2"])
def test_a_strobe_follows_a_clock_change(make_rig, target, arguments):
    rig = lit(make_rig, target, CXA, 100, 10)
    Vsync(rig).start(100)
    rig.do(f"import machine\nbl.strobe({arguments}); machine.freq(200_000_000)")
    rig.run(1000)
    forgive(rig)
    seen = train(rig, 50, "blink")
    assert [width for _, width in seen] == approx([2 * MS] * len(seen), abs=10 * US)
    assert spacings(seen) == approx([10 * MS] * (len(seen) - 1), abs=10 * US)


@pytest.mark.parametrize("call", ["bl.set(61)", "bl.set(60)", "pass"])
@pytest.mark.parametrize("then", ["other.deinit()", "pass"])
def test_a_neighbours_pwm_on_the_slice_is_named_and_put_right(make_rig, target, then, call):
    rig = lit(make_rig, target, SLOW, 60, 5)
    assert status(rig, "clash") is None
    rig.do(f"from machine import PWM, Pin\nother = PWM(Pin(19), freq=500, duty_u16=32768)\n{then}")
    assert status(rig, "clash") == "GP19 is also on PWM slice 1"
    rig.do(call)
    rig.run(1000 if call == "pass" else 2)
    forgive(rig)
    assert_shows(rig, rig.get("bl.brightness"), settle_ms=10)
    assert spacings(train(rig, 3))[0] == approx(500 * US, abs=10)


@pytest.mark.parametrize("theft", ["Pin(2, Pin.IN)", "Pin(2, Pin.OUT, value=0)", "Pin(3, Pin.OUT, value=0)"])
def test_a_pin_that_was_taken_comes_back_with_no_flash(make_rig, target, theft):
    rig = lit(make_rig, target, SLOW, 30, 5)
    widest = max(width for _, width in train(rig, 5))
    rig.do(f"from machine import Pin\n{theft}")
    assert max(width for _, width in train(rig, 1000)) <= widest + 10
    forgive(rig)
    assert_shows(rig, 30)


def test_a_servo_on_the_twin_pin_is_named_and_runs_until_the_panel_lights(make_rig, target):
    rig = make_rig(target)
    servo = []
    rig.board.watch("GP18", lambda t_ns, level: servo.append((t_ns, level)))
    rig.do("from machine import PWM, Pin\nPWM(Pin(18), freq=50, duty_u16=4915)")
    rig.add(SLOW)
    rig.do("bl.off()")
    assert status(rig, "clash") == "GP18 is also on PWM slice 1"
    rig.run(70)
    assert spacings(pulses(servo))[-1] == approx(20 * MS, rel=0.001)
    rig.do("bl.set(30)")
    assert_shows(rig, 30)


@pytest.mark.parametrize("pin", [10, 26])
def test_a_slice_that_an_earlier_script_left_running_does_not_keep_the_panel_dark(make_rig, target, pin):
    rig = make_rig(target, SLOW | {"pins": {"pwm": 10, "en": 3}, "restore": 30})
    rig.do(f"bl.close()\nfrom machine import PWM, Pin\nPWM(Pin({pin}), freq=10, duty_u16=60000)")
    reset(rig)
    rig.do("bl.set(30)")
    assert_shows(rig, 30, settle_ms=10)
    said = rig.do("from backlight import startup\nstartup.finish()")
    assert said == ("backlight: GP26 is also on PWM slice 5\n" if pin == 26 else "")


def test_core_1_is_refused_by_name(make_rig, target):
    rig = lit(make_rig, target, SLOW, 30, 5)
    rig.board.port.chip.sio.core = 1
    for call in "bl.set(60)", "bl.off()", "bl.close()", "bl.poll()", "bl.save()", "Backlight('anx6934')":
        assert "core 1" in raised(rig, call, "OSError")
    rig.board.port.chip.sio.core = 0
    assert_shows(rig, 30)


@pytest.mark.parametrize("most", [0.003, 0.6001, 0.9999])
def test_max_output_holds_in_every_stretch_of_pulses(make_rig, target, most):
    rig = lit(make_rig, target, ANX | {"max_output": most}, 90, 0)
    rig.do("bl.fade(100, 20)")
    seen = train(rig, 60)
    duties = [pulse[1] / spacing for pulse, spacing in zip(seen, spacings(seen), strict=False)]
    # Where periods are left out, one spacing can be a period short. The pulses after it make up for that.
    window = 10 if most < 0.0125 else 1
    means = [sum(width for _, width in seen[n : n + window]) / (seen[n + window][0] - seen[n][0])
             for n in range(len(seen) - window)]  # fmt: skip
    assert max(means) <= most * (1.03 if window > 1 else 1.00005)
    assert duties[-1] == approx(most, abs=0.0003)


def test_max_output_holds_within_a_strobes_pulse(make_rig, target):
    rig = lit(make_rig, target, CXA | {"max_output": 0.4}, 100, 10)
    rig.do("bl.strobe(4, 100)")
    assert max(width for _, width in train(rig, 30)) == approx(0.4 * 40 * US, abs=10)


def test_dma_that_does_not_fit_is_refused_by_name(make_rig, target):
    """A Pico W's radio has two channels."""
    name, channels = ("rp2350", 16) if target == "pico2" else ("rp2040", 12)
    rig = make_rig(target)
    rig.do("import rp2\nradio = rp2.DMA(), rp2.DMA()")
    fit = (channels - 2) // 3
    for n in range(fit):
        rig.add(SLOW | {"pins": {"pwm": 2 * n, "en": 2 * n + 1}})
    message = raised(rig, "Backlight('anx6934', pins={'pwm': 14, 'en': 15})", "OSError")
    free = channels - 2 - 3 * fit
    assert message == f"{name}: each dimming signal needs 3 DMA channels, and {free} of {channels} are free"
    rig.do(f"rest = [rp2.DMA() for _ in range({free})]\nbl.set(30)")
    assert_shows(rig, 30, rig.panels[-1])


def test_fades_follow_and_vsync_leave_room_for_a_radio(make_rig, target):
    """A Pico W's radio needs one machine, and 6 words."""
    rig = make_rig(target)
    rig.add(CXA | {"inputs": {"follow": {"pwm": 17}}})
    Vsync(rig).start(100)
    rig.do("bl.set(100); bl.strobe(2)")
    rig.run(150)
    rig.do("bl.set(100)")  # With no signal, follow has put the light out.
    rig.run(120)
    assert status(rig, "strobe")["state"] == "locked"
    rig.do(HOG.replace("nop()", "for _ in range(6): nop()"))
    rig.do("from backlight.ports.rp2.machines import load_machine")
    assert rig.get("load_machine(hog, range(7, -1, -1), freq=2500)") is not None


def test_with_no_state_machine_a_timer_feeds_fades_and_the_status_says_so(make_rig, target):
    rig = make_rig(target)
    rig.do(HOG + "for n in range(8): rp2.StateMachine(n, hog, freq=2500).active(1)")
    rig.add(SLOW)
    assert "no PIO state machine is free" in status(rig, "clash")
    rig.do("bl.set(10); bl.fade(90, 100)")
    rig.run(45)
    assert rig.lightness(10) == approx(50, abs=3)
    assert_shows(rig, 90, settle_ms=70)


def test_a_fade_moves_to_another_state_machine_when_its_own_is_taken(make_rig, target):
    rig = lit(make_rig, target, SLOW, 10, 5)
    rig.do(HOG + "theirs = rp2.StateMachine(7, hog, freq=2500)\ntheirs.active(1)\nbl.fade(90, 100)")
    rig.board.block(45)
    assert rig.lightness(10) == approx(50, abs=3)
    rig.do("bl.close()")
    assert rig.get("theirs.active()")
