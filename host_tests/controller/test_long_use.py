"""A week of use on the shim, and 10,000 commands on the official MicroPython."""

import itertools
import random

import pytest

from support.firmware import assert_refusal, assert_shows, reset, say, stuck_ms
from support.rig import CHIPS, MS, PORTS

WEEK_MS = 7 * 86_400_000
EVENTS = 120
FAULTS = ["power_loss", "over_voltage", "all_strings_open"]


class Week:
    """Does things to a board at random, and keeps its own account of what the level must be."""

    def __init__(self, rig, seed):
        self.rig, self.chance = rig, random.Random(seed)
        self.level = self.last_lit = 50
        self.could_be_saved = {50}
        self.skipped_ms = 0
        self.automatic_ms = []
        self.noted = 0
        self.fade = 50, 0, 0  # The level that it starts from, when it starts, and how long it takes.

    @property
    def now_ms(self):
        return self.skipped_ms + self.rig.board.now_ns / MS

    def left_ms(self):
        _, began_ms, ms = self.fade
        return max(began_ms + ms - self.now_ms, 0)

    def present(self):
        start, _, ms = self.fade
        return self.level + (start - self.level) * self.left_ms() / (ms or 1)

    def expect(self, level, ms=0):
        self.fade = self.present(), self.now_ms, ms
        self.level, self.last_lit = level, level or self.last_lit
        self.could_be_saved.add(self.last_lit)

    def command(self):
        level = self.chance.choice([0.01, 100, self.chance.randint(1, 9999) / 100])
        ms = self.chance.choice([0, 30, 2000, 600_000])
        line, level, ms = self.chance.choice(
            [
                (f"set {level}", level, 0),
                (f"fade {level} {ms}", level, ms),
                (f"off {ms}", 0, ms),
                (f"on {ms}", self.last_lit, ms),
                ("set +10%", min(round(self.level + 10, 4), 100), 0),
                ("clear", self.level, 0),
            ]
        )
        reply = say(self.rig, line)
        if "+" in line and self.left_ms() > 2000:  # In a long fade, a step counts from the present light.
            level = float(reply[3:])
            assert level == pytest.approx(min(self.present() + 10, 100), abs=0.5)
        assert reply == f"ok {level:g}"
        if line != "clear":
            self.expect(level, ms)

    def typo(self):
        assert_refusal(say(self.rig, self.chance.choice(["set 400", "fade 4", "sat 4", "set nan"])))

    def fault(self):
        fault = self.chance.choice(FAULTS)
        self.rig.panel.inject(fault)
        self.rig.run(self.chance.uniform(1, 30))
        self.rig.panel.remove(fault)
        self.rig.run(2)
        assert say(self.rig, "clear") == f"ok {self.level:g}"

    def soft_reset(self):
        if self.rig.runtime == "micropython":
            assert stuck_ms(self.rig) <= 20
            self.expect(self.level)
            assert_shows(self.rig, self.level, settle_ms=30, ms=10)

    def power_cut(self):
        reset(self.rig, power=True)
        level = float(say(self.rig, "get")[3:])
        assert level in self.could_be_saved
        self.could_be_saved = set()
        self.expect(level)
        self.automatic_ms.clear()

    def wait(self, ms):
        board = self.rig.board
        for stride_ms in [min(ms, 7000), max(ms - 7000, 0)]:
            board.skip(stride_ms)
            board.run(3)
            self.skipped_ms += stride_ms
            self.automatic_ms += [self.now_ms] * (len(board.writes) - self.noted)
            self.noted = len(board.writes)

    def rest(self, ms):
        """Long enough for any fade to end, and for the level to be saved."""
        self.wait(ms)
        assert_shows(self.rig, self.level, settle_ms=30, ms=10)
        has_nvm = self.rig.runtime == "micropython" or self.rig.name == "pico"
        self.could_be_saved = {self.last_lit if has_nvm else 50}
        self.automatic_ms.clear()

    def live(self):
        kinds = [self.command] * 6 + [self.typo, self.fault, self.fault, self.soft_reset, self.power_cut]
        for count in range(1, EVENTS + 1):
            self.chance.choice(kinds)()
            assert say(self.rig, "get") == f"ok {self.level:g}"
            self.wait(self.chance.choice([0, 40, 9000, 30_000]))
            # A write is noted up to 23 s after it was made.
            assert all(later - earlier > 37_000 for earlier, later in itertools.pairwise(self.automatic_ms))
            if count % 10 == 0:
                self.rest(WEEK_MS * 10 / EVENTS)


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_week(make_rig, target, chip):
    # The ticks wrap 20 s after each power-up.
    rig = make_rig(target, CHIPS[chip], ticks_ms=2**30 - 20_000)
    week = Week(rig, target + chip)
    week.live()
    assert week.skipped_ms >= WEEK_MS
    assert not any(write.in_callback for write in rig.board.writes)


@pytest.mark.slow
@pytest.mark.emulated
@pytest.mark.parametrize("count", [600, pytest.param(10_000, marks=pytest.mark.soak)])
def test_many_commands_leave_the_heap_as_it_was(make_rig, count):
    rig = make_rig("emulated-blackpill", CHIPS["ap3064"] | {"pwm_hz": 1000})
    rig.do("""import gc
LINES = "set {}", "fade {} 50", "get", "set {}%-", "x{} 1", "set {}.5k", "on", "set {}mA", "get {}", "1 get"
def free_after(count):
    for index in range(count):
        bl.command(("status", "off")[index & 1] if index % 101 == 0 else LINES[index % 10].format(index % 97))
    bl.set(50)
    gc.collect()
    return gc.mem_free()""")
    before, after = rig.get(f"[free_after(count) for count in (300, 300, {count})][1:]")
    print(f"free heap: {before} before, {after} after")
    assert after == before
