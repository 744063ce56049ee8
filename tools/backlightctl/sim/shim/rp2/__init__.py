"""The RP2040 and the RP2350 at register level, and MicroPython's rp2 port on top of them."""
