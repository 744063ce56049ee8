"""WeAct Black Pill F411. Left out: the key, the LED, USB, the UART, SWD, the crystals and the SPI flash."""

TRANSIENT = True

FAMILY = "stm32"
PINS = "PA1 PA2 PA3 PA8 PA15 PB0 PB1 PB3 PB5 PB6 PB7 PB8 PB9 PB10 PB12 PB13 PB14 PB15"
PRINTED = ""
TIMERS = {
    "PA1": (2, 2),
    "PA2": (5, 3),
    "PA3": (5, 4),
    "PA8": (1, 1),
    "PA15": (2, 1),
    "PB0": (3, 3),
    "PB1": (3, 4),
    "PB3": (2, 2),
    "PB5": (3, 2),
    "PB6": (4, 1),
    "PB7": (4, 2),
    "PB8": (4, 3),
    "PB9": (4, 4),
    "PB10": (2, 3),
}
I2C = {"PB7/PB6": 1, "PB9/PB10": 2, "PB8/PA8": 3}
UART = {"PA2/PA3": 2}
WIRING = {
    "pwm": "A8",
    "en": "B12",
    "sda": "B7",
    "scl": "B6",
    "ctrl0": "B0",
    "ctrl1": "B1",
    "blink": "B8",
    "s1": "B13",
    "s2": "B14",
    "s3": "B15",
    "err": "B5",
    "dc_dim": "A1",
}
