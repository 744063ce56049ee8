"""The light sensors. Both add light up over whole periods of 50 Hz and 60 Hz flicker.

One that has lost its power for a moment answers as usual, but is asleep and reads 0. So `begin` sets it up
again before every reading, and `lux` may follow 200 ms later. It gives None for no reading this time.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Bus

_POWER_ON = b"\x01"
_MEASURE = b"\x10"

_SETTINGS = const(0)
_AWAKE = const(0)
_SHUT_DOWN = const(1)
_ALS = const(4)
_FEW_COUNTS = const(100)
_MANY_COUNTS = const(10_000)
_FULL_COUNT = const(0xFFFF)
# The settings' high byte, and the lux for each count: gain 2 for 100 ms, then gain 1/8 for 100 and 50 ms.
_RANGES = ((0x08, 0.0336), (0x10, 0.5376), (0x12, 1.0752))


class Bh1750:
    ADDRESSES = (0x23, 0x5C)

    def __init__(self, bus: Bus, address: int) -> None:
        self.bus, self.address = bus, address

    def begin(self) -> None:
        self.bus.send(self.address, _POWER_ON)
        self.bus.send(self.address, _MEASURE)

    def lux(self) -> float:
        self.bus.receive(self.address, count := bytearray(2))
        return (count[0] << 8 | count[1]) / 1.2


class Veml7700:
    """From waking, a count takes 2.5 ms and the range's time, which may run 30 % over: 133 ms at most."""

    ADDRESSES = (0x10,)

    def __init__(self, bus: Bus, address: int) -> None:
        self.bus, self.address = bus, address
        self._range = 0
        self._running: int | None = None  # Unknown at first: the sensor goes on through a reset.

    def begin(self) -> None:
        running, self._running = self._running, None
        if running != self._range:  # Awake, it would first finish a count in the old range.
            self._set(running or 0, _SHUT_DOWN)
            self._set(self._range, _SHUT_DOWN)
        self._set(self._range, _AWAKE)
        self._running = self._range

    def _set(self, number: int, state: int) -> None:
        self.bus.send(self.address, bytes((_SETTINGS, state, _RANGES[number][0])))

    def lux(self) -> float | None:
        self.bus.receive(self.address, word := bytearray(2), _ALS)
        count, used = word[1] << 8 | word[0], self._range
        self._range = min(max(used + (count > _MANY_COUNTS) - (count <= _FEW_COUNTS), 0), len(_RANGES) - 1)
        return None if count == _FULL_COUNT and self._range != used else count * _RANGES[used][1]
