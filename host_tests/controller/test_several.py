"""Several backlights on one board."""

import pytest

from backlightctl.sim.board import BoardError
from support.light import curve_lightness, lightness
from support.rig import CHIPS, EMULATED_BLACKPILL, EMULATED_PICO, MS, PORTS

PICO = {
    "anx6934": {"pwm": 0, "en": 1},
    "ap3064": {"pwm": 10, "en": 11},
    "ax7701": {"en": 12, "ctrl0": 6, "ctrl1": 7},
    "cxa3834am": {"pwm": 14, "en": 15},
    "apw8739": {"en": 3, "sda": 4, "scl": 5},
}
STM32 = {
    "anx6934": {"pwm": "A8", "en": "B12"},
    "ap3064": {"pwm": "A1", "en": "B13"},
    "ax7701": {"en": "B14", "ctrl0": "B0", "ctrl1": "B1"},
    "cxa3834am": {"pwm": "B8", "en": "B15"},
    "apw8739": {"en": "B5", "sda": "B7", "scl": "B6"},
}
OWN = {
    "pyboard": {"anx6934": {"pwm": "C6", "en": "B12"}, "apw8739": {"en": "C4", "sda": "B7", "scl": "B6"}},
    "nucleo": {"apw8739": {"en": "B5", "sda": "B3", "scl": "B10"}},
}
# L* at rest on the RP2040's DMA. Elsewhere a timer count or a register step is coarser.
EXACT = {"anx6934": 0.02, "ap3064": 0.02, "ax7701": 0.1, "cxa3834am": 0.02, "apw8739": 0.5}


NO_HEAP = pytest.mark.xfail(strict=True, reason="a Black Pill's heap cannot hold five drivers")
FULL_BLACKPILL = pytest.param("emulated-blackpill", marks=[*EMULATED_BLACKPILL.marks, NO_HEAP])


@pytest.mark.parametrize("target", [*PORTS, "pyboard", "nucleo", EMULATED_PICO, FULL_BLACKPILL])
def test_all_five_chips_fade_together_each_as_exact_as_alone(make_rig, target):
    rig = make_rig(target)
    for chip, pins in (PICO if rig.name == "pico" else STM32 | OWN.get(rig.name, {})).items():
        rig.add(CHIPS[chip] | {"pins": pins})
    floors = rig.get("[each.status()['floor'] for each in made]")
    rig.do("for each in made: each.set(5)")
    rig.run(60)
    rig.do("for index, each in enumerate(made): each.fade(20 + 15 * index, 400)")
    start_ns = rig.board.now_ns
    rig.run(520)

    for index, (panel, floor) in enumerate(zip(rig.panels, floors, strict=True)):
        chip, percent = panel.plan.chip, 20 + 15 * index

        def seen(t0_ms, t1_ms, panel=panel):
            return lightness(panel.mean_ma(start_ns + t0_ms * MS, start_ns + t1_ms * MS) / panel.plan.full_ma)

        exact = EXACT[chip] if target.endswith("pico") else max(EXACT[chip], 0.25)
        assert seen(460, 520) == pytest.approx(curve_lightness(percent, floor), abs=exact)
        slope = (curve_lightness(percent, floor) - curve_lightness(5, floor)) / 400
        for t_ms in range(0, 240, 40):
            assert seen(t_ms + 40, t_ms + 80) - seen(t_ms, t_ms + 40) == pytest.approx(40 * slope, abs=0.6)


@pytest.mark.soak
@pytest.mark.emulated
def test_all_five_chips_on_the_official_circuitpython(make_rig):
    rig = make_rig("emulated-pico-cp")
    for chip, pins in PICO.items():
        rig.add(CHIPS[chip] | {"pins": pins})
    for percent in 0.01, 45:
        rig.do(f"for each in made: each.fade({percent}, 30)\nfor each in made: each.wait()")
        rig.run(35)
        for panel in rig.panels:
            due = curve_lightness(percent, panel.plan.floor)
            assert rig.lightness(4, panel) == pytest.approx(due, abs=0.25)
    rig.do("for each in made: each.off()")
    assert [panel.edges["en"][-1][1] for panel in rig.panels] == [0] * 5


@pytest.mark.parametrize(
    ("target", "first", "second", "cause"),
    [
        ("pico", {"pwm": 2, "en": 3}, {"pwm": 4, "en": 3}, "en GP3 and the open anx6934's en GP3 both need"),
        ("pico", {"pwm": 2, "en": 6}, {"pwm": 3, "en": 7}, "pwm GP3 and .* pwm GP2 both need PWM slice 1"),
        ("pico-cp", {"pwm": 2, "en": 6}, {"pwm": 18, "en": 7}, "pwm GP18 and .* pwm GP2 both need PWM slice"),
        ("blackpill", {"pwm": "B0", "en": "B12"}, {"pwm": "B1", "en": "B13"}, "PB1 and .* PB0 .* TIM3"),
        ("pico", {"sda": 4, "scl": 5, "en": 3}, {"sda": 8, "scl": 9, "en": 2}, "GP8 .* GP4 .* address 0x31"),
        ("pico", {"sda": 4, "scl": 5, "en": 3}, {"sda": 4, "scl": 5, "en": 2}, "GP4 .* GP4 .* address 0x31"),
    ],
)
def test_a_clash_is_refused_with_both_pins_named_before_anything_changes(
    make_rig, target, first, second, cause
):
    options = CHIPS["apw8739" if "sda" in first else "anx6934"]
    rig = make_rig(target)
    rig.add(options | {"pins": first})
    rig.do("bl.set(40)")
    rig.run(60)
    before = rig.lightness()
    with pytest.raises(BoardError, match=f"ValueError: .*{cause}"):
        rig.do(f"Backlight(**{options | {'pins': second}})")
    assert rig.lightness() == pytest.approx(before, abs=0.01)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("target", PORTS)
def test_the_same_pins_again_take_over_however_often(make_rig, target, chip):
    rig = make_rig(target)
    rig.add(CHIPS[chip])
    for _ in range(15):
        rig.do(f"bl.fade(90, 500)\nold, bl = bl, Backlight(**{CHIPS[chip]})\nmade.append(bl)")
        assert rig.get("old.closed, bl.status()['on']") == (True, False)
    rig.do("bl.set(30); old.close(); old.off()")
    rig.run(60)
    assert rig.lightness() == pytest.approx(curve_lightness(30, rig.panel.plan.floor), abs=0.5)


def test_a_fifth_dimming_signal_finds_no_dma_and_claims_nothing(make_rig):
    rig = make_rig("pico")
    rig.do("import rp2\nusers = rp2.DMA()")
    for pin in 0, 2, 4:
        rig.add({"chip": "anx6934", "pins": {"pwm": pin, "en": pin + 1}})
    last = {"chip": "anx6934", "pins": {"pwm": 6, "en": 7}}
    with pytest.raises(BoardError, match=r"OSError: .* 3 DMA channels"):
        rig.add(last)
    assert (rig.board.level("GP6"), rig.board.level("GP7")) == (0, 0)
    rig.do(f"users.close()\nBacklight(**{last}).set(100)")
    rig.run(10)
    assert rig.lightness(panel=rig.panels[-1]) == pytest.approx(100)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_callback_may_set_a_level_in_the_middle_of_another_call(make_rig, target, chip):
    rig = make_rig(target)
    rig.add(CHIPS[chip])
    rig.do("from machine import Timer\ntimer = Timer(-1)")
    for step in range(60):
        rig.do("bl.off()" if step % 2 else "bl.set(1)")
        rig.do("timer.init(mode=Timer.ONE_SHOT, period=1, callback=lambda _: bl.set(70))")
        rig.run(1 - step / 400 - 0.001)
        rig.do("bl.set(0.01); bl.fade(20, 5); bl.status()")
        rig.run(70)
        percent = rig.get("bl.brightness")
        assert percent in (20, 70)
        assert rig.lightness(10) == pytest.approx(curve_lightness(percent, rig.panel.plan.floor), abs=0.5)
