"""What every chip does on every port, and on each official interpreter. No model may see a limit broken."""

import functools

import pytest

from support.chips import windows
from support.forking import forked
from support.light import curve_lightness, lightness
from support.rig import MS, PORTS, SHIMS, WIRINGS, Rig

PWM = {"chip": "pwm", "full_ma": 100, "pwm_hz": 2500}
ACTIVE_LOW = {"invert": True}
ALL = WIRINGS | {
    "pwm": PWM,
    "pwm-low": PWM | ACTIVE_LOW | {"en_invert": True},
    "pwm-no-en": PWM,
    "pwm-low-no-en": PWM | ACTIVE_LOW,
}
SETTLE_MS = {"cxa3834am-dc": 90, "apw8739": 40, "apw8739-pin": 40}  # For a filter, or a slow soft start.
PWM_PINS = {"pico": 2, "pico2": 2, "pyboard": "Y1", "blackpill": "A8", "nucleo": "D7"}

# The wirings that each official interpreter runs in `make test`, and those that it adds in `make soak`.
OFFICIAL = {
    "emulated-pico": (["apw8739", "pwm-low-no-en"], ALL),
    "emulated-pico@1.25.0": (["pwm-low"], ALL),
    "emulated-pico@1.28.0": ([], ALL),
    "emulated-blackpill": (["ax7701a-bank", "apw8739", "pwm-low-no-en"], ALL),
    "emulated-pico-cp": ([], ["ax7701a-bank", "pwm-low"]),
}

# An idle prompt does not poll, so on the official CircuitPython this lets time pass.
PAUSE = """
import time
def pause(ms):
    end = time.monotonic_ns() + ms * 1_000_000
    while time.monotonic_ns() < end:
        bl.poll()
        time.sleep(0.002)
"""


def cases():
    for target in [*SHIMS, "pico2", "pico2-cp"]:
        usual = target in PORTS
        yield from (pytest.param(target, wiring, marks=[] if usual else pytest.mark.slow) for wiring in ALL)
    for target, (sample, rest) in OFFICIAL.items():
        for wiring in dict.fromkeys([*sample, *rest]):
            marks = [pytest.mark.emulated, pytest.mark.slow if wiring in sample else pytest.mark.soak]
            yield pytest.param(target, wiring, marks=marks)


@functools.lru_cache(maxsize=1)
def booted(target):
    """Each case runs on a copy."""
    return Rig(target)


def luminance(l_star):
    return ((l_star + 16) / 116) ** 3 if l_star > 8 else l_star * (3 / 29) ** 3


class Subject:
    """A backlight on a board."""

    def __init__(self, rig, wiring):
        self.rig, self.do, self.get = rig, rig.do, rig.get
        self._polls = rig.emulated and rig.runtime == "circuitpython"
        rig.add(ALL[wiring] | ({"pins": {"pwm": PWM_PINS[rig.name]}} if "no-en" in wiring else {}))
        rig.do(PAUSE if self._polls else "pass")
        self.floor = rig.get("bl.status()['floor']")
        self._has_steps = wiring == "apw8739"  # Its current and its duty have 8 bits each.
        self._knows_its_timer = rig.runtime == "micropython" or rig.name.startswith("pico")
        self.tolerance = 0.5 if self._has_steps else 0.25
        self.lag = 2.5 if self._polls else 1.5  # In L*. CircuitPython takes some 10 ms to start a fade.
        self.settle_ms = SETTLE_MS.get(wiring, 15)
        self.dark = dict.fromkeys(rig.panel.model.pulled_up, 1)

    def run(self, ms):
        self.do(f"pause({round(ms)})") if self._polls else self.rig.run(ms)

    def settled(self):
        self.run(self.settle_ms)
        return self.rig.lightness(16)

    def due(self, percent, tolerance=0):
        return pytest.approx(curve_lightness(percent, self.floor), abs=tolerance or self.tolerance)

    def assert_reports(self, output, percent, seen):
        """The status gives the curve, unless the pins miss that by 0.5 %. Then it gives what they make."""
        miss = abs(luminance(seen) / luminance(curve_lightness(percent, self.floor)) - 1)
        curve = self.due(percent, 0.001)
        # Edges are seen to the nanosecond. At 150 MHz, that is 0.016 L* of the shortest pulses here.
        made = pytest.approx(seen, abs=0.016 if self.rig.name == "pico2" else 0.01)
        if self._has_steps or (miss > 0.007 and self._knows_its_timer):
            assert lightness(output) == made
        elif miss < 0.003:
            assert lightness(output) == curve
        else:  # Too near 0.5 % to tell.
            assert lightness(output) in (curve, made)

    def outputs(self):
        edges = self.rig.panel.edges
        return {role: edges[role][-1][1] for role in edges if role not in ("sda", "scl")}


def levels_follow_the_curve_and_read_back(bl):
    assert bl.rig.lightness(5) == 0
    assert not bl.get("bl.status()['on']")
    bl.do("bl.on()")
    assert bl.get("bl.brightness") == 50
    full_ma = bl.rig.panel.model.full_scale_ma
    for percent in 0.01, 1, 7.5, 33.3, 99.9, 100, 2:
        bl.do(f"bl.set({percent})")
        seen = bl.settled()
        assert seen == bl.due(percent)
        status, agrees = bl.get(f"bl.status(), bl.brightness == {percent} == bl.status()['brightness']")
        assert agrees
        bl.assert_reports(status["output"], percent, seen)
        assert status["current_ma"] == pytest.approx(status["output"] * full_ma, 1e-3)
        assert (status["on"], status["fading"], status["fault"]) == (True, False, None)

    bl.do(f"bl.set_current({full_ma / 2})")
    assert bl.settled() == pytest.approx(lightness(0.5), abs=bl.tolerance)


def a_fade_is_even_and_a_new_command_takes_over_from_the_present_light(bl):
    board = bl.rig.board
    bl.do("bl.fade(20, 1); bl.wait()")
    bl.run(bl.settle_ms)
    start_ns = board.now_ns
    bl.do("bl.fade(100, 800)")
    assert board.now_ns - start_ns < 60 * MS
    assert bl.get("bl.brightness, bl.status()['fading']") == (100, True)
    bl.run(360)
    turn_ns = board.now_ns
    bl.do("bl.fade(10, 500); bl.wait()")
    end_ns = board.now_ns
    assert 499 <= (end_ns - turn_ns) / MS < 540

    turn = 20 + 0.1 * (turn_ns - start_ns) / MS
    for t0_ns, count, first, per_ms in (start_ns, 18, 20, 0.1), (turn_ns, 20, turn, (10 - turn) / 500):
        seen = windows(bl.rig, t0_ns, t0_ns + count * 20 * MS, 20)
        assert seen == [bl.due(first + per_ms * (10 + 20 * index), bl.lag) for index in range(count)]
    assert not bl.get("bl.status()['fading']")
    assert bl.settled() == bl.due(10)


def off_on_clear_and_close(bl):
    bl.do("bl.set(30)")
    for off, ms in ("bl.off()", 0), ("bl.set(0)", 0), ("bl.fade(0, 60)", 90), ("bl.off(20)", 50):
        bl.do(off)
        assert bl.get("bl.brightness") == 0
        bl.run(ms)
        edges = {role: len(edges) for role, edges in bl.rig.panel.edges.items()}
        assert bl.rig.lightness(20) == 0
        assert {role: len(edges) for role, edges in bl.rig.panel.edges.items()} == edges
        assert bl.outputs() == dict.fromkeys(bl.outputs(), 0) | bl.dark
        bl.do("bl.on(10); bl.wait()")
        assert bl.settled() == bl.due(30)
    bl.do("bl.clear()")
    assert bl.settled() == bl.due(30)

    bl.do("with bl: bl.fade(90, 100)\nbl.close()")
    bl.rig.run(10)
    assert bl.rig.lightness(20) == 0
    # CircuitPython can give a pin back only by letting it float, or go to its pull-up.
    released = None if bl.rig.runtime == "circuitpython" else 0
    assert bl.outputs() == dict.fromkeys(bl.outputs(), released) | bl.dark


def conform(rig, wiring):
    bl = Subject(rig, wiring)
    levels_follow_the_curve_and_read_back(bl)
    a_fade_is_even_and_a_new_command_takes_over_from_the_present_light(bl)
    off_on_clear_and_close(bl)
    rig.finish()


@pytest.mark.parametrize(("target", "wiring"), list(cases()))
def test_conformance(target, wiring):
    if target.startswith("emulated-"):
        forked(conform, booted(target), wiring)
    else:
        conform(Rig(target), wiring)
