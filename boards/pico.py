"""Raspberry Pi Pico and Pico W. Every pin has PWM."""

TRANSIENT = True

FAMILY = "rp2"
PINS = " ".join([f"GP{pin}" for pin in range(29) if pin not in (23, 24, 25)])
I2C = {f"GP{sda}/GP{sda + 1}": sda >> 1 & 1 for sda in range(0, 28, 2) if sda not in (22, 24)}
WIRING = {
    "pwm": "GP2",
    "en": "GP3",
    "sda": "GP4",
    "scl": "GP5",
    "ctrl0": "GP6",
    "ctrl1": "GP7",
    "blink": "GP8",
    "vsync": "GP9",
    "s1": "GP10",
    "s2": "GP11",
    "s3": "GP12",
    "err": "GP13",
    "dc_dim": "GP14",
}
