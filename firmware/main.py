# backlight firmware. USB is up by now, so problems can be printed.
from backlight import startup

bl = startup.start()
startup.finish()
