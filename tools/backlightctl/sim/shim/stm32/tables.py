"""The STM32 boards as MicroPython 1.25's board definitions and alternate-function tables give them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

TIMER_BASES = {
    1: 0x4001_0000,
    2: 0x4000_0000,
    3: 0x4000_0400,
    4: 0x4000_0800,
    5: 0x4000_0C00,
    6: 0x4000_1000,
    7: 0x4000_1400,
    8: 0x4001_0400,
    9: 0x4001_4000,
    10: 0x4001_4400,
    11: 0x4001_4800,
    12: 0x4000_1800,
    13: 0x4000_1C00,
    14: 0x4000_2000,
}
TIMER_CHANNELS = dict.fromkeys(TIMER_BASES, 4) | {6: 0, 7: 0, 9: 2, 12: 2, 10: 1, 11: 1, 13: 1, 14: 1}

# timer.channel, with N for a complementary output
_OUTPUTS = """
    A0 2.1 5.1, A1 2.2 5.2, A2 2.3 5.3 9.1, A3 2.4 5.4 9.2, A5 2.1 8.1N, A6 3.1 13.1, A7 1.1N 3.2 8.1N 14.1,
    A8 1.1, A9 1.2, A10 1.3, A11 1.4, A15 2.1, B0 1.2N 3.3 8.2N, B1 1.3N 3.4 8.3N, B3 2.2, B4 3.1, B5 3.2,
    B6 4.1, B7 4.2, B8 4.3 10.1, B9 4.4 11.1, B10 2.3, B11 2.4, B13 1.1N, B14 1.2N 8.2N 12.1,
    B15 1.3N 8.3N 12.2, C6 3.1 8.1, C7 3.2 8.2, C8 3.3 8.3, C9 3.4 8.4
"""


class TimerOutput(NamedTuple):
    timer: int
    channel: int
    alt: int
    complementary: bool


@dataclass(frozen=True)
class Stm32Board:
    machine: str
    cpu_hz: int
    apb1_hz: int
    timers: tuple[int, ...]
    pins: tuple[str, ...]
    names: Mapping[str, str]
    """From the board's names to the processor's."""
    outputs: Mapping[str, tuple[TimerOutput, ...]]
    """Each pin's timer outputs."""
    i2c: Mapping[int, tuple[str, str]]
    """Each bus's SDA and SCL."""
    usb: bool

    def timer_hz(self, timer: int) -> int:
        return self.cpu_hz if timer in (1, 8, 9, 10, 11) else 2 * self.apb1_hz


def _pins(spans: str, without: str = "") -> tuple[str, ...]:
    pins = []
    for span in spans.split():
        first, _, last = span[1:].partition("-")
        pins += [f"{span[0]}{n}" for n in range(int(first), int(last or first) + 1)]
    return tuple(pin for pin in pins if pin not in without.split())


def _names(pairs: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in pairs.split())


def _outputs(
    pins: tuple[str, ...], timers: tuple[int, ...], more: str = ""
) -> dict[str, tuple[TimerOutput, ...]]:
    table: dict[str, tuple[TimerOutput, ...]] = dict.fromkeys(pins, ())
    for row in (_OUTPUTS + more).split(","):
        pin, *entries = row.split()
        for entry in entries:
            timer, channel = map(int, entry.rstrip("N").split("."))
            alt = 1 if timer <= 2 else 2 if timer <= 5 else 3 if timer <= 11 else 9
            if pin in pins and timer in timers:
                table[pin] = tuple(sorted((*table[pin], TimerOutput(timer, channel, alt, "N" in entry))))
    return table


_ALL_TIMERS, _F411_TIMERS = tuple(TIMER_BASES), (1, 2, 3, 4, 5, 9, 10, 11)
_PYBOARD_PINS = _pins("A0-15 B0-15 C0-13 D2")
_BLACKPILL_PINS = _pins("A0-15 B0-15 C13-15", without="B11")
_NUCLEO_PINS = _pins("A0-15 B0-15 C0-15 D2 H0-1", without="A13 A14 B11")

STM32_BOARDS = {
    "pyboard": Stm32Board(
        machine="PYBv1.1 with STM32F405RG",
        cpu_hz=168_000_000,
        apb1_hz=42_000_000,
        timers=_ALL_TIMERS,
        pins=_PYBOARD_PINS,
        names=_names(
            """X1=A0 X2=A1 X3=A2 X4=A3 X5=A4 X6=A5 X7=A6 X8=A7 X9=B6 X10=B7 X11=C4 X12=C5 X17=B3 X18=C13
            X19=C0 X20=C1 X21=C2 X22=C3 Y1=C6 Y2=C7 Y3=B8 Y4=B9 Y5=B12 Y6=B13 Y7=B14 Y8=B15 Y9=B10 Y10=B11
            Y11=B0 Y12=B1 SW=B3 LED_RED=A13 LED_GREEN=A14 LED_YELLOW=A15 LED_BLUE=B4 MMA_INT=B2 MMA_AVDD=B5
            SD_D0=C8 SD_D1=C9 SD_D2=C10 SD_D3=C11 SD_CMD=D2 SD_CK=C12 SD=A8 SD_SW=A8 USB_VBUS=A9 USB_ID=A10
            USB_DM=A11 USB_DP=A12"""
        ),
        outputs=_outputs(_PYBOARD_PINS, _ALL_TIMERS),
        i2c={1: ("B7", "B6"), 2: ("B11", "B10")},
        usb=True,
    ),
    "blackpill": Stm32Board(
        machine="WEACT_F411_BLACKPILL with STM32F411CE",
        cpu_hz=96_000_000,
        apb1_hz=24_000_000,
        timers=_F411_TIMERS,
        pins=_BLACKPILL_PINS,
        names=_names("LED_BLUE=C13 SW=A0"),
        outputs=_outputs(_BLACKPILL_PINS, _F411_TIMERS),
        i2c={1: ("B7", "B6"), 2: ("B9", "B10"), 3: ("B8", "A8")},
        usb=True,
    ),
    "nucleo": Stm32Board(
        machine="NUCLEO-F446RE with STM32F446xx",
        cpu_hz=168_000_000,
        apb1_hz=42_000_000,
        timers=_ALL_TIMERS,
        pins=_NUCLEO_PINS,
        names={f"P{pin}": pin for pin in _NUCLEO_PINS}
        | _names(
            """D0=A3 D1=A2 D2=A10 D3=B3 D4=B5 D5=B4 D6=B10 D7=A8 D8=A9 D9=C7 D10=B6 D11=A7 D12=A6 D13=A5
            D14=B9 D15=B8 A0=A0 A1=A1 A2=A4 A3=B0 A4=C1 A5=C0 LED=A5 SW=C13"""
        ),
        outputs=_outputs(_NUCLEO_PINS, _ALL_TIMERS, ", B2 2.4, B8 2.1, B9 2.2"),
        i2c={1: ("B9", "B8"), 2: ("B3", "B10"), 3: ("C9", "A8")},
        usb=False,
    ),
}
