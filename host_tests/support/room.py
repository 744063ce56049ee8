"""A backlight with the input `ambient`, in a room whose light the test sets."""

import math

import pytest

from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.models.veml7700 import Veml7700

from .light import curve_lightness, lightness
from .rig import CHIPS, MS

SENSORS = {"bh1750": Bh1750, "veml7700": Veml7700}
ANX6934 = CHIPS["anx6934"] | {"pwm_hz": 100}  # Slow pulses are cheap to simulate.


def usual_percent(lux):
    """The manual's curve: 10 at 1 lx, 50 at 100 lx and 100 at 2,000 lx, straight in log lux."""
    if lux <= 100:
        return 10 + 20 * math.log10(max(lux, 1))
    return min(50 + 50 * math.log10(lux / 100) / math.log10(20), 100)


def bus_pins(target):
    return ("GP4", "GP5") if "pico" in target else ("B9", "B8") if "nucleo" in target else ("B7", "B6")


class Room:
    """`glow` is the lux that the panel puts on the sensor at full scale. `open` makes the backlight."""

    def __init__(self, rig, sensor="bh1750", lux=100, glow=0, address=None):
        self.rig, self.board, self.glow = rig, rig.board, glow
        self.sensor = SENSORS[sensor](lux, address, self._glow)
        sda, scl = bus_pins(rig.name)
        self.options = {"sensor": sensor, "sda": sda, "scl": scl} | ({"address": address} if address else {})
        self.board.attach_i2c(sda, scl, self.sensor)

    def _glow(self, t0_ns, t1_ns):
        if not self.glow:
            return 0
        self.rig.panel.catch_up()
        model = self.rig.panel.model
        return self.glow * model.mean_ma(t0_ns, t1_ns) / model.full_scale_ma

    def open(self, chip=ANX6934, **options):
        """Light the panel, and let it reach the first reading's level."""
        self.rig.add(chip | {"inputs": {"ambient": self.options | options}})
        self.rig.do("bl.on()")
        self.run(4)
        return self

    def run(self, seconds):
        """On CircuitPython the program polls every 20 ms."""
        if self.rig.runtime != "circuitpython" or self.board.running:
            self.board.run(1000 * seconds)
            return
        end_ns = self.board.now_ns + round(1000 * seconds * MS)
        while self.board.now_ns < end_ns:
            self.board.globals["bl"].poll()
            self.board.run(min(20, max(end_ns - self.board.now_ns, 0) / MS))

    def light(self, lux):
        self.sensor.set_lux(self.board.now_ns, lux)

    def watch(self, seconds):
        """Let time pass, and return the model's L* in each tenth of a second."""
        panel, start_ns = self.rig.panel, self.board.now_ns
        self.run(seconds)
        times = range(start_ns, self.board.now_ns - 99 * MS, 100 * MS)
        return [lightness(panel.mean_ma(t, t + 100 * MS) / panel.model.full_scale_ma) for t in times]

    def assert_stays(self, percent, seconds=0.1):
        """The light does not move, and is that of this brightness to 0.3 L*."""
        seen = self.watch(seconds)
        assert max(seen) - min(seen) < 0.02
        assert seen[0] == pytest.approx(
            percent and curve_lightness(percent, self.rig.panel.plan.floor), abs=0.3
        )

    def reading(self):
        return self.rig.get("bl.status()['inputs']['ambient']")

    def inject(self, fault):
        self.sensor.inject(self.board.now_ns, fault)

    def remove(self, fault):
        self.sensor.remove(self.board.now_ns, fault)
