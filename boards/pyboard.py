"""Pyboard v1.1. Left out: the switch, the LEDs, USB and the SD card."""

TRANSIENT = True

FAMILY = "stm32"
PINS = (
    "PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PB0 PB1 PB6 PB7 PB8 PB9 "
    "PB10 PB11 PB12 PB13 PB14 PB15 PC0 PC1 PC2 PC3 PC4 PC5 PC6 PC7"
)
# The names on the silk screen.
PRINTED = (
    " X1=PA0 X2=PA1 X3=PA2 X4=PA3 X5=PA4 X6=PA5 X7=PA6 X8=PA7 X9=PB6 X10=PB7"
    " X11=PC4 X12=PC5 X19=PC0 X20=PC1 X21=PC2 X22=PC3 Y1=PC6 Y2=PC7 Y3=PB8 Y4=PB9"
    " Y5=PB12 Y6=PB13 Y7=PB14 Y8=PB15 Y9=PB10 Y10=PB11 Y11=PB0 Y12=PB1"
)
TIMERS = {
    "PA0": (2, 1),
    "PA1": (2, 2),
    "PA2": (5, 3),
    "PA3": (5, 4),
    "PA5": (2, 1),
    "PA6": (3, 1),
    "PA7": (3, 2),
    "PB0": (3, 3),
    "PB1": (3, 4),
    "PB6": (4, 1),
    "PB7": (4, 2),
    "PB8": (4, 3),
    "PB9": (4, 4),
    "PB10": (2, 3),
    "PB11": (2, 4),
    "PC6": (8, 1),
    "PC7": (8, 2),
}
I2C = {"PB7/PB6": 1, "PB11/PB10": 2}
UART = {"PB6/PB7": 1, "PA2/PA3": 2, "PB10/PB11": 3, "PA0/PA1": 4, "PC6/PC7": 6}
WIRING = {
    "pwm": "Y1",
    "en": "Y5",
    "sda": "Y10",
    "scl": "Y9",
    "ctrl0": "Y11",
    "ctrl1": "Y12",
    "blink": "Y3",
    "s1": "Y6",
    "s2": "Y7",
    "s3": "Y8",
    "err": "X11",
    "dc_dim": "X2",
}
