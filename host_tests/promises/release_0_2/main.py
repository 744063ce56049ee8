# backlight firmware
from backlight import startup

bl = startup.start()
startup.finish()
