# backlight firmware
# ruff: noqa
import backlight_safe
from backlight.startup import backlights, start

bl = start()
