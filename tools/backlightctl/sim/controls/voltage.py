"""A pot's wiper, or a scaler's DC level, with the noise that an ADC sees on it."""

import random

from backlightctl.sim.board import AnalogBoard

SUPPLY_V = 3.3
NOISE_V = 0.016
"""The standard deviation of each reading: 20 counts of a 12-bit ADC, as on a Pico with long wires."""


class Voltage:
    def __init__(
        self, board: AnalogBoard, pin: str, part: float = 0, noise_v: float = NOISE_V, seed: int = 0
    ) -> None:
        self._board = board
        self.noise_v = noise_v
        self._random = random.Random(seed)
        self.steps: list[tuple[int, float]] = []
        """Each setting and its time, without the noise."""
        self.turn(part)
        board.drive_analog(pin, self._sample)

    def turn(self, part: float) -> None:
        """Go to this part of the supply."""
        self.part = part
        self.steps.append((self._board.now_ns, part))

    def _sample(self) -> float:
        return self._random.gauss(self.part * SUPPLY_V, self.noise_v)
