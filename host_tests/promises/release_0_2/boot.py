# backlight firmware
# ruff: noqa
import sys

try:
    from umachine import mem32
except ImportError:
    from machine import mem32
if sys.platform == "rp2":
    x = "RP2350" in sys.implementation._machine
    mem32[0x400520A0 + 0x58050 * x] = mem32[0xD0000088]  # Unfreeze PWM.
    mem32[0xD0000018 + 8 * x] = mem32[0xD0000080]  # EN low, unless held
# Strings compile only when run.
exec("""HOLD_LIGHT = True
try: bl, backlights = __import__("backlight_safe").boot()
except:
 exec("if sys.platform == 'rp2' and mem32[0xD0000088] >> 31: \
  mem32[0xD0000018 + 8 * x] = mem32[0xD0000084] ^ mem32[0xD000008C] ^ 0x0BAC1168")
 raise""")
