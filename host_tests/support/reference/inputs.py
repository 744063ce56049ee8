"""What each kind of input does to the light, from its page of the manual."""

import math

from ..light import lightness
from .light import LOWEST, NEVER_SAVED, SIGNALS, Input

STEP_MS, TOGGLE_MS = 100, 200


class Encoder(Input):
    def turn(self, clicks):
        if not self.light.click_wakes():
            self.light.step("encoder", 2 * clicks, STEP_MS)

    def push(self):
        if not self.light.click_wakes():
            self.light.toggle("encoder", TOGGLE_MS)


class Buttons(Input):
    def press(self, button):
        if self.light.click_wakes():
            return
        if button == "power":
            self.light.toggle("buttons", TOGGLE_MS)
        else:
            self.light.step("buttons", 5 if button == "up" else -5, STEP_MS)


def leads(light, power_up):
    """Whether a pot or a scaler gives the first light.

    A soft reset keeps only whether the level is one that is saved. Any other goes to a lone pot or scaler.
    """
    alone = len({"pot", "follow"} & set(light.inputs)) == 1
    if power_up:
        light.off("restore")
    return power_up or (alone and light.level and light.lit_by in NEVER_SAVED)


class Pot(Input):
    position = 0.4

    def turn(self, position):
        self.position = position
        level = min(max(100 * (position - 0.02) / 0.96, LOWEST), 100)
        if level != self.light.level or self.light.playing:  # Otherwise a fade that is heading there goes on.
            self.light.ask("pot", level, doubt=0.75)

    def started(self, power_up):
        if leads(self.light, power_up):
            self.turn(self.position)


class Ddc(Input):
    switched_off = False

    def brightness(self, value):
        level = max(value, LOWEST)
        if not self.switched_off:
            self.light.ask("ddc", level, 150)
        elif level != self.light.last_lit:
            self.light.choose("ddc", level)

    def power(self, on):
        level = self.light.level or self.light.last_lit
        if level != self.light.last_lit:  # In a sequence, the computer was shown the step's level.
            self.light.choose("ddc", level)
        self.light.ask("ddc", on * level, 150)
        self.switched_off = not on

    def heard(self, who):
        self.switched_off &= who == "ddc"

    def started(self, power_up):
        self.switched_off = False


class Follow(Input):
    STOPPED_MS = 500
    duty = obeyed = 0.3
    enabled = True

    def enable(self, enabled):
        self.enabled = enabled
        (self.light.holds.discard if enabled else self.light.holds.add)("follow")

    def signal(self, duty):
        self.duty, self.due = duty, None
        if duty in (0, 1) and self.light.who != "follow":
            self.due = self.light.now + self.STOPPED_MS
        elif duty != self.obeyed:
            self._obey()

    def act(self):
        self.due = None
        if self.duty != self.obeyed and (self.duty or self.light.level):
            self._obey()

    def heard(self, who):
        """A move is counted from where the signal stood when another took the light."""
        if who != "follow":
            self.obeyed, self.due = self.duty, None

    def _obey(self):
        self.obeyed, least = self.duty, lightness(self.light.floor)
        level = max(100 * (lightness(self.duty) - least) / (100 - least), LOWEST)
        if (self.duty and level) != self.light.level or self.light.playing:
            self.light.ask("follow", self.duty and level, doubt=0.3 * bool(self.duty))
        self.light.who = "follow"

    def started(self, power_up):
        self.obeyed, self.due = self.duty, None
        self.enable(self.enabled)
        if "pot" not in self.light.inputs and leads(self.light, power_up):
            self._obey()


class Ambient(Input):
    """The test's rooms differ by more than the 10 and 20 % that are ignored."""

    FADE_MS = 2000
    READING_MS = 300
    """A level that is replaced sooner may not be learnt."""
    STILL_MS = 900
    MOST_STRETCH = 2
    leeway = 600  # It reads four times a second, and a reading is up to 180 ms old.
    lux = accepted = 100
    shown, still_from = None, 0
    correction = saved = None  # A lux, and the level that a hand chose there.

    @staticmethod
    def plain(lux):
        if lux <= 100:
            return 10 + 20 * math.log10(max(lux, 1))
        return min(50 + 50 * math.log(lux / 100, 20), 100)

    def wanted(self):
        """The level and its doubt. A bent curve still rises, and at most twice as steeply."""
        if not self.correction:
            return self.plain(self.lux), 0.5
        lux, level = self.correction
        furthest = level + self.MOST_STRETCH * (self.plain(self.lux) - self.plain(lux))
        furthest = min(max(furthest, LOWEST), 100)
        return (level + furthest) / 2, abs(level - furthest) / 2 + 0.5

    def room(self, lux):
        if lux != self.lux:
            way = (lux > self.accepted) - (lux < self.accepted)
            if way != (self.lux > self.accepted) - (self.lux < self.accepted):
                self.due = self.light.now + (4000 if way > 0 else 8000) if way else None
            self.lux = lux

    def look(self):
        """In the dark, a change counts at once. In the light, the panel must first be still."""
        light = self.light
        shown = light.shown()
        if shown != self.shown:
            self.shown, self.still_from = shown, light.now
        if self.due and light.is_dark and not light.playing:
            self.due = min(self.due, max(light.now, light.busy_until))

    def act(self):
        light = self.light
        moving_until = max(light.busy_until, self.still_from)
        ready = light.busy_until if light.is_dark else moving_until + self.STILL_MS
        if light.playing or ready > light.now:
            self.due = max(ready, light.now + 1)
            return
        self.accepted, self.due = self.lux, None
        level, doubt = self.wanted()
        if light.level:
            light.ask("ambient", level, 0 if light.is_dark else self.FADE_MS, doubt)
            light.fade.leeway = self.leeway
        else:
            light.choose("ambient", level)
            light.doubt = doubt

    def chosen(self, is_new=True):
        """Whatever moved last wins, but only a hand teaches. It may insist on a level as the room changes."""
        light = self.light
        by_hand = light.lit_by not in SIGNALS
        if is_new or (by_hand and self.lux != self.accepted):
            self.accepted, self.due = self.lux, None
            if by_hand:
                self.correction = self.lux, light.last_lit
                light.unsure_until = light.now + self.READING_MS
            if light.can_save and light.lit_by not in NEVER_SAVED:
                self.saved = self.correction

    def saw(self, last_lit):
        if self.light.lit_by not in SIGNALS:
            self.chosen()

    def started(self, power_up):
        self.accepted, self.due, self.still_from = self.lux, self.light.now + 250, self.light.now
        self.correction = self.saved
        if self.light.lit_by == "pot" or self.light.lit_by not in NEVER_SAVED:
            self.chosen()
