"""Raspberry Pi Pico and Pico W. Every pin has PWM."""

TRANSIENT = True

FAMILY = "rp2"
PINS = (
    "GP0 GP1 GP2 GP3 GP4 GP5 GP6 GP7 GP8 GP9 GP10 GP11 GP12 GP13 GP14 GP15 GP16 GP17 GP18 GP19 GP20 "
    "GP21 GP22 GP26 GP27 GP28"
)
I2C = {
    "GP0/GP1": 0,
    "GP2/GP3": 1,
    "GP4/GP5": 0,
    "GP6/GP7": 1,
    "GP8/GP9": 0,
    "GP10/GP11": 1,
    "GP12/GP13": 0,
    "GP14/GP15": 1,
    "GP16/GP17": 0,
    "GP18/GP19": 1,
    "GP20/GP21": 0,
    "GP26/GP27": 1,
}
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
