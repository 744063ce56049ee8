"""Any other RP2040 or RP2350 board: GP0 to GP29, and the Pico's wiring."""

from backlight.loading import load

TRANSIENT = True

FAMILY = "rp2"
PINS = " ".join([f"GP{pin}" for pin in range(30)])
I2C = {f"GP{sda}/GP{sda + 1}": sda >> 1 & 1 for sda in range(0, 30, 2)}
WIRING: dict[str, str] = load("boards.pico").WIRING
