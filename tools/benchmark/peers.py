"""One fade from dark to full in a second, by this firmware and by what people use instead."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from backlightctl.build import payload

from .probe import MS, Probe, largest_block, library, load

_BY_HAND = b"""
from machine import PWM, Pin, Timer
from time import ticks_diff, ticks_ms

pwm = PWM(Pin(2), freq=25000, duty_u16=0)
timer = Timer()

def step(_):
    lightness = min(ticks_diff(ticks_ms(), began) / 10, 100)
    light = ((lightness + 16) / 116) ** 3 if lightness > 8 else lightness / 903.3
    pwm.duty_u16(int(light * 65535))

def fade():
    global began
    began = ticks_ms()
    timer.init(freq=1000, callback=step)
"""


@dataclass(frozen=True)
class Contender:
    name: str
    files: Callable[[Path], payload.Files]
    make: str
    fade: str


def _compiled(peers: Path, package: str) -> payload.Files:
    """As .mpy, like this firmware. JLed 1.0.5 passes `duty=` to PWM, which the Pico rejects."""
    files = {}
    for path in sorted((peers / package).glob("*.py")):
        source = path.read_bytes().replace(b"frequency, duty=0", b"frequency, duty_u16=0")
        files[f"lib/{package}/{path.stem}.mpy"] = payload.compile_module(path.stem, source)
    if not files:
        raise SystemExit(f"{package} is not in {peers}: run make bench")
    return files


CONTENDERS = [
    Contender(
        "backlight",
        lambda _: library(),
        "from backlight import Backlight\nbl = Backlight('anx6934')",
        "bl.set(0.01)\nbl.fade(100, 1000)",
    ),
    Contender(
        "By hand",
        lambda _: {"lib/hand.mpy": payload.compile_module("hand", _BY_HAND)},
        "import hand",
        "hand.fade()",
    ),
    Contender(
        "JLed",
        lambda peers: _compiled(peers, "jled"),
        "from jled import JLed\nled = JLed(2)\ntimer = machine.Timer()",
        "led.fade_on(1000).reset()\ntimer.init(freq=1000, callback=lambda _: led.update())",
    ),
    Contender(
        "picozero",
        lambda peers: _compiled(peers, "picozero"),
        "from picozero import PWMLED\nled = PWMLED(2)",
        "led.blink(on_time=1, off_time=0, n=1, fade_in_time=1, fade_out_time=0)",
    ),
]

# Each row's title and unit.
ROWS = [
    ("Updates a second", ""),
    ("Distinct pulse widths", ""),
    ("CPU while fading", "%"),
    ("Garbage while fading", "B"),
    ("Longest freeze in a long call", "ms"),
    ("Heap held, code included", "B"),
    ("Largest free block", "B"),
]


def _longest_freeze_ms(probe: Probe, fade: str) -> float:
    """The longest time for which no pulse was wider than all before it."""
    start, end = probe.marked("sum(range(60000))", f"{fade}\ntime.sleep_ms(400)")
    probe.board.run(100)
    widest, gains = 0, []
    for t_ns, width in probe.pulses(start.t_ns - 100 * MS, probe.board.now_ns):
        if width > widest:
            widest = width
            gains.append(t_ns)
    spans = [(t0, t1) for t0, t1 in itertools.pairwise(gains) if t1 > start.t_ns and t0 < end.t_ns]
    return max(t1 - t0 for t0, t1 in spans) / MS


def measure(index: int, peers: Path, frozen: Path | None = None) -> list[float]:
    """One contender's figure for each of the rows. `frozen` is an image that has it built in."""
    contender = CONTENDERS[index]
    probe = Probe({} if frozen else contender.files(peers), frozen)
    empty = probe.heap()
    probe.board.exec(contender.make)
    # The collector is off, so that what is allocated stays to be counted.
    before = f"gc.collect()\ngc.disable()\n{contender.fade}\nheap = gc.mem_alloc()"
    start, end = probe.marked("time.sleep_ms(900)", before, "heap = gc.mem_alloc() - heap\ngc.enable()")
    held = probe.heap() - empty
    largest = largest_block(probe.board)
    seconds = (end.t_ns - start.t_ns) / 1e9
    widths = {width for _, width in probe.pulses(start.t_ns, end.t_ns)}
    probe.board.run(150)
    return [
        (end.updates - start.updates) / seconds,
        len(widths),
        load(start, end),
        int(probe.board.exec("print(heap)")),
        _longest_freeze_ms(probe, contender.fade),
        held,
        largest,
    ]
