# backlight firmware
# An STM32's boot.py. The one for any board works there too, but takes another cluster of its small drive.
# ruff: noqa
HOLD_LIGHT = True
import backlight_safe

bl, backlights = backlight_safe.boot()
