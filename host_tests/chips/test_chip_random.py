"""Seeded random commands. The models judge every edge and byte, and `make_rig` fails on any violation."""

import random

import pytest

from support.chips import APW, AX, Vsync, curve_error, level, status, two_leds
from support.rig import MS, PORTS, WIRINGS

MORE = {
    "ax7701-3": AX | {"leds": 3, "pwm_hz": 200},
    "ax7701-2": AX | {"leds": 2},
    "apw8739-mixed": APW | {"mode": "mixed", "ovp_v": 50, "current_ma": 45},
    "apw8739-pwm": APW | {"mode": "pwm", "pwm_hz": 200},
}
FIELDS = {
    "mode": ("pwm", "dc", "mixed"),
    "control": ("pin", "smbus"),
    "boost_khz": (200, 900),
    "ovp_v": (35, 50, 65),
    "led_ma": (0, 22.58, 44, 120, 180),
    "duty_percent": (0, 1, 10, 100),
    "fault_clear": (True,),
    "ocp_fault": (False, True),
}


def command(chance):
    """A method's name and its arguments, which are now and then wrong."""
    percent = chance.choice(
        [0.01, 100, chance.uniform(0, 5), chance.uniform(0, 100), chance.uniform(-5, 105)]
    )
    ms = chance.choice([0, 1, 15, chance.uniform(0, 300)])
    field = chance.choice(list(FIELDS))
    weighted = {
        ("set", percent): 40,
        ("fade", percent, ms): 30,
        ("set_current", chance.uniform(0, 35)): 6,
        ("off", ms): 2,
        ("on", ms): 4,
        ("status",): 3,
        ("poll",): 6,
        ("clear",): 0.5,
        ("strobe", chance.choice([0, 2, chance.uniform(1, 9)]), chance.choice([None, 48, 240, 97.3])): 0.5,
        ("reg", chance.randrange(7), chance.choice([None, chance.randrange(256)])): 4,
        ("field", field, chance.choice(FIELDS[field])): 4,
    }
    return chance.choices(list(weighted), list(weighted.values()))[0]


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("wiring", WIRINGS | MORE)
def test_random_commands_break_no_limit(make_rig, target, wiring):
    options = (WIRINGS | MORE)[wiring]
    rig = make_rig(target)
    rig.add(two_leds(target) if wiring == "ax7701-2" and target.endswith("-cp") else options)
    rig.board.access_ns = 5_000
    if "vsync" in rig.panel.plan.pins:
        Vsync(rig).start(75)
    backlight, chance = rig.board.globals["bl"], random.Random(f"{target} {wiring}")
    count, obeyed, full_ns = 10_000 if target == "pico" else 1_000, 0, 0
    for _ in range(count):
        name, *arguments = command(chance)
        if name in ("set", "fade") and arguments[0] == 100:
            # Full duty has no edges. Asked for in every other period, it would be a slow train of the
            # caller's own making.
            if rig.board.now_ns - full_ns < 40 * MS:
                arguments[0] = 99.9
            else:
                full_ns = rig.board.now_ns
        before = backlight.brightness
        try:
            getattr(backlight, name)(*arguments)
            obeyed += 1
        except ValueError:
            assert backlight.brightness == before
        rig.run(min(chance.expovariate(5), 1) if chance.random() < 0.98 else 25 * chance.random())
    assert obeyed > 0.75 * count

    rig.do("bl.strobe(0)" if wiring in ("cxa3834am", "cxa3834am-dc") else "pass")
    rig.do("bl.set(60)")
    rig.run(100)
    assert curve_error(rig, 60, status(rig, "floor")) <= 0.5
    rig.do("bl.close()")
    assert level(rig, "en") == 0
