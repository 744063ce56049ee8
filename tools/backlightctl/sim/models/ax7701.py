"""AXElite AX7701 and AX7701A: a charge pump for two to four LEDs, dimmed through CTRL1:CTRL0."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from .arguments import quantity, whole
from .base import Model, Pinout
from .faults import COMMON_FAULTS
from .pulses import ROUNDING_NS, PulseTrain

LEDS_BY_WORD = (2, 3, 4, 0)  # Table 1
SWITCHES = ("s1", "s2", "s3")  # Table 3
MA_OHM = 400 * 1.2 * 1000
MIN_ON_NS = 100_000
LOW_SUPPLY_V = 3.1
LOW_SUPPLY_MA = 20.0


class Ax7701(Model):
    """`rset_ohm` is R4, and `bank_ohm` is R1, R2 and R3, which S1-S3 put in parallel with it.

    Full scale is every wired switch closed. An unwired CTRL line is tied high, or for two LEDs to the other
    line. Where the datasheet is silent, this assumes that:

    - soft start takes 1 ms;
    - Table 5's 200 Hz-1 kHz is the dimming range;
    - the 100 us is time lit, so it also holds for a pulse that EN rising cuts into;
    - no fault latches, and a shorted LED is dark while the others carry on.
    """

    name = "ax7701"
    REQUIRED_PINS = ("en",)
    OPTIONAL_PINS = ("ctrl0", "ctrl1", *SWITCHES)
    PINOUT: ClassVar[Pinout] = {
        "en": ("EN", 1),
        "ctrl0": ("CTRL0", 2),
        "ctrl1": ("CTRL1", 3),
        "gnd": ("AGND", 4),
        "iset": ("ISET", 5),
        "vin": ("VIN", 7),
    }
    PARTS = ("leds", "rset_ohm", "bank_ohm", "soft_start_ms")
    LOCKOUT_V = (2.05, 2.1)
    RULES: ClassVar[dict[str, str]] = {
        "ctrl_word": "With EN high, CTRL1:CTRL0 is neither the word for the fitted LEDs nor 11",
        "ctrl_too_fast": "Dimming is above 1 kHz",
        "ctrl_too_slow": "Dimming is below 200 Hz",
        "ctrl_too_short": "The LEDs are on for under 100 us",
        "current_range": "The resistors at ISET set a current outside 2-30 mA",
    }
    FAULTS: ClassVar[dict[str, str]] = {
        **COMMON_FAULTS,
        "open_string": "The LED is dark; the output is held at 5.5 V and the rest carry on",
        "all_strings_open": "Dark, with the output held at 5.5 V",
        "shorted_string": "The LED is dark and the rest carry on",
        "over_voltage": "The output is held at 5.5 V; the light stays on",
        "over_current": "The output is shorted: dark and current-limited for as long as it lasts",
        "overheat": "Dark until the chip has cooled",
    }

    def __init__(
        self,
        wired: Collection[str],
        *,
        leds: int = 4,
        rset_ohm: float | None = None,
        bank_ohm: Sequence[float] = (48_000, 96_000, 192_000),
        soft_start_ms: float = 1,
    ) -> None:
        super().__init__(wired, whole("leds", leds, 2, 4), soft_start_ms)
        pulsed = {2: ("ctrl0", "ctrl1"), 3: ("ctrl1",), 4: ("ctrl0",)}[leds]
        if not any(role in wired for role in pulsed):
            raise ValueError(f"{self.name} with {leds} LEDs needs {' or '.join(pulsed)} wired")
        if not isinstance(bank_ohm, list | tuple) or len(bank_ohm) != len(SWITCHES):
            raise ValueError(f"bank_ohm must be [R1, R2, R3], not {bank_ohm!r}")
        self._switch_ma = {
            role: MA_OHM / quantity("bank_ohm", ohm)
            for role, ohm in zip(SWITCHES, bank_ohm, strict=True)
            if role in wired
        }
        if rset_ohm is None:
            rset_ohm = 96_000 if self._switch_ma else 24_000
        self._base_ma = MA_OHM / quantity("rset_ohm", rset_ohm)
        self.full_scale_ma = self._base_ma + sum(self._switch_ma.values())
        self.leds = leds
        self._train = PulseTrain(self._log.report, "ctrl", (200, 1000), min_on_ns=MIN_ON_NS)
        self._en_rose_ns: int | None = None
        self._update()

    @property
    def word(self) -> int:
        """CTRL1:CTRL0."""
        pins = self._pins
        strap = self.leds > 2 or pins.get("ctrl0") or pins.get("ctrl1", False)
        return pins.get("ctrl1", strap) << 1 | pins.get("ctrl0", strap)

    @property
    def set_ma(self) -> float:
        """The current that the resistors now at ISET ask for."""
        return self._base_ma + sum(ma for role, ma in self._switch_ma.items() if self._pins[role])

    def _evaluate(self) -> None:
        selected = LEDS_BY_WORD[self.word]
        self._gate = selected > 0
        if not self._enabled:
            return
        faults = self._faults
        if "overheat" in faults:
            self._stop("overheat")
        elif "over_current" in faults:
            self._stop("current limit")
        else:
            ma = min(self.set_ma, LOW_SUPPLY_MA) if faults.supply_v <= LOW_SUPPLY_V else self.set_ma
            healthy = faults.strings - faults.open - faults.shorted
            self._light(ma, sum(led <= (selected or self.leds) for led in healthy))

    def _settle(self) -> None:
        # The pulse train measures at the CTRL pins, so it cannot see that EN rising shortened a pulse.
        if not self._pins["en"]:
            self._en_rose_ns = None
        elif self._en_rose_ns is None:
            self._en_rose_ns = self.now_ns
        elif self._enabled and self._train.on and not self._gate:
            lit_ns = self.now_ns - self._en_rose_ns
            if lit_ns + ROUNDING_NS < MIN_ON_NS <= self.now_ns - self._train.edge_ns + ROUNDING_NS:
                detail = f"on for {lit_ns} ns after EN rose; the least is {MIN_ON_NS} ns"
                self._log.report(self.now_ns, "ctrl_too_short", detail)
        super()._settle()

    def _judge(self) -> None:
        word = self.word
        wrong = self._enabled and LEDS_BY_WORD[word] not in (0, self.leds)
        self._log.condition(self.now_ns, "ctrl_word", wrong, "{:02b} with {} LEDs fitted", word, self.leds)
        self._check_current(self.set_ma, 2, 30)


class Ax7701a(Ax7701):
    """Differs only in its oscillator and flying capacitors, which no pin shows."""

    name = "ax7701a"
