# backlight firmware
# ruff: noqa
import sys, umachine

# EN low at once, from the mask that backlight_safe keeps. Importing that takes 7 ms more.
if sys.platform == "rp2":
    umachine.mem32[0xD0000018 + 8 * ("RP2350" in sys.implementation._machine)] = umachine.mem32[0xD0000080]
import backlight_safe
from backlight.startup import backlights, start

bl = start()
