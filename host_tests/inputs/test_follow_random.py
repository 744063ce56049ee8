"""Seeded random calls and falls of the scaler's enable, on every chip, often in the middle of a call."""

import random

import pytest

from support.chips import on_every_port
from support.firmware import excuse
from support.light import curve_lightness
from support.rig import MS, PORTS, WIRINGS
from support.scaler import Wire, follow

ALL = WIRINGS | {
    "pwm-low": {"chip": "pwm", "invert": True, "en_invert": True},
    "pwm-delays": {"chip": "pwm", "on_delay_ms": 10, "off_delay_ms": 10},
    "pwm-no-en": {"chip": "pwm", "pins": {"pwm": 2}},
}


def call(chance):
    percent, ms = chance.choice([0.01, 99, chance.uniform(0, 99)]), chance.choice([0, 15, 60])
    calls = [f"fade({percent}, {ms})", f"off({ms})", f"on({ms})", f"toggle({ms})", "clear()"]
    return "bl." + chance.choices(calls, (8, 1, 1, 1, 0.5))[0]


def run_session(rig, wiring, seed, rounds):
    chance, on_pico = random.Random(seed), "pico" in rig.name
    enable = Wire(rig.board, "GP16" if on_pico else "A3", 1)
    options = ALL[wiring] | {"inputs": {"follow": {"en": 16 if on_pico else "PA3"}}}
    rig.add(options | {"pins": {"pwm": "A8"}} if "pins" in options and not on_pico else options)
    rig.board.access_ns = 5_000
    for _ in range(rounds):
        rig.do(call(chance))
        rig.run(chance.uniform(0, 30))
        fall_ns = rig.board.now_ns + round(chance.expovariate(1) * MS)
        rig.board.call_at(fall_ns, lambda: enable.put(0))
        rig.do(call(chance))
        dark_ns = fall_ns + 2 * MS if rig.runtime == "micropython" else None
        while rig.board.now_ns < fall_ns + 3 * MS:
            rig.run(1)
        rig.run(4)
        dark_ns = dark_ns or rig.board.now_ns
        rig.do(call(chance))
        rig.run(chance.uniform(1, 30))
        assert rig.panel.mean_ma(dark_ns, rig.board.now_ns) == 0
        assert rig.get("bl.status()['output']") == 0

        enable.put(1)
        if chance.random() < 0.3:
            rig.run(200)
            percent = rig.get("bl.brightness")
            due = percent and curve_lightness(percent, rig.panel.plan.floor)
            assert rig.lightness(20) == pytest.approx(due, abs=0.5)
    if wiring == "pwm-no-en":  # Only PWM can darken it, so a fall clips a pulse and pauses the rest.
        excuse(rig.panel, ("pwm_too_short", "pwm_too_slow"))


@pytest.mark.parametrize(("target", "wiring"), on_every_port(ALL))
def test_dark_while_the_enable_is_low_and_then_at_the_level_asked_for(make_rig, target, wiring):
    run_session(make_rig(target), wiring, f"{target} {wiring}", 30)


@pytest.mark.parametrize("target", PORTS[:2])
def test_a_first_fade_over_smbus_that_begins_while_the_enable_is_low(make_rig, target):
    rig = make_rig(target)
    enable = follow(rig, "en", chip=WIRINGS["apw8739"], enabled=0)
    rig.do("bl.fade(70, 600)")
    rig.run(300)
    enable.put(1)
    rig.run(400)
    assert rig.lightness(20) == pytest.approx(curve_lightness(70, rig.panel.plan.floor), abs=0.5)
