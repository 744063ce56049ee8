"""Vishay VEML7700: a light sensor with 16-bit registers, low byte first, and a gain and a time to choose."""

from .light_sensor import LightSensor

SETTINGS, POWER_SAVING, IDENTITY = 0, 3, 7
SHUT_DOWN = 1
GAINS = (1, 2, 1 / 8, 1 / 4)
TIMES_MS = {0: 100, 1: 200, 2: 400, 3: 800, 8: 50, 12: 25}
FINEST_LUX = 0.0042
"""For one count, at a gain of 2 and 800 ms."""
WAKE_NS = 2_500_000


class Veml7700(LightSensor):
    """Waking starts a conversion. Until that ends, a read gives the count from before, on its old scale.

    Vishay's application note (84323) changes the settings only in shutdown. Changed while it is awake, they
    wait here for the conversion under way to end, as users of Adafruit's driver found. `slowness` stretches
    each conversion, for which the note allows 0.7 to 1.3.

    It is linear up to its full count, though a real one reads low above about 1,000 lx. The white channel
    copies the light channel. The thresholds and power saving are stored and do nothing.
    """

    ADDRESSES = (0x10,)
    slowness = 1.0

    def _power_up(self) -> None:
        super()._power_up()
        self._written = [SHUT_DOWN, 0, 0, 0]
        self._in_use = SHUT_DOWN  # The settings of the conversion under way
        self._register = SETTINGS
        self._low_byte = 0

    @property
    def gain(self) -> float:
        return GAINS[self._in_use >> 11 & 3]

    @property
    def time_ms(self) -> int:
        return TIMES_MS.get(self._in_use >> 6 & 15, 100)

    def _conversion_ns(self) -> int:
        return round(self.time_ms * self.slowness * 1_000_000)

    def _convert(self, t_ns: int) -> None:
        if self._from_ns is not None and self._in_use != self._written[SETTINGS]:
            end_ns = self._from_ns + self._conversion_ns()
            if end_ns <= t_ns:
                super()._convert(end_ns)
                self._in_use = self._written[SETTINGS]
        super()._convert(t_ns)

    def _counts(self, lux: float) -> int:
        return int(round(lux / FINEST_LUX * self.time_ms / 800 * self.gain / 2, 6))

    def _take(self, t_ns: int, position: int, byte: int) -> bool:
        if position == 0 and byte <= IDENTITY:
            self._register = byte
        elif position == 1 and self._register <= POWER_SAVING:
            self._low_byte = byte
        elif position == 2:
            self._store(t_ns, byte << 8 | self._low_byte)
        else:
            detail = f"byte {position} of a write to register {self._register if position else byte}"
            self._log.report(t_ns, "undefined", detail)
            return False
        return True

    def _store(self, t_ns: int, value: int) -> None:
        self._written[self._register] = value
        if self._register == SETTINGS:
            if value >> 6 & 15 not in TIMES_MS:
                self._log.report(t_ns, "undefined", f"integration time code {value >> 6 & 15}")
            if value & SHUT_DOWN or not self.measuring:
                self._in_use = value
                self._from_ns = None if value & SHUT_DOWN else t_ns + WAKE_NS

    def _word(self) -> bytes:
        light, white, flags, identity = self._count, self._count, 0, 0xC481
        registers = [*self._written, light, white, flags, identity]
        return registers[self._register].to_bytes(2, "little")
