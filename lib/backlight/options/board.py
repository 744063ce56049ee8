"""Finds the board's profile, and answers what its pins are called and what they can do."""

import os

from micropython import const

from backlight.loading import load
from backlight.options.checks import choice, listed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True

# A board, a word in its description, and its processors. The first match is taken.
_BOARDS = (
    ("pico", "raspberry pi pico", "rp2040"),
    ("pico2", "raspberry pi pico", "rp2350"),
    ("generic", "", "rp2040 rp2350"),
    ("pyboard", "pyb", "stm32f405"),
    ("blackpill", "blackpill", "stm32f411"),
    ("nucleo", "nucleo", "stm32f446"),
)


def profile_name(machine: str, asked: str | None = None) -> str:
    """The profile for a board that describes itself so. Any that has the same processor can be asked for."""
    names = tuple([board[0] for board in _BOARDS])
    if asked is not None:
        choice("board", asked, names)
    if "RISCV" in machine:
        raise ValueError(f"{machine} is not supported. Install the Arm build, not the RISC-V one")
    for name, word, processors in _BOARDS:
        if any([each in machine.lower() for each in processors.split()]) and (
            name == asked if asked else word in machine.lower()
        ):
            return name
    if asked:
        raise ValueError(f"board is {asked}, but this is a {machine}")
    raise ValueError(f"{machine} is not supported. These boards are: {listed(names)}")


class Board:
    def __init__(self, asked: str | None) -> None:
        self.name = profile_name(os.uname().machine, asked)
        self._profile = profile = load("boards." + self.name)
        self._rp2 = profile.FAMILY == "rp2"
        self.wiring: dict[str, str] = profile.WIRING
        self.timer_name = "PWM slice {}" if self._rp2 else "timer TIM{}"

    def label(self, pin: int) -> str:
        return f"GP{pin}" if self._rp2 else f"P{chr(65 + (pin >> 4))}{pin & 15}"

    def pin(self, role: str, given: object) -> int:
        """The number of a pin, as printed on the board or as the processor calls it."""
        name = str(given).strip().upper().replace("GPIO", "GP")
        if self._rp2:
            name = name if name.startswith("GP") else "GP" + name
        else:
            printed = dict([pair.split("=") for pair in self._profile.PRINTED.split()])
            name = printed.get(name, name if name.startswith("P") else "P" + name)
        if len(name) == 4 and name[2] == "0":
            name = name[:2] + name[3]
        pins = self._profile.PINS.split()
        if name not in pins or not isinstance(given, (int, str)):
            high = self._rp2 and name[2:].isdigit() and int(name[2:]) > 29
            limit = ". Pins above GP29 are not supported. Give GP numbers, not the header's" if high else ""
            raise ValueError(f"{role} cannot be the pin {given!r}. This board has {listed(pins)}{limit}")
        return int(name[2:]) + (0 if self._rp2 else ord(name[1]) - 65 << 4)

    def output(self, role: str, pin: int) -> tuple[int, int, int]:
        """The pin, its slice or timer, and its channel."""
        if self._rp2:
            return pin, pin >> 1 & 7, pin & 1
        timers = self._profile.TIMERS
        label = self.label(pin)
        if label not in timers:
            raise ValueError(f"{role} {label} has no timer channel. These pins do: {listed(sorted(timers))}")
        return pin, timers[label][0], timers[label][1]

    def check_adc(self, user: str, pin: int) -> None:
        if self._rp2:
            fits, those = 25 < pin < 30, "GP26-GP28 (and GP29 on some boards)"
        else:
            fits, those = pin < 8 or 15 < pin < 18 or 31 < pin < 38, "PA0-PA7, PB0, PB1 and PC0-PC5"
        if not fits:
            raise ValueError(f"{user} is not an ADC pin. Those are {those}")

    def i2c(self, sda: int, scl: int) -> int:
        """The number of the I2C block that serves these pins."""
        pair = f"{self.label(sda)}/{self.label(scl)}"
        buses = self._profile.I2C
        if self._rp2 and sda & 1 == 0 and scl & 3 == (sda & 3) + 1:
            return sda >> 1 & 1
        if pair not in buses:
            raise ValueError(f"sda/scl {pair} is not a hardware I2C pair. These are: {listed(sorted(buses))}")
        return buses[pair]

    def uart(self, tx: int, rx: int) -> int:
        """The number of the UART that serves these pins."""
        pair = f"{self.label(tx)}/{self.label(rx)}"
        if self._rp2 and tx & 3 == 0 and rx & 3 == 1 and tx + 4 & 8 == rx + 4 & 8:
            return tx + 4 >> 3 & 1
        uarts: Any = ("GP0/GP1", "GP4/GP5", "and so on") if self._rp2 else self._profile.UART
        if pair not in uarts:
            raise ValueError(f"tx/rx {pair} is not a hardware UART pair. These are: {listed(sorted(uarts))}")
        return uarts[pair]
