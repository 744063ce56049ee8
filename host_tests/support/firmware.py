"""Helpers for the tests of start-up, the console, saved settings and configurations."""

import binascii
import itertools
import json
import struct

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run

from .light import curve_lightness
from .rig import MS

SAVING_PORTS = ["pico", "blackpill", "pico-cp"]
"""CircuitPython on an STM32 has nowhere to save."""
NVM_START = 2048
_PULSED = ("pwm", "ctrl", "blink", "dc_dim")

THREE = [
    {"chip": "anx6934", "name": "left", "pins": {"pwm": 2, "en": 3}, "pwm_hz": 1000, "restore": 20},
    {"chip": "apw8739", "current_ma": 120, "pins": {"en": 6, "sda": 4, "scl": 5}, "restore": 30},
    {"chip": "ap3064", "pins": {"pwm": 14, "en": 15}, "pwm_hz": 1000, "restore": 40},
]


def record(key, sequence, percent, version=1):
    """A saved level, laid out as docs/reference/start-up.md says."""
    body = struct.pack("<2sBBIIH", b"BL", version, key, sequence, round(percent * 10_000), 0)
    return body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF))


def replace_config(rig, data):
    rig.board.files["backlight.json"] = data if isinstance(data, bytes) else json.dumps(data).encode()


def bare_shim(board="pico", runtime="micropython"):
    """A shim at its prompt, with nothing wired to it."""
    shim = dry_run.shim(board, runtime, dict.fromkeys(payload.SCRIPTS[runtime], b""))
    shim.boot()
    shim.exec("from backlight import Backlight\nfrom backlight.loading import load")
    return shim


def converse(board, data, lines=2, timeout_ms=2000):
    """Type, and return what came back by the end of that many lines."""
    board.receive()
    board.send(data)
    heard, end_ns = b"", board.now_ns + timeout_ms * MS
    while heard.count(b"\n") < lines and board.now_ns < end_ns:
        board.run(2)
        heard += board.receive()
    return heard


def typed(board, line, timeout_ms=2000):
    """The reply to a line typed at the console."""
    echo, reply, rest = converse(board, line.encode() + b"\r", 2, timeout_ms).decode().split("\r\n")
    assert (echo, rest) == (line, "")
    return reply


def say(rig, line):
    """The reply to a line: typed if the shim is serving the console, and otherwise through `command`."""
    if not rig.emulated and rig.board.running:
        return typed(rig.board, line)
    return rig.get(f"bl.command({line!r})")


def idle(rig, seconds, step_s=1):
    """Let the firmware's time pass, cheaply, on the shim."""
    for _ in range(round(seconds / step_s)):
        rig.board.skip(1000 * step_s)
        if rig.runtime == "circuitpython":
            rig.board.run(3)  # One turn of the console.


def assert_shows(rig, percent, panel=None, settle_ms=40, ms=20):
    """The model's light is that of this brightness, to half an L*."""
    panel = panel or rig.panel
    rig.run(settle_ms)
    seen = rig.lightness(ms, panel)
    if percent:
        assert seen == pytest.approx(curve_lightness(percent, panel.plan.floor), abs=0.5)
        assert seen > 0
    else:
        assert (seen, panel.edges["en"][-1][1] or 0) == (0, 0)


def brightest_ma(panel, t0_ns, t1_ns, window_ns=MS):
    """The highest mean current in any window that starts at a step between these times."""
    now_ns = panel.catch_up()
    starts = [t_ns for t_ns, ma in panel.model.trace(t0_ns, t1_ns) if ma and t_ns + window_ns <= now_ns]
    return max([panel.model.mean_ma(t_ns, t_ns + window_ns) for t_ns in starts], default=0)


def reset(rig, power=False):
    """Soft-reset, or cut the power. Returns the most milliseconds until a lit chip's EN fell, if any did.

    Either stops the pulses wherever they are. `excuse_the_pause` says what is excused for that.
    """
    if not power:
        rig.do("pass")
    lit = [panel for panel in rig.panels if "en" not in panel.edges or _is_enabled(panel)]
    start_ns = rig.board.now_ns
    (rig.board.boot if power else rig.board.soft_reset)()
    falls = []
    for panel in lit:
        changes = [t_ns for t_ns, _ in panel.edges.get("en", []) if t_ns >= start_ns]
        falls += changes[:1]
        end_ns = min([*changes, start_ns + 30 * MS])
        rig.run(max(end_ns - rig.board.now_ns, 0) / MS)
        excuse_the_pause(panel, start_ns, end_ns)
    return (max(falls) - start_ns) / MS if falls else None


def stuck_ms(rig):
    """Soft-reset. Returns the milliseconds until EN fell, or else until the last pulses started again."""
    rig.do("pass")
    start_ns = rig.board.now_ns
    fall_ms = reset(rig)
    if fall_ms is not None:
        return fall_ms
    now_ns = rig.board.now_ns
    pulsing = [pin for pin in _PULSED if any(t_ns > now_ns - 10 * MS for t_ns in _times(rig.panel, pin)[-1:])]
    return max([(_pause(rig.panel, pin, start_ns, now_ns)[1] - start_ns) / MS for pin in pulsing], default=0)


def _is_enabled(panel):
    return panel.edges["en"][-1][1] == ("en" not in panel.model.pulled_up)


def excuse(panel, rules, t0_ns=0, t1_ns=float("inf")):
    """Drop the violations so far, or between these times, of the rules whose names end so."""
    panel.catch_up()
    violations = panel.model.violations
    violations[:] = [
        each for each in violations if not (t0_ns <= each.t_ns <= t1_ns and each.rule.endswith(rules))
    ]


def excuse_the_pause(panel, t0_ns, t1_ns):
    """Excuse the one pause that a reset between these times makes in each pin's pulses, and nothing else.

    That is the pulse which it cuts short, and the period which it stretches. Each rule is excused once.
    """
    panel.catch_up()
    violations = panel.model.violations
    for pin in _PULSED:
        began_ns, _, judged_ns = _pause(panel, pin, t0_ns, t1_ns)
        for limit in "too_short", "too_slow", "duty", "low":
            last_ns = began_ns if limit == "too_short" and panel.record else judged_ns
            for each in violations:
                if each.rule == f"{pin}_{limit}" and max(began_ns, t0_ns) <= each.t_ns <= min(last_ns, t1_ns):
                    violations.remove(each)
                    break


def _times(panel, pin):
    """Of its edges. The pin "ctrl" is both of an AX7701's."""
    return sorted({t_ns for role, edges in panel.edges.items() if role.startswith(pin) for t_ns, _ in edges})


def _pause(panel, pin, t0_ns, t1_ns):
    """When the longest time with no edge began and ended, and when the period that held it was over."""
    times = _times(panel, pin)
    before = [t_ns for t_ns in times if t_ns < t0_ns][-1:] or [t0_ns]
    times = before + [t_ns for t_ns in times if t0_ns <= t_ns < t1_ns] + [t1_ns]
    lengths = [later - earlier for earlier, later in itertools.pairwise(times)]
    place = lengths.index(max(lengths))
    return times[place], times[place + 1], times[: place + 4][-1]


def assert_refusal(reply):
    assert reply.startswith("error: ") and len(reply) < 200
    assert reply.isascii() and reply.isprintable()
