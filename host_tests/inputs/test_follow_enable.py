"""`follow`'s enable: how soon it darkens the panel, through long calls, noise, flash writes and resets."""

import functools

import pytest

from backlightctl.sim.controls.scaler import Pwm, Wire
from support.firmware import reset
from support.forking import forked
from support.light import lightness
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO, MS
from support.scaler import ANX, BACKGROUND, CHEAP, EVERY_PORT, dark_after_ms, error_after, follow, pin, scaled

pytestmark = pytest.mark.slow
soak, emulated = pytest.mark.soak, pytest.mark.emulated


def fall_in(rig, enable, ms):
    fall_ns = rig.board.now_ns + round(ms * MS)
    rig.board.call_at(fall_ns, functools.partial(enable.put, 0))
    return fall_ns


def rig_with_enable(make_rig, target):
    """The emulated Black Pill has no model of a timer's inputs."""
    if target != "emulated-blackpill":
        rig, _, enable = scaled(make_rig, target, ANX)
        rig.run(150)
        return rig, enable
    rig = make_rig(target)
    return rig, follow(rig, "en", chip=ANX)


@pytest.mark.parametrize("target", [*BACKGROUND, EMULATED_PICO, EMULATED_BLACKPILL])
def test_it_darkens_within_2_ms_even_in_a_long_call(make_rig, target):
    rig, enable = rig_with_enable(make_rig, target)
    worst = 0
    for phase in range(2 if rig.emulated else 8):
        enable.put(1)
        rig.do("bl.set(60)" if phase % 2 else "bl.set(20); bl.fade(100, 500)")
        rig.run(55)
        assert rig.lightness(2) > 15
        fall_ns = fall_in(rig, enable, 5 + 0.37 * phase)
        rig.board.block(10)
        rig.run(30)
        worst = max(worst, dark_after_ms(rig, fall_ns))
    print(f"{target}: {worst:.3f} ms")
    assert worst < 2
    assert b"exception" not in rig.board.receive()


@pytest.mark.parametrize("target", ["pico", "blackpill", EMULATED_PICO])
def test_a_flash_write_delays_it_by_no_more_than_the_write(make_rig, target):
    rig, enable = rig_with_enable(make_rig, target)
    assert rig.lightness(2) > 15
    fall_ns = fall_in(rig, enable, 0.01)
    rig.board.stall(45)
    rig.run(30)
    print(f"{target}: {dark_after_ms(rig, fall_ns):.3f} ms")
    assert 44 < dark_after_ms(rig, fall_ns) < 47


@pytest.mark.parametrize("target", ["pico-cp", "blackpill-cp"])
def test_circuitpython_obeys_it_at_its_next_poll(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en")
    rig.do("bl.set(60)")
    assert rig.lightness(30) > 50
    rig.board.run(1)
    enable.put(0)
    fall_ns = rig.board.now_ns
    rig.do("bl.poll()")
    rig.board.run(10)
    assert dark_after_ms(rig, fall_ns) < 2


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_fall_at_any_moment_of_the_return_stays_dark(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en", enabled=0)
    rig.do("bl.set(60)")
    controller = rig.board.globals["bl"].controller
    real_set_hold = controller.set_hold

    def set_hold(hold, on):
        if not on:
            fall_in(rig, enable, max(delay_us, 0) / 1000)
            rig.board.block(2 * (delay_us < 0))  # So the cut comes just before the call.
        real_set_hold(hold, on)

    controller.set_hold = set_hold
    for delay_us in (-1, *range(12), *range(990, 1060, 5)):
        rig.run(55)
        enable.put(1)
        rig.run(55)
        assert enable.level == 0
        assert dark_after_ms(rig, enable.edges[-1][0]) < 2, delay_us


@pytest.mark.parametrize("target", [*BACKGROUND, EMULATED_PICO])
def test_noise_on_the_pins_leaves_the_processor_free_and_the_panel_dark(make_rig, target):
    rig, pwm, _ = scaled(make_rig, target)
    pwm.play(0.4)
    rig.run(160)
    noise = Pwm(rig.board, pin(rig, "en"), record=False)
    cuts = []
    if not rig.emulated:
        enable = rig.board.globals["bl"].inputs.members["follow"]._enable
        enable._cut = lambda real=enable._cut: cuts.append(real())
    noise.play(0.5, 47_123, jitter=0.5)
    rig.run(30)
    start_ns, cycles = rig.board.now_ns, getattr(rig.board, "busy_cycles", 0)
    rig.run(30)
    pwm.play(0.3, 400_000, jitter=0.9)
    rig.run(30)
    pwm.play(0.4, 200, jitter=0)
    noise.play(1)
    assert dark_after_ms(rig, start_ns) == 0
    if rig.emulated:
        assert (rig.board.busy_cycles - cycles) * 8 < 0.1 * (rig.board.now_ns - start_ns)
    else:
        assert 0 < len(cuts) <= 5
    assert rig.get("bl.brightness") == pytest.approx(lightness(0.4), abs=1)
    assert error_after(rig, 0.4, 60) < 0.3


@emulated
def test_a_spike_is_no_fall_and_hides_none(make_rig):
    """The simulator's interrupts come with no delay, so they see every spike."""
    rig, enable = rig_with_enable(make_rig, "emulated-pico")
    edges = len(rig.panel.edges["en"])
    rig.board.call_at(fall_in(rig, enable, 1) + 1000, functools.partial(enable.put, 1))
    rig.run(1.1)
    assert len(rig.panel.edges["en"]) == edges
    fall_ns = fall_in(rig, enable, 0)
    rig.run(5)
    assert fall_ns < rig.panel.edges["en"][edges][0] < fall_ns + MS


def installed(make_rig, target):
    pins = {"pwm": "GP17", "en": "GP16"} if "pico" in target else {"pwm": "B6", "en": "B13"}
    rig = make_rig(target, CHEAP | {"inputs": {"follow": pins}})
    pwm = Pwm(rig.board, pins["pwm"])
    pwm.play(0.3, 200)
    enable = Wire(rig.board, pins["en"], 1)
    assert error_after(rig, 0.3) < 0.3
    return rig, pwm, enable


@pytest.mark.parametrize("target", EVERY_PORT)
def test_after_a_soft_reset_it_follows_what_changed_meanwhile(make_rig, target):
    rig, pwm, enable = installed(make_rig, target)
    for duty in 0.3, 0.7, 0.7:
        pwm.play(duty)
        reset(rig, power=rig.runtime == "circuitpython")
        assert error_after(rig, duty) < 0.3
    fall_ns = fall_in(rig, enable, 0)
    unwatched_ms = reset(rig, power=rig.runtime == "circuitpython")
    rig.run(150)
    assert dark_after_ms(rig, fall_ns) < unwatched_ms + 2 < 10
    enable.put(1)
    assert error_after(rig, 0.7) < 0.3


@pytest.mark.parametrize(("command", "light"), [("bl.off()", 0), ("bl.set(100)", 1)])
def test_a_soft_reset_does_not_hand_it_the_light(make_rig, command, light):
    rig, _, _ = installed(make_rig, "pico")
    rig.do(command)
    reset(rig)
    assert error_after(rig, light, 1000) < 0.01


def sweep_a_soft_reset(rig, pwm, enable, step_ms):
    """Returns the time for which the enable is unwatched, until the reset itself darkens the panel."""
    board, chip_en = rig.board, rig.panel.edges["en"]

    def fall():
        """An interrupt whose handler has gone ends at a breakpoint, which the emulator raises."""
        enable.put(0)
        board.run(0.3)
        return not chip_en[-1][1]

    board.send(b"\x03")
    board.run(5)
    assert chip_en[-1][1]
    board.send(b"\x04")
    unwatched_ms = 0
    while chip_en[-1][1] and unwatched_ms < 50:
        unwatched_ms += step_ms * (not forked(fall))
        board.run(step_ms)
    if step_ms < 1:  # Starting again is dear to emulate.
        dark_ns = board.now_ns
        enable.put(0)
        pwm.play(0.7)
        board.run(600)
        assert dark_after_ms(rig, dark_ns) == 0
        enable.put(1)
        assert error_after(rig, 0.7, 60) < 0.3
    return unwatched_ms


@emulated
@pytest.mark.parametrize(
    ("release", "step_ms"),
    [("", 2), pytest.param("", 0.05, marks=soak), pytest.param("@1.25.0", 0.05, marks=soak)],
)
def test_a_fall_at_any_phase_of_a_soft_reset_is_safe(make_rig, release, step_ms):
    rig, pwm, enable = scaled(make_rig, "emulated-pico" + release)
    rig.run(150)
    unwatched_ms = forked(sweep_a_soft_reset, rig, pwm, enable, step_ms)
    print(f"{release}: unwatched for {unwatched_ms:.2f} ms")
    assert unwatched_ms < 30
