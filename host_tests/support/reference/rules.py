"""What `thermal`, `idle` and `night` do to the light, from their pages of the manual."""

from ..light import lightness
from .light import SIGNALS, Input


class Thermal(Input):
    """The default points. A temperature of None is a broken sensor."""

    celsius, hot = 25, False

    def air(self, celsius, ms=500):
        light, self.celsius = self.light, celsius
        if celsius is not None:
            self.hot = celsius >= 95 or (self.hot and celsius > 65)
        (light.holds.add if self.hot else light.holds.discard)("thermal")
        share = 0.5 if celsius is None else min(max(1 - (celsius - 65) / 40, 0.5), 1)
        least = lightness(light.floor)
        light.cap("thermal", 100 * (lightness(share) - least) / (100 - least), ms)

    def started(self, power_up):
        self.hot &= not power_up
        self.air(self.celsius, 0)


class Idle(Input):
    DIM_MS, OFF_MS, FADE_MS = 9000, 20_000, 1000
    leeway = 400  # A hand takes its time, and near here the test's clock still jumps by 127 ms.

    def wake(self):
        self.light.caps.pop("idle", None)
        self.light.holds.discard("idle")
        self.due = self.light.now + self.DIM_MS

    def act(self):
        light = self.light
        if "idle" in light.caps:
            light.holds.add("idle")
            self.due = None
        else:
            light.cap("idle", 10, self.FADE_MS)
            light.caps["idle"].leeway = self.leeway
            self.due += self.OFF_MS - self.DIM_MS

    def heard(self, who):
        fade = self.light.fade
        stays_dimmed = "idle" in self.light.caps and fade.ms and not fade.end
        if who not in (*SIGNALS, "play", "restore") and not stays_dimmed:
            self.wake()

    def started(self, power_up):
        self.wake()


class Night(Input):
    """`other` is the level that is not in force, and `other_records` what the flash may hold for it."""

    LASTS_MS, FADE_MS = 1080, 1000
    leeway = 300
    lamps_on = is_night = False
    other, other_records = 20, (20,)

    def lamps(self, on):
        if on != self.lamps_on:
            self.lamps_on = on
            self.due = self.light.now + self.LASTS_MS if on != self.is_night else None

    def act(self):
        light = self.light
        level, self.other, self.due = self.other, light.last_lit, None
        self._swap()
        if light.level or light.playing:
            light.ask("night", level, self.FADE_MS)
            light.fade.leeway = self.leeway
        else:
            light.choose("night", level)

    def _swap(self):
        self.is_night = not self.is_night
        self.light.records, self.other_records = list(self.other_records), self.light.records

    def chosen(self, is_new):
        """A save of either level takes the other with it, whoever chose that."""
        if self.light.can_save:
            self.light.records.append(self.light.last_lit)

    def lose_power(self):
        """The first light is that of the lamps as they are."""
        self.due = None
        if self.lamps_on != self.is_night:
            self._swap()

    def recall(self, other):
        """A reset brings the other level back from the flash."""
        assert min(abs(other - each) for each in self.other_records) < 1e-3, (other, self.other_records)
        self.other = other
