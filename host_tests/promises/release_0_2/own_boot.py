import backlight_safe
from backlight import startup

bl = startup.start()
