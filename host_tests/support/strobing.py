"""What the tests of the strobe and the frame lock share."""

import bisect
import itertools

from backlightctl.sim.controls.vsync import Vsync

from .light import lightness
from .rig import MS

LOCK_MS = 1000
_VSYNC_PINS = {"pico": 9, "pico2": 9, "blackpill": "B6", "pyboard": "B6", "nucleo": "PB6"}
_ROLES = {"pwm": (2, "A1"), "en": (3, "B10"), "ctrl0": (6, "B0"), "ctrl1": (7, "B1"), "blink": (8, "C7")}


def wired(target, options, roles=("pwm", "en")):
    """These options, with those roles and `vsync` on pins that the board has."""
    board = target.removeprefix("emulated-").removesuffix("-cp").partition("@")[0]
    pins = {role: _ROLES[role]["pico" not in board] for role in roles}
    if board == "blackpill":
        pins |= {role: pin for role, pin in (("pwm", "A8"), ("blink", "B0")) if role in pins}
    elif board == "nucleo":
        pins = {role: "P" + pin for role, pin in pins.items()}
    return options | {"pins": pins | {"vsync": _VSYNC_PINS[board]}}


def fed(make_rig, target, options, percent=100, roles=("pwm", "en")):
    """A lit backlight that the user is about to strobe, and the source of its VSYNC."""
    rig = make_rig(target)
    rig.add(wired(target, options, roles)).model.allow("strobe")
    rig.do(f"bl.set({percent})")
    return rig, Vsync(rig.board, rig.panel.plan.pins["vsync"])


def flashes(rig, since_ns):
    """The start and the length of each whole pulse of LED current since then."""
    steps = rig.panel.model.trace(since_ns, rig.panel.catch_up())
    found, start_ns = [], None
    for (_, before), (t_ns, ma) in itertools.pairwise(steps):
        if ma and not before:
            start_ns = t_ns
        elif not ma and start_ns:
            found.append((start_ns, t_ns - start_ns))
    return found


def mean_light(rig, ms):
    """Let time pass, and return the mean over whole periods, as a part of full scale."""
    start_ns = rig.board.now_ns
    rig.run(ms)
    seen, model = flashes(rig, start_ns), rig.panel.model
    span = (seen[0][0], seen[-1][0]) if seen[1:] else (start_ns, rig.board.now_ns)
    return model.mean_ma(*span) / model.full_scale_ma


def worst_start_ns(rig, vsync, since_ns, delay_ms):
    """Each frame since then has one flash, and there is no other. Returns the worst start's error."""
    starts = [start for start, _ in flashes(rig, since_ns)]
    due = [t_ns + round(delay_ms * MS) for t_ns in vsync.frames]
    due = [t_ns for t_ns in due if starts[0] - MS < t_ns < starts[-1] + MS]
    assert len(starts) == len(due) >= 3
    return max(abs(start - t_ns) for start, t_ns in zip(starts, due, strict=True))


def lightness_range(rig, since_ns):
    """The least and the most L* of the windows that run from a pulse to the first one 100 ms later."""
    starts, model = [start for start, _ in flashes(rig, since_ns)], rig.panel.model
    found, next_ns = [], 0
    for start in starts:
        end = bisect.bisect_left(starts, start + 100 * MS)
        if start >= next_ns and end < len(starts):
            found.append(lightness(model.mean_ma(start, starts[end]) / model.full_scale_ma))
            next_ns = start + 3 * MS
    return min(found), max(found)
