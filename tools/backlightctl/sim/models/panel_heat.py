"""A panel that its own LEDs warm."""

import math
from dataclasses import dataclass


@dataclass
class PanelHeat:
    """One thermal mass behind one thermal resistance. The heat is in proportion to the mean LED current."""

    rise_c: float = 0
    """How far over the air it settles at full current."""
    lag_s: float = 60
    over_air_c: float = 0

    def advance(self, seconds: float, share: float) -> None:
        """That long has passed, at this part of the full current."""
        settled_c = self.rise_c * share
        self.over_air_c = settled_c + (self.over_air_c - settled_c) * math.exp(-seconds / self.lag_s)
