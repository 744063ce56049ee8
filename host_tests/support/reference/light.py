"""Who decides the light: a level, the caps on it, and the holds. Times are in ms, and levels in percent.

Where the manual leaves a number open, `doubt` says by how much, and the test hands back what it saw.
"""

from dataclasses import dataclass

LOWEST = 0.01
CALLER = "caller"
"""Calls and console lines are one hand. Each input is another, or a signal."""
SIGNALS = ("steer", "follow", "ambient")
NEVER_SAVED = (*SIGNALS, "pot")
ADDS_UP_MS = 2000
SAVED_AFTER_MS = 125_000
LATE_MS = 60
"""How far from the reference's moment the firmware may act."""


@dataclass
class Ramp:
    start: float
    end: float
    began: float = 0
    ms: float = 0
    doubt: float = 0  # In `start`.

    def left(self, now):
        return min(max(self.began + self.ms - now, 0), self.ms)

    def at(self, now):
        return self.end + (self.start - self.end) * self.left(now) / (self.ms or 1)

    def doubt_at(self, now):
        early, late = now - LATE_MS, now + LATE_MS
        return abs(self.at(early) - self.at(late)) + self.doubt * self.left(early) / (self.ms or 1)


class Input:
    """What a kind of input does by itself. Its other methods are what the test does to it."""

    due = None
    """When `act` is next called."""

    def __init__(self, light):
        self.light = light

    def act(self):
        """`due` has come."""

    def heard(self, who, taught):
        """Someone has asked for a level. `taught` is true of a hand that chose it."""

    def started(self, power_up):
        """The board has been reset."""

    def kept(self):
        """What is saved with the level."""

    def restore(self, kept):
        """Take back what `kept` gave."""


class Light:
    def __init__(self, can_save):
        self.now = 0
        self.inputs = {}
        self.can_save = can_save
        self.records = [(50, {})]  # What the flash may hold. The last is on its way there.
        self.saved_by = 0
        self.last_lit = 50
        self.doubt = 0
        self._restart(50)

    def _restart(self, level):
        self.fade, self.who = Ramp(level, level), None
        self.steps, self.playing = iter(()), False
        self.holds, self.caps = set(), {}

    @property
    def level(self):
        return self.fade.end

    @property
    def busy_until(self):
        return self.fade.began + self.fade.ms

    def ask(self, who, level, ms=0, doubt=0, chosen=True):
        self.steps, self.playing = iter(()), False
        self._move(who, level, ms, doubt)
        for each in self.inputs.values():
            each.heard(who, chosen and level > 0 and who not in SIGNALS)
        if who not in NEVER_SAVED and level:
            self.save_soon()

    def _move(self, who, level, ms, doubt=0):
        self.fade = Ramp(self.fade.at(self.now), level, self.now, ms, self.fade.doubt_at(self.now))
        self.who, self.doubt, self.last_lit = who, doubt, level or self.last_lit

    def on(self, who, ms=0):
        self.ask(who, self.last_lit, ms, chosen=False)

    def toggle(self, who, ms=0):
        self.ask(who, 0, ms) if self.level else self.on(who, ms)

    def step(self, who, by, ms=0, least=LOWEST):
        adds_up = who == self.who and self.fade.left(self.now) <= ADDS_UP_MS and not self.playing
        start, doubt = (self.level, 0) if adds_up else (self.fade.at(self.now), self.fade.doubt_at(self.now))
        if by < 0 and not self.level:
            return
        if not self.level and "ambient" in self.inputs:
            self.on(who, ms)
        else:
            self.ask(who, min(max(start + by, least), 100), ms, doubt)

    def play(self, steps, repeat):
        self.ask(CALLER, *steps[0], chosen=False)
        self.steps, self.playing = iter((steps * (repeat or 10_000))[1:]), True

    def cap(self, name, percent, ms):
        before = self.caps.get(name, Ramp(100, 100))
        self.caps[name] = Ramp(before.at(self.now), percent, self.now, ms, before.doubt_at(self.now))

    def save_soon(self):
        if self.can_save:
            self.records.append((self.last_lit, {kind: each.kept() for kind, each in self.inputs.items()}))
            self.saved_by = self.busy_until + SAVED_AFTER_MS

    def soft_reset(self):
        self._restart(self.level)
        self.saved_by = max(self.saved_by, self.now + SAVED_AFTER_MS) if self.records[1:] else 0
        for each in self.inputs.values():
            each.started(power_up=False)

    def power_up(self, record):
        """With one of `records`."""
        self.records = [record]
        self.last_lit, kept = record
        self._restart(self.last_lit)
        for kind, each in self.inputs.items():
            each.restore(kept.get(kind))
        for each in self.inputs.values():
            each.started(power_up=True)

    # Time

    def _agenda(self):
        agenda = [(each.due, each.act) for each in self.inputs.values() if each.due is not None]
        return agenda + [(self.busy_until, self._next_step)] * self.playing

    def _next_step(self):
        if step := next(self.steps, None):
            self._move(CALLER, *step)
        self.playing = bool(step)

    def advance(self, now):
        while due := [each for each in self._agenda() if each[0] <= now]:
            self.now, act = min(due, key=lambda each: each[0])
            act()
        self.now = now
        if now >= self.saved_by:
            del self.records[:-1]

    def turning_points(self):
        """The moments at which the answer to a request changes."""
        ends = [self.busy_until - ADDS_UP_MS] if self.fade.ms > ADDS_UP_MS else []
        return [due for due, _ in self._agenda()] + ends

    # What must be seen

    def saw(self, level):
        """The firmware's level, once it is known to be within `doubt`."""
        if self.doubt:
            self.fade.end, self.doubt = level, 0
            self.last_lit = level or self.last_lit

    def shown(self):
        """The least and the most that the panel may show now. Under 0 is dark."""
        if self.holds or not (self.level or self.fade.left(self.now - LATE_MS)):
            return -1, -1
        ramps = [self.fade, *self.caps.values()]
        least = min(each.at(self.now) - each.doubt_at(self.now) for each in ramps)
        most = min(each.at(self.now) + each.doubt_at(self.now) for each in ramps)
        return (max(least, 0) if self.level or self.fade.left(self.now + LATE_MS) else -1), most

    def capped_by(self):
        """Each right answer: there are several in a tie, or while things move."""
        ramps = {None: self.fade} | self.caps
        most = min(each.at(self.now) + each.doubt_at(self.now) for each in ramps.values())
        return {name for name, each in ramps.items() if each.at(self.now) - each.doubt_at(self.now) <= most}
