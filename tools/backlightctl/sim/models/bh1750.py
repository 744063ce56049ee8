"""ROHM BH1750: a light sensor with one-byte commands, and a count that is read high byte first."""

from .light_sensor import LightSensor

POWER_DOWN, POWER_ON, RESET = 0x00, 0x01, 0x07
CONTINUOUS, ONCE = 0x10, 0x20
FINE, FINER, COARSE = 0, 1, 3
COUNTS_PER_LUX = 1.2
USUAL_TIME = 69
"""The measurement time register, which scales both the time and the count."""


class Bh1750(LightSensor):
    """Conversions take their longest: 180 ms, or 24 ms in steps of four counts.

    A measurement command also wakes it, and starts a conversion afresh. Until that ends, a read gives the
    count from before.
    """

    ADDRESSES = (0x23, 0x5C)

    def _power_up(self) -> None:
        super()._power_up()
        self._awake = False
        self._mode, self._resolution, self._time = CONTINUOUS, FINE, USUAL_TIME

    def _repeats(self) -> bool:
        return self._mode == CONTINUOUS

    def _conversion_ns(self) -> int:
        return (24_000_000 if self._resolution == COARSE else 180_000_000) * max(self._time, 1) // USUAL_TIME

    def _counts(self, lux: float) -> int:
        per_lux = COUNTS_PER_LUX * self._time / USUAL_TIME * (2 if self._resolution == FINER else 1)
        counts = int(round(lux * per_lux, 6))
        return counts & ~3 if self._resolution == COARSE else counts

    def _take(self, t_ns: int, position: int, byte: int) -> bool:
        if position:
            self._log.report(t_ns, "undefined", "a second command with no STOP before it")
            return False
        if byte in (POWER_DOWN, POWER_ON):
            self._awake = byte == POWER_ON
            self._from_ns = self._from_ns if self._awake else None
        elif byte == RESET:
            self._count = 0 if self._awake else self._count
        elif byte & ~3 in (CONTINUOUS, ONCE) and byte & 3 in (FINE, FINER, COARSE):
            self._mode, self._resolution, self._from_ns = byte & ~3, byte & 3, t_ns
            self._awake = self._mode == CONTINUOUS
        elif byte & ~7 == 0x40:
            self._time = (byte & 7) << 5 | self._time & 0x1F
        elif byte & ~0x1F == 0x60:
            self._time = self._time & ~0x1F | byte & 0x1F
        else:
            self._log.report(t_ns, "undefined", f"command {byte:#04x}")
        return True

    def _word(self) -> bytes:
        return self._count.to_bytes(2, "big")
