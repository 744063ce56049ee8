"""Inputs for the dimming cores, and a way to run them wherever a core lives."""

import functools
import random
from array import array

from backlightctl.build import payload

from .firmware import bare_shim

FIELDS = [
    *["level", "step", "carry", "shortest", "count", "lead", "loop", "goal", "left", "blocks", "position"],
    *["stride", "extra", "error", "due_us", "block_us", "ceiling", "gain", "low", "high", "final"],
]
EDGES = [0, 1, -1, 0x3FFF, 0x4000, 0xFFFF, 0x10000, 2**30 - 1, 2**30, -(2**30), 2**31 - 1, -(2**31)]
WIDTHS = 96
FILLER = 0xABCD

# Each case is (function, state, knots or None, now). A result is (returned, state, widths).
RUNNER = f"""
from array import array
def run(core, case, lock=None):
    name, state, knots, now = case
    function, state = getattr(core, name), array("i", state)
    buffer = array("i", knots) if knots else array("H", [{FILLER}] * {WIDTHS})
    if lock:
        lock.heap_lock()
    returned = function(state, buffer, now) if knots else function(state, buffer)
    if lock:
        lock.heap_unlock()
    return returned, list(state), list(buffer)
"""
_namespace = {}
exec(RUNNER, _namespace)
run = _namespace["run"]


def source(name):
    return (payload.ROOT / f"lib/backlight/dimming/{name}.py").read_text()


@functools.cache
def plain():
    return bare_shim().eval("load('dimming.plain')")


def state(**values):
    return array("i", [values.get(field, 0) for field in FIELDS])


def named(words):
    return dict(zip(FIELDS, words, strict=True))


def render_case(rng, edges):
    """Levels as a fade makes them, or with `edges` any 32 bits at all."""
    count = rng.randint(1, 64)
    if edges:
        words = [rng.choice([*EDGES, rng.randint(-(2**31), 2**31 - 1)]) for _ in range(4)]
    else:
        top = rng.choice([64, 5000, 50_000]) << 14
        level, goal, shortest = rng.randint(0, top), rng.randint(0, top), rng.randint(0, 5000)
        words = [level, int((goal - level) / count), rng.randint(0, shortest << 14), shortest]
    values = dict(zip(FIELDS, words, strict=False))
    return "render", list(state(**values, count=count, lead=rng.randint(0, 32))), None, 0


def repeat_case(rng, edges):
    shortest = rng.choice([1, 63, 5000]) if edges else rng.randint(1, 5000)
    least = -(-(shortest << 14) // 90)
    around = (shortest << 14) // rng.randint(1, 80) + rng.randint(-1, 1)
    goal = rng.choice([least, around, 50_000 << 14]) if edges else rng.randint(least, 2 * shortest << 14)
    return "repeat", list(state(shortest=shortest, goal=goal, loop=rng.randint(1, 90))), None, 0


def plan_case(rng, edges):
    """A fade between two points of a table of three segments, part-way through and perhaps late."""

    def pick(low, high):
        return rng.choice([low, high, rng.randint(low, high)]) if edges else rng.randint(low, high)

    knots = sorted(pick(0, 1 << 24) for _ in range(5))
    blocks = pick(1, rng.choice([50, 86_400_000]))
    start, end = pick(0, 3 << 16), pick(0, 3 << 16)
    stride, extra = divmod(end - start, blocks)
    done = pick(0, blocks)
    period, steps = pick(1000, 50_000), rng.choice([1, 15])
    low, high = sorted(pick(0, period << 14) for _ in range(2))
    due_us, block_us = pick(0, 2**28 - 1), pick(1000, 21_000)
    words = state(
        **{"count": pick(1, 300), "goal": pick(low, high), "left": blocks - done, "blocks": blocks},
        **{"position": start + (end - start) * done // blocks, "stride": stride, "extra": extra},
        **{"error": extra * done % blocks, "due_us": due_us, "block_us": block_us},
        **{"ceiling": (1 << 24) // steps, "gain": period * steps, "low": low, "high": high},
        final=pick(low, high),
    )
    return "plan", list(words), knots, (due_us + pick(-30_000, 400_000) + (pick(0, 3) << 28)) % 2**30


MAKERS = [render_case, repeat_case, plan_case]


def cases(count, edges):
    rng = random.Random(count + edges)
    return [MAKERS[index % 3](rng, edges) for index in range(count)]
