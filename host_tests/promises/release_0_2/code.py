# backlight firmware. CircuitPython releases every pin when this ends.
from backlight import startup

bl = startup.start()
startup.finish(console=True)
