"""A chip's plain outputs: EN, and whatever else is held at a level."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

INPUT_ROLES = ("err", "vsync", "sda", "scl")
"""The pins that are not plain outputs, and so have no level to rest at."""


class Outputs:
    def __init__(self, port: Port, pins: dict[str, int], rests: dict[str, int]) -> None:
        """`pins` are by role. `rests` has the dark level of each output that does not rest low."""
        self._port = port
        self._pins = pins
        self._rests = rests
        self._levels: dict[int, int] = {}

    def gate(self) -> str:
        """The role of the pin that puts the light out."""
        return "en" if "en" in self._pins else "pwm"

    def key(self) -> int:
        """That pin, by which the backlight's saved records go."""
        return self._pins[self.gate()]

    def dark_level(self, role: str) -> int:
        return self._rests.get(role, 0)

    def may_be_lit(self) -> bool:
        """Whether an earlier run has left the chip enabled."""
        return "en" not in self._pins or not self._port.drives(self._pins["en"], self.dark_level("en"))

    def rest(self) -> None:
        """Take every output to its dark level, EN first."""
        self.enable(False)
        for role, pin in self._pins.items():
            if role not in INPUT_ROLES:
                self._port.write(pin, self.dark_level(role))

    def drive(self, role: str, level: int) -> None:
        """Write an output, which `intact` then expects to stay so."""
        pin = self._pins[role]
        self._levels[pin] = level
        self._port.write(pin, level)

    def enable(self, on: bool) -> None:
        if "en" in self._pins:
            self.drive("en", self.dark_level("en") ^ on)

    def intact(self) -> bool:
        for pin in self._levels:  # noqa: SIM110 (`all` would allocate)
            if not self._port.drives(pin, self._levels[pin]):
                return False
        return True

    def repair(self) -> None:
        for pin, level in self._levels.items():
            self._port.write(pin, level)

    def release(self) -> None:
        for pin in self._pins.values():
            self._port.release(pin)
