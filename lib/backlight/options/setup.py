"""Checks a backlight's options and wiring before anything is touched, then opens it.

This is loaded for each constructor and dropped afterwards.
"""

from micropython import const

from backlight.dimming.timing import Timing
from backlight.options.board import Board
from backlight.options.catalogue import find
from backlight.options.checks import choice, listed, number
from backlight.options.spelling import unknown
from backlight.ports.choice import this_port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Driver
    from backlight.controller import Backlight
    from backlight.ports.contract import Bus, Output, Port, Pulses

TRANSIENT = True

_COMMON_OPTIONS = ("board", "curve", "name", "pins", "restore")
_NAME_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"
_INPUTS = ("err", "vsync", "sda", "scl")


def _claimed(claims: str) -> list[list[str]]:
    return [line.split("=") for line in claims.split("\n") if line]


class Setup:
    """What a driver's constructor works with."""

    def __init__(self, chip: str, options: dict[str, Any]) -> None:
        self.chip = chip.lower() if isinstance(chip, str) else chip
        kind: type[Driver] = find("chip", "chips.", self.chip).DRIVER
        self._options = options
        self.timing = Timing
        self._board = Board(options.get("board"))
        for key in sorted(options):
            if key not in kind.OPTIONS + _COMMON_OPTIONS:
                raise unknown(self.chip + " option", key, kind.OPTIONS + _COMMON_OPTIONS)

        curve = self.get("curve", "cie")
        if isinstance(curve, str):
            self.gamma: float = choice("curve, if not a gamma,", curve, ("cie", "linear")) == "linear"
        else:
            self.gamma = number("curve", curve, 0.25, 5)
        self.restore = self.get("restore", "last")
        if isinstance(self.restore, str):
            choice("restore, if not a percent,", self.restore, ("last", "off"))
        else:
            number("restore", self.restore, 0, 100)
        self.name = self.get("name")
        if self.name is not None:
            self.name = name = str(self.name).lower()
            if not name[:1].isalpha() or name.strip(_NAME_CHARACTERS) or name == "all":
                raise ValueError(
                    f"name must be a letter, then letters, digits, - or _, and not all: {name!r}"
                )

        self.port: Port = this_port()
        self.pins: dict[str, int] = {}
        self.claims = ""
        """A line for each pin, timer and bus address in use, and who uses it. One string saves memory."""
        self.driver: Driver = kind(self)

    def get(self, name: str, default: Any = None) -> Any:
        value = self._options.get(name)
        return default if value is None else value

    def number(self, name: str, default: float | None, low: float, high: float) -> Any:
        value = self.get(name, default)
        return None if value is None else number(name, value, low, high)

    def choice(self, name: str, default: Any, allowed: tuple[Any, ...]) -> Any:
        return choice(name, self.get(name, default), allowed)

    def wire(
        self, needed: tuple[str, ...], optional: tuple[str, ...] = (), usual: tuple[str, ...] = ()
    ) -> None:
        """Read `pins`. Left out, it is the board's wiring for the needed roles and the usual ones."""
        board = self._board
        pins = self.get("pins", {role: board.wiring[role] for role in needed + usual if role in board.wiring})
        if not isinstance(pins, dict):
            raise ValueError(f"pins must be a dict of {listed(needed + optional)}, not {pins!r}")
        for role in sorted(pins, key=str):
            if role not in needed + optional:
                raise unknown(self.chip + " pin", role, needed + optional)
        for role in needed + optional:
            if role in pins:
                self.pins[role] = board.pin(role, pins[role])
            elif role in needed:
                raise ValueError(f"pins lacks {role}: this {self.chip} needs {listed(needed)}")
            else:
                continue
            if not (role == "ctrl1" and self.pins[role] == self.pins["ctrl0"]):
                self._claim("the pin " + board.label(self.pins[role]), role)

    def _named(self, role: str) -> str:
        return f"{role} {self._board.label(self.pins[role])}"

    def _claim(self, resource: str, role: str) -> None:
        for taken, user in _claimed(self.claims):
            if taken == resource:
                raise ValueError(f"{self._named(role)} and {user} both need {resource}")
        self.claims = f"{resource}={self._named(role)}\n{self.claims}"

    def outputs(self, *roles: str) -> list[Output]:
        """Claim the timer behind these pins. Several must be on the same one."""
        outputs: list[Output] = []
        for role in roles:
            output = self._board.output(role, self.pins[role])
            if outputs and output[1] != outputs[0][1]:
                pair = f"{self._named(roles[0])} and {self._named(role)}"
                raise ValueError(f"{pair} must be one pin, or two channels of one PWM slice or timer")
            if output not in outputs:
                outputs.append(output)
        self._claim(self._board.timer_name.format(outputs[0][1]), roles[0])
        return outputs

    def pulses(
        self, roles: tuple[str, ...], hz: int, allowed_hz: tuple[int, int], min_hz: int = 0, **limits: Any
    ) -> Pulses:
        """The dimming signal. `hz` and `min_hz` are the defaults of the options `pwm_hz` and `min_hz`."""
        hz = self.number("pwm_hz", hz, *allowed_hz)
        if min_hz:
            limits["min_hz"] = self.number("min_hz", min(min_hz, hz), allowed_hz[0], hz)
            if not self.port.LOWERS_FLOOR and self.get("min_hz", hz) < hz:
                raise ValueError("min_hz needs MicroPython, on a Pico, Pyboard, Black Pill or Nucleo")
        return self.port.signals().Pulses(self.outputs(*roles), self.timing(hz, allowed_hz, **limits))

    def bus(self, address: int) -> Bus:
        sda, scl = self.pins["sda"], self.pins["scl"]
        block = self._board.i2c(sda, scl)
        self._claim(f"address 0x{address:02x} on I2C{block}", "sda")
        return self.port.bus(block, sda, scl)

    def open(self, backlight: Backlight, live: list[Backlight]) -> None:
        """Take over from a backlight on the very same pins, refuse any other clash, and rest the pins."""
        same = [old for old in live if sorted(old.driver.pins.values()) == sorted(self.pins.values())]
        others = [old for old in live if old not in same]
        for old in others:
            if self.name and old.name == self.name:
                raise ValueError(f"another backlight has the name {self.name}")
            for resource, user in _claimed(self.claims):
                for taken, owner in _claimed(old.claims):
                    if taken == resource:
                        raise ValueError(f"{user} and the open {old.chip}'s {owner} both need {resource}")
        for old in same:
            old.close()

        enables = rest = 0
        for each in others + [backlight]:
            enables |= 1 << each.driver.pins["en"]
            for role, pin in each.driver.pins.items():
                if role not in _INPUTS:
                    rest |= 1 << pin
        self.port.protect(enables, rest)
        try:
            self.driver.open([pin for role, pin in self.pins.items() if role not in _INPUTS])
        except BaseException:
            self.driver.close()
            raise
        live.append(backlight)
