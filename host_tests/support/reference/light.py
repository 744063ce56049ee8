"""Who decides the light: a level, the caps on it, and the holds. Times are in ms, and levels in percent.

Where the manual leaves a number open, `doubt` says by how much, and the test hands back what it saw.
"""

from dataclasses import dataclass

LOWEST = 0.01
CALLER = "caller"
"""Calls and console lines are one hand. Each input is another, or a signal."""
SIGNALS = ("steer", "follow", "ambient", "night")
NEVER_SAVED = (*SIGNALS, "pot", "play", "restore")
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
    leeway: float = LATE_MS  # In `began`.

    def left(self, now):
        return min(max(self.began + self.ms - now, 0), self.ms)

    def at(self, now):
        return self.end + (self.start - self.end) * self.left(now) / (self.ms or 1)

    def doubt_at(self, now):
        early, late = now - self.leeway, now + self.leeway
        return abs(self.at(early) - self.at(late)) + self.doubt * self.left(early) / (self.ms or 1)


class Input:
    """What a kind of input does by itself. Its other methods are what the test does to it."""

    due = None
    """When `act` is next called."""
    leeway = 150
    """How far from then the firmware may do it."""

    def __init__(self, light):
        self.light = light

    def act(self):
        """`due` has come."""

    def look(self):
        """Time is about to pass."""

    def heard(self, who):
        """Someone has asked for a level."""

    def chosen(self, is_new):
        """`lit_by` has chosen `last_lit`."""

    def saw(self, last_lit):
        """A doubt has been settled."""

    def started(self, power_up):
        """The board has been reset."""


class Light:
    def __init__(self, can_save, floor):
        self.now = self.unsure_until = 0
        self.floor = floor
        self.inputs = {}
        self.can_save = can_save
        self.records = [50]  # What the flash may hold. The last is on its way there.
        self.saved_by = 0
        self.writes_until = 0
        """The flash may be written only after a hand has chosen a level, and until this time."""
        self.last_lit, self.lit_by = 50, "restore"
        self.before_playing = 0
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

    @property
    def ramps(self):
        return [self.fade, *self.caps.values()]

    @property
    def is_moving_fast(self):
        return self.playing or any(each.ms <= 5000 and each.left(self.now) for each in self.ramps)

    @property
    def is_dark(self):
        return bool(self.holds) or not (self.level or self.fade.left(self.now))

    def ask(self, who, level, ms=0, doubt=0):
        is_return = level == self.last_lit and not (self.level or self.playing)
        self.steps, self.playing = iter(()), False
        self._move(who, level, ms, doubt)
        if level and not is_return:
            self.choose(who, level)

    def choose(self, who, level):
        """Make this the level that `on` returns to."""
        is_new, self.last_lit, self.lit_by = level != self.last_lit, level, who
        for each in self.inputs.values():
            each.chosen(is_new)
        self.saved_by = self.busy_until + SAVED_AFTER_MS
        if self.can_save and who not in NEVER_SAVED:
            self.records.append(level)
            self.writes_until = max(self.writes_until, self.saved_by)

    def _move(self, who, level, ms, doubt=0):
        start = self.fade.at(self.now)
        self.fade = Ramp(
            start, level, self.now, ms * (start != level), self.fade.doubt_at(self.now) + self.doubt
        )
        self.who, self.doubt = who, doubt
        if self.now < self.writes_until:  # A save waits for a fade to end.
            self.writes_until = max(self.writes_until, self.busy_until + SAVED_AFTER_MS)
        for each in self.inputs.values():
            each.heard(who)

    def on(self, who, ms=0):
        self.ask(who, self.last_lit, ms)

    def off(self, who, ms=0):
        self.ask(who, 0, ms)

    def toggle(self, who, ms=0):
        self.off(who, ms) if self.level or self.playing else self.on(who, ms)

    def step(self, who, by, ms=0, to_off=False):
        adds_up = who == self.who and self.fade.left(self.now) <= ADDS_UP_MS
        start, doubt = (self.level, 0) if adds_up else (self.fade.at(self.now), self.fade.doubt_at(self.now))
        if by < 0 and not (self.level or self.playing):
            return
        if not start and by > 0 and "ambient" in self.inputs:
            self.on(who, ms)
        else:
            self.ask(who, min(max(start + by, 0 if to_off else LOWEST), 100), ms, doubt + self.doubt)

    def play(self, steps, repeat):
        """Only the level at which it ends is remembered."""
        self.before_playing = self.before_playing if self.playing else self.level
        self.steps, self.playing = iter(steps * repeat), True
        self.wake()
        self._next_step()

    def wake(self):
        if "idle" in self.inputs:
            self.inputs["idle"].wake()

    def click_wakes(self):
        """Whether a click or a push does only that."""
        wakes = "idle" in self.holds and (self.level or self.playing)
        if wakes:
            self.wake()
        return wakes

    def cap(self, name, percent, ms):
        before = self.caps.get(name, Ramp(100, 100))
        start = min(before.at(self.now), max(self.fade.at(self.now), percent))
        doubt = before.doubt_at(self.now) + self.fade.doubt_at(self.now)
        self.caps[name] = Ramp(start, percent, self.now, ms, doubt)

    def soft_reset(self):
        self._restart(self.before_playing if self.playing else self.level)
        self.lit_by = "restore" if self.lit_by in NEVER_SAVED else CALLER
        self.saved_by = self.now + SAVED_AFTER_MS
        if self.lit_by == CALLER:
            self.writes_until = max(self.writes_until, self.saved_by)
        for each in self.inputs.values():
            each.started(power_up=False)

    def power_up(self, level):
        """With the level that the flash held."""
        self.records, self.last_lit, self.lit_by = [level], level, "restore"
        self._restart(level)
        for each in self.inputs.values():
            each.started(power_up=True)

    # Time

    def _agenda(self):
        agenda = [(each.due, each.leeway, each.act) for each in self.inputs.values() if each.due is not None]
        return agenda + [(self.busy_until, LATE_MS, self._next_step)] * self.playing

    def _next_step(self):
        if step := next(self.steps, None):
            self._move("play", *step)
            self.fade.ms = step[1]
        else:
            self.ask("play", self.level)

    def advance(self, now):
        for each in self.inputs.values():
            each.look()
        while due := [each for each in self._agenda() if each[0] <= now]:
            self.now, leeway, act = min(due, key=lambda each: each[0])
            self.unsure_until = max(self.unsure_until, self.now + leeway)
            act()
        self.now = now
        if now >= self.saved_by and self.lit_by not in NEVER_SAVED:
            del self.records[:-1]

    def turning_points(self):
        """The moments at which the answer to a request changes, each with its leeway."""
        ends = [(self.busy_until - ADDS_UP_MS, LATE_MS)] if self.fade.ms > ADDS_UP_MS else []
        return [each[:2] for each in self._agenda()] + ends

    # What must be seen

    def saw(self, level, last_lit):
        """The firmware's level, once it is known to be within `doubt`."""
        if self.doubt:
            self.records = [last_lit if each == self.last_lit else each for each in self.records]
            self.fade.end, self.last_lit, self.doubt = level, last_lit, 0
            for each in self.inputs.values():
                each.saw(last_lit)

    def shown(self):
        """The least and the most that the panel may show now. Under 0 is dark."""
        if self.holds or not (self.level or (self.fade.start and self.fade.left(self.now - LATE_MS))):
            return -1, -1
        ramps = self.ramps
        least = min(each.at(self.now) - each.doubt_at(self.now) for each in ramps)
        most = min(each.at(self.now) + each.doubt_at(self.now) for each in ramps)
        return (max(least, 0) if self.level or self.fade.left(self.now + LATE_MS) else -1), most

    def capped_by(self):
        """Each right answer: there are several in a tie, or while things move."""
        ramps = {None: self.fade} | self.caps
        most = min(each.at(self.now) + each.doubt_at(self.now) for each in ramps.values())
        return {name for name, each in ramps.items() if each.at(self.now) - each.doubt_at(self.now) <= most}
