"""A rig with a scaler or a pot on its backlight's inputs."""

import functools
import itertools

from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.voltage import Voltage

from .light import lightness, pulses
from .rig import MS, Rig

ANX = {"chip": "anx6934", "riset_ohm": 61_450}
CHEAP = ANX | {"pwm_hz": 2000}
"""Twelve times fewer edges to simulate."""
BACKGROUND = ["pico", "pico2", "blackpill"]
EVERY_PORT = [*BACKGROUND, "pico-cp", "blackpill-cp"]

_PINS = {
    "pico": {"pwm": "GP17", "en": "GP16", "adj": "GP26"},
    "blackpill": {"pwm": "B6", "en": "B13", "adj": "A2"},
    "pyboard": {"pwm": "A1", "en": "B13", "adj": "C0"},
    "nucleo": {"pwm": "C7", "en": "B13", "adj": "C0"},
}


def pin(rig, role):
    return _PINS[rig.name.removesuffix("2")][role]


def option(rig, role):
    """The pin as a configuration names it. On a Nucleo, "A1" alone would be a header's name."""
    return pin(rig, role) if rig.name.startswith("pico") else "P" + pin(rig, role)


def follow(rig, *roles, chip=CHEAP, duty=0.5, hz=200, enabled=1, **options):
    """Wire a scaler and make `bl`. Returns each role's source."""
    sources = []
    for role in roles:
        if role == "pwm":
            sources.append(Pwm(rig.board, pin(rig, role), record=False))
            sources[-1].play(duty, hz)
        elif role == "adj":
            sources.append(Voltage(rig.board, pin(rig, role), duty))
        else:
            sources.append(Wire(rig.board, pin(rig, role), enabled))
    rig.add(chip | {"inputs": {"follow": {role: option(rig, role) for role in roles} | options}})
    return sources if roles[1:] else sources[0]


def scaled(make_rig, target, chip=CHEAP):
    """A rig with a scaler's PWM and its enable. An emulated Pico starts once, from a file, with `ANX`."""
    if not target.startswith("emulated-"):
        rig = make_rig(target)
        return rig, *follow(rig, "pwm", "en", chip=chip)
    rig, pwm, enable = _started(target)
    pwm.play(0.5, 200, jitter=0)
    enable.put(1)
    make_rig.rigs.append(rig)
    return rig, pwm, enable


@functools.cache
def _started(target):
    rig = Rig(target, ANX | {"inputs": {"follow": {"pwm": 17, "en": 16}}})
    return rig, Pwm(rig.board, "GP17", record=False), Wire(rig.board, "GP16", 1)


def run(rig, ms):
    """On the emulated CircuitPython too, time passes with polls."""
    if rig.emulated and rig.runtime == "circuitpython":
        rig.do(f"import time\nend = time.monotonic() + {ms / 1000}\nwhile time.monotonic() < end: bl.poll()")
    else:
        rig.run(ms)


def error_after(rig, light, ms=150):
    """How many L* the panel is from this light, starting so long from now."""
    run(rig, ms)
    return abs(rig.lightness(8) - lightness(light))


def assert_still(rig, ms):
    """No request is made, and the widths at the pin differ by no more than dithering's one count."""
    changes, start_ns = rig.get("bl.changes"), rig.board.now_ns
    run(rig, ms)
    widths = [width for _, width in pulses(rig.panel.edges["pwm"], start_ns)]
    assert rig.get("bl.changes") == changes
    assert max(widths, default=0) - min(widths, default=0) <= 22


def dark_after_ms(rig, t_ns):
    """How long after that time the LEDs last carried current."""
    steps = rig.panel.model.trace(t_ns, rig.panel.catch_up())
    assert steps[-1][1] == 0
    return max([later - t_ns for (_, ma), (later, _) in itertools.pairwise(steps) if ma], default=0) / MS
