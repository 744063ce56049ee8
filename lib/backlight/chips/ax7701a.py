"""AX7701A: driven exactly as the AX7701 is."""

from backlight.chips.ax7701 import DRIVER as DRIVER
