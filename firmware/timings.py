"""Times the firmware on this board, which no emulator can do. `backlightctl report` runs this.

Each backlight fades below half brightness for a few seconds, and is then put back as it was.
"""

import gc
import sys
import time

from backlight import Backlight, startup

LOW, HIGH = 10, 45
COUNTING_MS = 60
COUNTS = 5
WATCHING_MS = 600  # The refill's interrupt drifts through every phase of a block in this time.
SETS = 20
IS_MICROPYTHON = sys.implementation.name == "micropython"

# The RP2's DMA channels, RP2040 datasheet 2.5.7
DMA = 0x50000000
CHANNEL_BYTES = 0x40
WRITE_ADDRESS = 4
TRANSFERS = 8
COUNT_THEN_READ = 0x38


def largest_block() -> int:
    """To 3 %, and from above, since the collector may not free a block that did fit."""
    size = gc.mem_free()
    while True:
        try:
            return len(bytearray(size))
        except MemoryError:
            size -= size // 32 + 1


def count_turns(bl: Backlight) -> int:
    port, turns = bl.driver.port, 0
    began = port.ticks_ms()
    while port.since(began) < 1:  # The count must start with a whole millisecond.
        pass
    for end_ms in range(11, COUNTING_MS + 2, 10):
        while port.since(began) < end_ms:
            turns += 1
        if not IS_MICROPYTHON:
            bl.poll()
    return turns


def spare_turns(bl: Backlight) -> int:
    """How often an empty loop goes round. The median leaves out the odd check of the chip."""
    gc.collect()
    return sorted([count_turns(bl) for _ in range(COUNTS)])[COUNTS // 2]


def fade_cpu(bl: Backlight) -> str:
    bl.set(LOW)
    at_rest = spare_turns(bl)
    bl.fade(HIGH, 2 * COUNTS * COUNTING_MS)
    return f"{100 - 100 * spare_turns(bl) / at_rest:.2f} % more than at rest"


def call_us(bl: Backlight, percent: float) -> int:
    if IS_MICROPYTHON:
        began = time.ticks_us()
        bl.set(percent)
        return time.ticks_diff(time.ticks_us(), began)
    began = time.monotonic_ns()  # type: ignore[attr-defined]
    bl.set(percent)
    return (time.monotonic_ns() - began) // 1000  # type: ignore[attr-defined]


def set_delay(bl: Backlight) -> str:
    bl.set(LOW)
    times = sorted([call_us(bl, HIGH - turn) for turn in range(SETS)])
    return f"{times[SETS // 2]} us as a rule, and {times[-1]} us at the worst, until the call returns"


def margins(loader: int, player: int) -> list[int]:
    """For each block that is queued, the periods that are left of the block before it.

    A table is on a 16-byte boundary. The loader points at its start while its block is queued, and at its
    second half once that block plays. Addresses are big integers, so the loop works none out.
    """
    from machine import mem32

    transfers, found, playing = player + TRANSFERS, [], 0
    began = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began) < WATCHING_MS:
        entry = mem32[loader]
        if entry & 8:
            playing = entry - 8
        elif playing and entry != playing + 16:  # It passes that address as it loads a holding loop.
            left, into_block = mem32[transfers], mem32[player] - mem32[playing + 4]
            found.append(left if 0 <= into_block <= 2 * mem32[playing] else 0)
            playing = 0
    return found


def refill_margin(bl: Backlight) -> str:
    hz = bl.status().get("pwm_hz")
    if not (hz and IS_MICROPYTHON and sys.platform == "rp2"):
        return "none, since no interrupt refills DMA here"
    from machine import mem32

    bl.set(LOW)
    bl.fade(HIGH, 2 * WATCHING_MS)
    channels = [
        DMA + CHANNEL_BYTES * number for number in range(16 if "2350" in sys.implementation._machine else 12)
    ]
    for loader in channels:
        # The loader writes to two registers of the player, in a ring.
        player = (mem32[loader + WRITE_ADDRESS] & ~7) - COUNT_THEN_READ
        if player in channels and is_being_refilled(loader):
            found = margins(loader, player)
            return f"{min(found) * 1e6 / hz:.0f} us at the worst, in {len(found)} blocks"
    return "not measured, since no refill was seen"


def is_being_refilled(loader: int) -> bool:
    """Only the fading backlight's loader moves between tables."""
    from machine import mem32

    tables = set()
    for _ in range(60):
        entry = mem32[loader]
        if entry & 8:
            tables.add(entry)
        time.sleep_ms(1)
    return len(tables) > 1


def main() -> None:
    first = startup.start()
    gc.collect()
    print(f"Free heap: {gc.mem_free()} bytes, with this script loaded")
    print(f"Largest free block: {largest_block()} bytes")
    if not first:
        print(first)  # Why there is no backlight
    for name in sorted(startup.backlights):
        bl = startup.backlights[name]
        print(f"backlight {name}: {bl.chip}")
        brightness, last_lit = bl.brightness, bl.last_lit
        on_trial = bl.command("trial begin").startswith("ok")  # A small drive may have had no room for that.
        try:
            for title, timing in (
                ("A fade's CPU", fade_cpu),
                ("set()", set_delay),
                ("Refill margin", refill_margin),
            ):
                bl.command("trial renew")
                print(f"  {title}: {timing(bl)}")
        finally:
            if on_trial:
                bl.command("trial end")
            else:
                bl.set(brightness)
                bl.last_lit = last_lit


main()
