"""A display program under asyncio: each new picture is drawn in the dark, while other tasks go on.

Run it with mpremote, or as main.py. As CircuitPython's code.py, it needs Adafruit's asyncio and
adafruit_ticks libraries in lib/.
"""

import asyncio

from backlight import startup

bl = startup.start()


def draw(page: str) -> None:
    print("showing", page)  # Your display's own code goes here.


async def slide_show() -> None:
    while True:
        for page in "clock", "weather":
            bl.off(300)
            await bl.done()
            draw(page)
            bl.on(300)
            await bl.done()
            await asyncio.sleep(2)


async def keep_polling() -> None:
    """CircuitPython's inputs need this, and so do saves on both runtimes."""
    while True:
        bl.poll()
        await asyncio.sleep(0.01)


async def main() -> None:
    await asyncio.gather(slide_show(), keep_polling())


asyncio.run(main())
