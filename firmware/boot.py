# backlight firmware
import backlight_safe  # noqa: F401
from backlight import startup

bl = startup.start()
backlights = startup.backlights
