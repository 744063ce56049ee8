"""How closely and how soon `follow` follows, measured in the LEDs' current."""

import pytest

from backlightctl.sim.controls.scaler import Pwm
from support.light import lightness
from support.rig import EMULATED_BLACKPILL, EMULATED_OLD_PICO, EMULATED_PICO, MS, SHIMS
from support.scaler import (
    ANX,
    BACKGROUND,
    CHEAP,
    EVERY_PORT,
    assert_still,
    dark_after_ms,
    error_after,
    follow,
    pin,
    run,
)

soak = pytest.mark.soak
ALL = [*SHIMS, "pico2", "pico2-cp"]


def cases(quick, emulated=(), long=ALL):
    """Each target with whether it gets the whole sweep."""
    return [
        *((target, False) for target in quick),
        *(pytest.param(target, False, marks=pytest.mark.emulated) for target in emulated),
        *(pytest.param(target, True, marks=soak) for target in long),
        *(pytest.param(target, True, marks=[soak, pytest.mark.emulated]) for target in emulated),
    ]


def allowed(rig, duty, hz):
    """0.3 L*; CircuitPython counts microseconds, and its dead band is one more."""
    slack = 2e-6 * hz * (rig.runtime == "circuitpython")
    return max(0.3, lightness(duty) - lightness(max(duty - slack, 0)) + 0.05 if duty < 1 else 0)


def least(hz):
    return max(0.02, 4e-6 * hz)


@pytest.mark.parametrize(("target", "whole"), cases(EVERY_PORT, ["emulated-pico"]))
def test_a_step_is_followed_within_150_ms(make_rig, target, whole):
    rig = make_rig(target)
    pwm = follow(rig, "pwm", chip=ANX if whole or rig.emulated else CHEAP)
    steps = [(100, 1), (100, 0.02), (100, 0.99), (25_000, 0.1), (440, 0.3)]
    if whole:
        rates = (100, 217, 1000, 3100, 13_000, 25_000)
        steps = [(hz, duty) for hz in rates for duty in (least(hz), 1, 0.5, 0.507, 0.99, least(hz) * 1.1)]
    worst = 0
    for number, (hz, duty) in enumerate(steps):
        run(rig, 3.7 * number % 20)  # Another phase of the poll each time.
        pwm.play(duty, hz)
        error = error_after(rig, duty)
        assert error <= allowed(rig, duty, hz), (hz, duty)
        worst = max(worst, error)
    print(f"{target}: {worst:.3f} L*")


@pytest.mark.parametrize("target", ["pico", pytest.param("blackpill", marks=soak)])
def test_steps_of_any_size_are_followed(make_rig, target):
    """A step just inside the dead band leaves the largest error."""
    rig = make_rig(target)
    pwm = follow(rig, "pwm", hz=100)
    for start in (0.02, 0.2, 0.97):
        for part in range(8):
            duty = start + part * 0.06 * 3 * start / (lightness(start) + 16)  # 0.06 L* at a time
            pwm.play(duty)
            assert error_after(rig, duty) <= 0.3, duty


@pytest.mark.parametrize(("target", "whole"), cases(EVERY_PORT, ["emulated-pico"], EVERY_PORT))
def test_jitter_never_shows(make_rig, target, whole):
    rig = make_rig(target)
    pwm = follow(rig, "pwm")
    for hz, duty in [(100, 0.98), (217, 0.02), (25_000, 0.1), (13_000, 0.9)] if whole else [(100, 0.98)]:
        pwm.play(duty, hz, jitter=0.002)
        assert error_after(rig, duty, 300) <= allowed(rig, duty, hz)
        assert_still(rig, (10_000 if hz < 1000 or rig.emulated else 3000) if whole else 1000)


@pytest.mark.parametrize("target", EVERY_PORT)
def test_a_dc_level_is_followed_through_the_noise(make_rig, target):
    rig = make_rig(target)
    adj = follow(rig, "adj")
    for part in (1, 0.125, 0.6):  # 0.125 is one of the RP2040's wide codes.
        adj.turn(part)
        assert error_after(rig, part) < 0.3
    run(rig, 100)
    assert_still(rig, 1000)
    adj.turn(0)
    assert error_after(rig, 0) == 0


@pytest.mark.parametrize("target", [*BACKGROUND, EMULATED_PICO, EMULATED_BLACKPILL])
def test_the_enable_darkens_within_2_ms_even_in_a_long_call(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en", chip=ANX)
    worst = 0
    for phase in range(4):
        enable.put(1)
        rig.do("bl.set(60)" if phase % 2 else "bl.set(20); bl.fade(100, 500)")
        rig.run(50)
        assert rig.lightness(2) > 15
        fall_ns = rig.board.now_ns + 8 * MS + 370_000 * phase
        rig.board.call_at(fall_ns, lambda: enable.put(0))
        rig.board.block(20)
        rig.run(25)
        worst = max(worst, dark_after_ms(rig, fall_ns))
    print(f"{target}: {worst:.3f} ms")
    assert worst < 2


@pytest.mark.parametrize("target", ["pico-cp", "blackpill-cp"])
def test_circuitpython_obeys_the_enable_at_its_next_poll(make_rig, target):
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


@pytest.mark.parametrize("target", BACKGROUND)
def test_a_fall_at_any_moment_of_the_return_stays_dark(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en")
    rig.do("bl.set(60)")
    reads = []
    rig.board.globals["bl"].blank = lambda blanked, real=rig.board.globals["bl"].blank: (
        reads.append(blanked) or fall(blanked) or real(blanked)
    )

    def fall(blanked):
        if not blanked:
            enable.put(0) if delay_us < 0 else rig.board.call_at(
                now() + 1000 * delay_us, lambda: enable.put(0)
            )
            rig.board.block(2 * (delay_us < 0))

    def now():
        return rig.board.now_ns

    enable.put(0)
    for delay_us in (-1, *range(12), *range(990, 1060, 5)):
        rig.run(45)
        enable.put(1)
        rig.run(45)
        assert enable.level == 0
        assert dark_after_ms(rig, enable.edges[-1][0]) < 2, delay_us


@pytest.mark.parametrize("target", [*BACKGROUND, EMULATED_PICO])
def test_noise_on_the_pins_leaves_the_processor_free_and_the_panel_dark(make_rig, target):
    rig = make_rig(target)
    pwm, _ = follow(rig, "pwm", "en")
    rig.run(150)
    noise = Pwm(rig.board, pin(rig, "en"), record=False)
    cuts = []
    if not rig.emulated:
        enable = rig.board.globals["bl"].inputs.members["follow"]._enable
        enable._cut = lambda real=enable._cut: cuts.append(real())
    noise.play(0.5, 47_123, jitter=0.5)
    rig.run(5)
    start_ns, cycles = rig.board.now_ns, getattr(rig.board, "busy_cycles", 0)
    rig.run(60)
    pwm.play(0.3, 400_000, jitter=0.9)
    rig.run(25)
    pwm.play(0)
    noise.play(0)
    assert dark_after_ms(rig, start_ns + 20 * MS) == 0
    if rig.emulated:
        assert (rig.board.busy_cycles - cycles) * 8 < 0.15 * (rig.board.now_ns - start_ns)
    else:
        assert 0 < len(cuts) <= 6
    assert rig.get("bl.brightness") == pytest.approx(lightness(0.5), abs=1)


@pytest.mark.parametrize("target", [*EVERY_PORT, EMULATED_OLD_PICO])
def test_it_comes_back_after_a_soft_reset(make_rig, target):
    pins = {"pwm": "GP17", "en": "GP16"} if "pico" in target else {"pwm": "B6", "en": "B13"}
    rig = make_rig(target, CHEAP | {"inputs": {"follow": pins}})
    pwm = Pwm(rig.board, pins["pwm"])
    pwm.play(0.3, 200)
    rig.board.drive(pins["en"], 1)
    assert error_after(rig, 0.3) < 0.3
    rig.board.soft_reset()
    if rig.runtime == "circuitpython":
        rig.board.boot()
    rig.panel.model.violations.clear()  # A reset stops the pulses wherever they are.
    assert error_after(rig, 0.3) < 0.3
    pwm.play(0.7)
    assert error_after(rig, 0.7) < 0.3
    rig.board.drive(pins["en"], 0)
    assert error_after(rig, 0, 5) == 0
