"""What each kind of input does to the light, from its page of the manual."""

import math

from ..light import lightness
from .light import LOWEST, Input


class Encoder(Input):
    def turn(self, clicks):
        self.light.step("encoder", 2 * clicks)

    def push(self):
        self.light.toggle("encoder")


class Buttons(Input):
    def press(self, button):
        if button == "power":
            self.light.toggle("buttons")
        else:
            self.light.step("buttons", 5 if button == "up" else -5)


class Pot(Input):
    position = 0.4

    def turn(self, position, chosen=True):
        self.position = position
        level = min(max(100 * (position - 0.02) / 0.96, LOWEST), 100)
        self.light.ask("pot", level, doubt=0.75, chosen=chosen)

    def started(self, power_up):
        if power_up:
            self.turn(self.position, chosen=False)


class Ddc(Input):
    switched_off = False

    def brightness(self, value):
        if self.switched_off:
            self.light.last_lit = max(value, LOWEST)
        else:
            self.light.ask("ddc", max(value, LOWEST), 150)

    def power(self, on):
        self.light.on("ddc") if on else self.light.ask("ddc", 0)
        self.switched_off = not on

    def heard(self, who, taught):
        self.switched_off &= not self.light.level

    def started(self, power_up):
        self.switched_off = False


class Follow(Input):
    STOPPED_MS = 500
    duty = obeyed = 0.3
    enabled = True
    floor = 0.0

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

    def _obey(self):
        self.obeyed, least = self.duty, lightness(self.floor)
        level = max(100 * (lightness(self.duty) - least) / (100 - least), LOWEST)
        self.light.ask("follow", self.duty and level, doubt=0.3 * bool(self.duty))

    def started(self, power_up):
        self.obeyed, self.due = self.duty, None
        self.enable(self.enabled)
        if power_up:
            self._obey()


class Ambient(Input):
    """The test's rooms differ by more than the 10 and 20 % that are ignored."""

    FADE_MS = 2000
    MOST_STRETCH = 2
    lux = accepted = 100
    correction = None  # A lux, and the level that a hand chose there.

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
        self.lux = lux
        self.due = None if lux == self.accepted else self.light.now + (4000 if lux > self.accepted else 8000)

    def act(self, ms=FADE_MS):
        light = self.light
        if light.playing or (light.busy_until > light.now and light.who != "ambient"):
            self.due = light.busy_until + 1
            return
        self.accepted, self.due = self.lux, None
        level, doubt = self.wanted()
        if light.level:
            light.ask("ambient", level, ms, doubt)
        else:
            light.last_lit, light.doubt = level, doubt

    def heard(self, who, taught):
        if taught:
            self.correction, self.accepted, self.due = (self.lux, self.light.level), self.lux, None

    def started(self, power_up):
        self.act(0)

    def kept(self):
        return self.correction

    def restore(self, kept):
        self.correction = kept
