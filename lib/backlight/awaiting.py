"""`Backlight.wait`, for asyncio. Loaded on first use."""

import asyncio

from micropython import const

from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

_LOOK_MS = 10 if port.BACKGROUND else 2  # With no timer, these polls are what moves the fade.


async def done(backlight: Backlight) -> None:
    while True:
        backlight.poll()
        if backlight.closed or not (backlight.fading or backlight.controller.is_working()):
            return
        await asyncio.sleep_ms(_LOOK_MS)  # type: ignore[attr-defined]
