"""Nucleo-F446RE. Left out: the ST-Link UART, SWD, the LED, the button and the crystals."""

TRANSIENT = True

FAMILY = "stm32"
PINS = (
    "PA0 PA1 PA4 PA6 PA7 PA8 PA9 PA10 PA11 PA12 PA15 PB0 PB1 PB2 PB3 PB4 PB5 PB6 PB7 "
    "PB8 PB9 PB10 PB12 PB13 PB14 PB15 PC0 PC1 PC2 PC3 PC4 PC5 PC6 PC7 PC8 PC9 PC10 PC11 PC12"
)
# The names on the silk screen.
PRINTED = (
    " A0=PA0 A1=PA1 A2=PA4 A3=PB0 A4=PC1 A5=PC0"
    " D2=PA10 D3=PB3 D4=PB5 D5=PB4 D6=PB10 D7=PA8 D8=PA9 D9=PC7"
    " D10=PB6 D11=PA7 D12=PA6 D14=PB9 D15=PB8"
)
TIMERS = {
    "PA0": (2, 1),
    "PA1": (2, 2),
    "PA6": (3, 1),
    "PA7": (3, 2),
    "PA8": (1, 1),
    "PA9": (1, 2),
    "PA10": (1, 3),
    "PA11": (1, 4),
    "PA15": (2, 1),
    "PB0": (3, 3),
    "PB1": (3, 4),
    "PB3": (2, 2),
    "PB4": (3, 1),
    "PB5": (3, 2),
    "PB6": (4, 1),
    "PB7": (4, 2),
    "PB8": (4, 3),
    "PB9": (4, 4),
    "PB10": (2, 3),
    "PC6": (8, 1),
    "PC7": (8, 2),
    "PC8": (8, 3),
    "PC9": (8, 4),
}
I2C = {"PB9/PB8": 1, "PB3/PB10": 2, "PC9/PA8": 3}
UART = {"PB6/PB7": 1, "PB10/PC5": 3, "PA0/PA1": 4, "PC6/PC7": 6}
WIRING = {
    "pwm": "D7",
    "en": "D8",
    "sda": "D3",
    "scl": "D6",
    "ctrl0": "D5",
    "ctrl1": "D4",
    "blink": "D10",
    "s1": "D2",
    "s2": "D12",
    "s3": "D9",
    "err": "D11",
    "dc_dim": "A1",
}
