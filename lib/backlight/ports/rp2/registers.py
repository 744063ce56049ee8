"""Where the RP2040 and the RP2350 keep their registers. In each pair, the RP2040's value comes first.

An address is a big integer, and arithmetic on one allocates: work it out before an interrupt needs it.
boot.py and `backlight_safe` cannot wait for the package to load, so they repeat a few. They alone use
GPIO_OUT_CLR, which is at 0xD0000018 or 0xD0000020: what clears on the RP2040 sets on the RP2350.
"""

import sys

RP2350 = "RP2350" in sys.implementation._machine
NAME = ("rp2040", "rp2350")[RP2350]

GPIO_CTRL = (0x40014004, 0x40028004)[RP2350]  # 8 bytes for each pin

PWM = (0x40050000, 0x400A8000)[RP2350]  # 20 bytes for each slice
PWM_INTR = (0x400500A4, 0x400A80F4)[RP2350]

DMA = 0x50000000  # 64 bytes for each channel
DMA_ABORT = (0x50000444, 0x50000464)[RP2350]
DMA_CHANNELS = (12, 16)[RP2350]
DREQ_WRAP = (24, 32)[RP2350]  # Slice 0's

I2C = (0x40044000, 0x40090000)[RP2350]
I2C_STRIDE = (0x4000, 0x8000)[RP2350]

TIMER_US = (0x40054028, 0x400B0028)[RP2350]  # The count behind `ticks_us`

PIO = 0x50200000  # 0x100000 bytes for each block
PIO_BLOCKS = (2, 3)[RP2350]
