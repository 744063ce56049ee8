# backlight firmware
# Outputs are stuck while this compiles, so keep it short. backlight_safe_parts/note.py explains the words.
import sys

from micropython import const

try:
    from umachine import mem32  # The u spares a search of the drive.
except ImportError:
    from machine import mem32

_LOW = const(0xD0000080)
_FIRST = const(0xD0000084)
_OFFER = const(0xD0000088)
_CHECK = const(0xD000008C)
_KEY = const(0x0BAC1168)

if sys.platform == "rp2":
    _RP2350 = "RP2350" in sys.implementation._machine
    _PWM_EN_SET = 0x400AA0F0 if _RP2350 else 0x400520A0
    _GPIO_OUT_CLR = 0xD0000020 if _RP2350 else 0xD0000018
    mem32[_PWM_EN_SET] = mem32[_OFFER]  # Start the last run's slices again.
    mem32[_GPIO_OUT_CLR] = mem32[_LOW]  # Lower its pins, unless it offered its light.

HOLD_LIGHT = True
try:
    import backlight_safe

    bl, backlights = backlight_safe.boot()
except BaseException:
    if sys.platform == "rp2" and mem32[_OFFER] >> 31:  # Nothing will take the light over.
        mem32[_GPIO_OUT_CLR] = mem32[_FIRST] ^ mem32[_CHECK] ^ _KEY
    raise
