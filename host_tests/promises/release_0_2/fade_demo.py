"""Fades the backlight of backlight.json up and down: mpremote run fade_demo.py"""

from backlight import startup

bl = startup.start()
if bl:
    before, last_lit = bl.brightness, bl.last_lit
    for percent, ms in (0, 300), (100, 1000), (1, 1000), (before, 300):
        print(f"fade to {percent} in {ms} ms")
        bl.fade(percent, ms)
        bl.wait()
    bl.last_lit = last_lit  # So that `on` does not come back to a level of the demo's.
    bl.set(before)
    print("done")
else:
    print(bl)  # Why there is no backlight
