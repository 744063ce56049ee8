"""A code.py that breathes the backlight and serves the console beside other asyncio tasks.

It needs Adafruit's asyncio and adafruit_ticks libraries in lib/.
"""

import asyncio

from backlight import Backlight
from backlight.console import Console


async def serve(backlight: Backlight) -> None:
    console = Console(backlight)
    while True:
        console.poll()  # This steps the fades too. Without a console, call backlight.poll().
        await asyncio.sleep(0.002)


async def breathe(backlight: Backlight) -> None:
    while True:
        for percent in 80, 20:
            backlight.fade(percent, 1000)
            await backlight.done()
            await asyncio.sleep(0.5)


async def main() -> None:
    backlight = Backlight.load("backlight.json")
    await asyncio.gather(serve(backlight), breathe(backlight))


asyncio.run(main())
