"""Checks a backlight's options and wiring before anything is touched, then opens it."""

from micropython import const

from backlight.chips.plain_outputs import INPUT_ROLES
from backlight.dimming.curve import Curve
from backlight.dimming.timing import Timing
from backlight.loading import load_extra
from backlight.options.board import Board
from backlight.options.catalogue import find
from backlight.options.checks import choice, listed, number, unknown
from backlight.options.settings import Settings
from backlight.options.wiring import Wiring, rival
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.chips.driver import Driver
    from backlight.inputs.input_set import InputSet
    from backlight.ports.contract import Counter, Pulses

TRANSIENT = True

_COMMON_OPTIONS = (
    "board",
    "curve",
    "dead_time_us",
    "inputs",
    "max_output",
    "min_output",
    "min_pulse_us",
    "name",
    "pins",
    "restore",
    "strobe",
    "sync",
    "vsync_invert",
    "tracks",
)
_NAME_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


class Setup(Wiring):
    """What a driver's constructor works with."""

    timing = Timing
    dimming: tuple[str, int] | None = None
    joined: tuple[str, ...] = ()
    """Roles that may be wired to one pin. A driver sets this before it calls `wire`."""

    def __init__(self, chip: str, options: dict[str, Any]) -> None:
        self.chip = chip.lower() if isinstance(chip, str) else chip
        kind: type[Driver] = find("chip", "chips.", self.chip).DRIVER
        super().__init__(self.chip, options, kind.OPTIONS + _COMMON_OPTIONS)
        self.board = Board(self.get("board"))
        self.note("board", self.board.name)
        self.port = port
        self.port.check_core()
        self.pins = {}
        self.claims = {}
        self.counters: list[Counter] = []

        curve = self.note("curve", self.get("curve", "cie"))
        if isinstance(curve, str):
            gamma: float = choice("curve, if not a gamma,", curve, ("cie", "linear")) == "linear"
        else:
            gamma = number("curve", curve, 0.25, 5)
        restore = self.note("restore", self.get("restore", "last"))
        if isinstance(restore, (str, bool)):
            choice("restore, if not a percent,", restore, ("last", "off"))
        else:
            number("restore", restore, 0, 100)
        self.name = self.get("name")
        if self.name is not None:
            self.name = name = str(self.name).lower()
            if not name[:1].isalpha() or name.strip(_NAME_CHARACTERS) or name == "all":
                raise ValueError(
                    f"name must be a letter, then letters, digits, - or _, and not all: {name!r}"
                )

        self.tracks = self.note(
            "tracks", None if self.get("tracks") is None else str(self.get("tracks")).lower()
        )
        self.max_output: float = self._fraction("max_output", 1)
        self.driver = driver = kind(self)
        driver.dimming = self.dimming
        driver.floor = max(driver.floor, self._fraction("min_output", 0))
        if driver.floor >= self.max_output:
            raise ValueError(
                f"max_output, {self.max_output:.4g}, must be over the floor, {driver.floor:.4g}: "
                "raise it, or lower min_output, min_pulse_us or pwm_hz"
            )
        driver.curve = Curve(gamma, driver.floor, self.max_output)
        if self.flag("vsync_invert") | self.flag("sync") or self.get("strobe") is not None:
            load_extra("strobe.options").set_up(self)

    def settings(self) -> Settings:
        return Settings(self.options, self.in_force, self.claims)

    def _fraction(self, name: str, default: float) -> float:
        return self.note(name, number(name + ", a fraction of full scale,", self.get(name, default), 0, 1))

    def wire(
        self, needed: tuple[str, ...], optional: tuple[str, ...] = (), usual: tuple[str, ...] = ()
    ) -> None:
        """Read `pins`. Left out, it is the board's wiring for the needed roles and the usual ones."""
        board, strobe = self.board, self.get("strobe")
        optional += ("vsync",)
        if (
            self.get("sync")
            or self.get("vsync_invert")
            or (isinstance(strobe, dict) and not strobe.get("hz"))
        ):
            usual += ("vsync",)
        pins = self.get("pins", {role: board.wiring[role] for role in needed + usual if role in board.wiring})
        if not isinstance(pins, dict):
            raise ValueError(f"pins must be a dict of {listed(needed + optional)}, not {pins!r}")
        for role in sorted(pins, key=str):
            if role not in needed + optional:
                raise unknown(self.chip + " pin", role, needed + optional)
        for role in needed + optional:
            if role in pins:
                self.pins[role] = board.pin(role, pins[role])
                self.claim_pin(role)
            elif role in needed:
                raise ValueError(f"pins lacks {role}: this {self.chip} needs {listed(needed)}")
        self.note("pins", {role: board.label(pin) for role, pin in self.pins.items()})

    def claim_pin(self, role: str) -> None:
        if not (role in self.joined[1:] and self.pins[role] == self.pins.get(self.joined[0])):
            super().claim_pin(role)

    def pulses(
        self, roles: tuple[str, ...], hz: int, allowed_hz: tuple[int, int], min_hz: int = 0, **limits: Any
    ) -> Pulses:
        """The dimming signal. `hz` and `min_hz` are the defaults of the options `pwm_hz` and `min_hz`."""
        hz = self.number("pwm_hz", hz, *allowed_hz)
        if min_hz:
            usual: float = min(min_hz, hz)
            if not self.port.LOWERS_FLOOR_UNASKED:
                usual = max(usual, 0.96 * hz)  # Enough for pwmio's floor, at its slowest.
            limits["min_hz"] = self.number("min_hz", usual, allowed_hz[0], hz)
            if not self.port.LOWERS_FLOOR and self.get("min_hz", hz) < hz:
                raise ValueError("min_hz needs MicroPython, or an RP2040 or RP2350")
        least_us = max(limits.get("shortest_ns", 0) / 1000, limits.get("least_duty", 0) * 1e6 / hz)
        # The datasheet's own figure must pass, however it was rounded.
        asked_us = self.note("min_pulse_us", self.get("min_pulse_us", least_us))
        if type(asked_us) not in (int, float) or not least_us * 0.999 <= asked_us < 1e6 / hz:
            raise ValueError(
                f"min_pulse_us must be from {least_us:.4g} to under the period, {1e6 / hz:.4g}, "
                f"not {asked_us!r}"
            )
        if asked_us > 5e5 / hz and limits.get("min_hz", hz) < hz and self.port.LOWERS_FLOOR:
            # The levels between every period and every other one would be out of reach.
            raise ValueError(
                f"min_pulse_us, {asked_us:.4g}, is over half the period: lower pwm_hz, or raise min_hz to it"
            )
        if asked_us > least_us:
            limits["shortest_ns"] = round(asked_us * 1000)
        limits["dead_ns"] = round(1000 * self.number("dead_time_us", 0, 0, 2.5e5 / hz))
        pulses = self.port.signals().Pulses(self.outputs(*roles), Timing(hz, allowed_hz, **limits))
        self.counters.append(pulses)
        self.dimming = roles[0], int(not limits.get("inverted"))
        return pulses

    def counter(self, role: str, timing: Timing) -> Counter:
        """Steady pulses on another pin."""
        counter = self.port.signals().Counter(self.outputs(role), timing)
        self.counters.append(counter)
        return counter

    def inputs(self, backlight: Backlight) -> InputSet | None:
        """Check the option `inputs`, and claim their pins."""
        if self.get("inputs", {}) == {}:
            return None
        try:
            from backlight.inputs.input_section import make_inputs
        except ImportError:
            raise ValueError(
                "no input is on this board: name it in the file, and run backlightctl flash"
            ) from None
        return make_inputs(self, backlight)

    def open(self, backlight: Backlight, live: list[Backlight]) -> None:
        """Take over from a backlight on the very same pins, refuse any other clash, and rest the pins."""
        same = [old for old in live if sorted(old.driver.pins.values()) == sorted(self.pins.values())]
        others = [old for old in live if old not in same]
        for old in others:
            if self.name and old.name == self.name:
                raise ValueError(f"another backlight has the name {self.name}")
        self.check_beside(others)
        for old in same:
            old.close()

        self._protect([each.driver for each in others + [backlight]])
        try:
            self.driver.open(backlight.inheriting)
        except BaseException:
            self.driver.close()
            raise
        live.append(backlight)

    def check_beside(self, others: list[Backlight]) -> None:
        for old in others:
            for resource in sorted(self.claims, key=str.lower):
                user, terms = self.claims[resource]
                owner = rival(old.settings.claims, resource, terms)
                if owner:
                    raise ValueError(f"{user} and the open {old.chip}'s {owner} both need {resource}")

    def _protect(self, drivers: list[Driver]) -> None:
        """Note every output, and its dark level, for the next soft reset."""
        enables = outputs = high = 0
        for driver in drivers:
            enables |= 1 << driver.pins[driver.outputs.gate()]
            for role, pin in driver.pins.items():
                if role not in INPUT_ROLES:
                    outputs |= 1 << pin
                    high |= driver.rests.get(role, 0) << pin
        self.port.protect(enables, outputs, high)
