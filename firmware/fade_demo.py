"""Fades the backlight of backlight.json up and down: mpremote run firmware/fade_demo.py"""

from backlight import startup

bl = startup.start()
before = bl.brightness
for percent, ms in (0, 300), (100, 1000), (1, 1000), (before, 300):
    print(f"fade to {percent} in {ms} ms")
    bl.fade(percent, ms)
    bl.wait()
print("done")
