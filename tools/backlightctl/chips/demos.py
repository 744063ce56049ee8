"""What `backlightctl demo` asks of a chip. Each starts dark, fades to 100 and back, and takes its steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

_SOFT_START_MS = 40


class Step(NamedTuple):
    line: str
    why: str = ""
    settle_ms: float = 12


class Part(NamedTuple):
    options: dict[str, Any]
    about: str
    steps: list[Step]

    @property
    def name(self) -> str:
        return str(self.options["chip"]).upper()


class Typical(NamedTuple):
    """A chip on its typical board."""

    options: dict[str, Any]
    full_ma: float
    runtime: str


Demo = Callable[[Typical], Part]

_LIGHT = Step("set 100", "", _SOFT_START_MS)


def plain(chip: Typical) -> Part:
    half = Step(f"set {chip.full_ma / 2:.4g}mA", "by current", _SOFT_START_MS)
    return Part(chip.options, f"{chip.full_ma:.4g} mA", [half, Step("set 0.0001", "the floor")])


def deep_floor(chip: Typical) -> Part:
    deep = chip.runtime == "micropython"
    return Part(
        chip.options | ({"min_hz": 100} if deep else {}),
        f"{chip.full_ma:.4g} mA" + ", min_hz 100 for the deepest floor" * deep,
        [
            _LIGHT,
            Step("fade 50 100", "looks half as bright"),
            Step("set 2", "pulses are spread out" * deep),
            Step("set 0.0001", "the floor", 25),
        ],
    )


def bank(chip: Typical) -> Part:
    return Part(
        chip.options | {"rset_ohm": 240_000, "bank_ohm": [46_700, 93_400, 187_000]},
        "20 mA, with a resistor bank",
        [_LIGHT, Step("set 50", "the bank cuts the current"), Step("set 10", "then the duty falls")],
    )


def three_leds(chip: Typical) -> Part:
    return Part(
        chip.options | {"leds": 3},
        f"{chip.full_ma:.4g} mA, three LEDs and no bank",
        [Step("set 50", "duty alone", _SOFT_START_MS)],
    )


def strobe(chip: Typical) -> Part:
    return Part(
        chip.options | {"dc_dim_ms": 10},
        f"{chip.full_ma:.4g} mA, with DC_DIM wired",
        [
            Step("set 1", "DC_DIM cuts the current"),
            Step("set 100", "", 80),
            Step("strobe 2 120", "2 ms flashes on BLINK", 20),
            Step("strobe off"),
            Step("fault over_voltage", "the chip latches off", 120),
            Step("mend", "the firmware retries", 600),
        ],
    )


def brown_out(chip: Typical) -> Part:
    return Part(
        chip.options,
        f"{chip.full_ma:.4g} mA, over SMBus",
        [
            Step("set 60", "", _SOFT_START_MS),
            Step("power off", "brown-out: registers lost", 300),
            Step("power on", "the firmware restores them", 400),
        ],
    )
