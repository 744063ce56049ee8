"""Sets up the DMA ring and the buffers that `Pulses` plays. This is loaded only for that moment.

    player    sends a buffer's widths to the slice, one at each wrap, then starts the loader
    loader    gives the player the (length, address) that it points at, then starts the rewinder
    rewinder  points the loader at the holding loop, and raises an interrupt

No write address is ever read from memory, so channels that outlive a soft reset cannot corrupt anything.
"""

from array import array

from machine import freq
from micropython import const
from rp2 import DMA
from uctypes import addressof

from backlight.dimming.core import Ramp

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Slot = tuple[array[int], array[int], array[int], int]

TRANSIENT = True

# RP2040 datasheet 2.5.7
_DMA = const(0x50000000)
_CHANNEL_BYTES = const(0x40)
_CTRL = const(4)  # in words
_DREQ_WRAP = const(24)

_BLOCKS_PER_S = const(88)  # Fewer cost RAM, and more cost cycles.
_LOOP_COUNTS = const(150_000)  # Dithering over this many counts is exact to 0.003 L*.


def make_ring(compare_address: int, pwm_slice: int) -> list[Any]:
    """The player, the loader and the rewinder, all idle."""
    ring: list[Any] = []  # The stubs lack a channel's attributes.
    try:
        while len(ring) < 3:
            ring.append(DMA())
    except OSError:
        for channel in ring:
            channel.close()
        raise OSError("rp2040: each dimming signal needs 3 DMA channels, and too few are free") from None
    player, loader, rewinder = ring
    # Peripheral addresses are big integers, which `registers` would store a byte at a time.
    player.write = compare_address
    player.registers[_CTRL] = player.pack_ctrl(
        size=1, inc_write=False, treq_sel=_DREQ_WRAP + pwm_slice, chain_to=loader.channel
    )
    loader.count = 2
    loader.registers[_CTRL] = loader.pack_ctrl(ring_sel=True, ring_size=3, chain_to=rewinder.channel)
    rewinder.write = _DMA + _CHANNEL_BYTES * loader.channel
    rewinder.count = 1
    rewinder.registers[_CTRL] = rewinder.pack_ctrl(inc_read=False, inc_write=False, irq_quiet=False)
    return ring


def _slot(block_size: int, loop_size: int) -> Slot:
    """A table, a block, a loop, and the table's address.

    The table has the block's length and address, then the loop's, then a pointer to the loop's length.
    """
    block, loop = array("H", range(block_size)), array("H", range(loop_size))
    table = array("I", (0, addressof(block), 0, addressof(loop), 0))
    table[4] = addressof(table) + 8
    return table, block, loop, addressof(table)


def make_slots(period: int, divider: int, shortest: int, spacing: int) -> tuple[Ramp, list[Slot]]:
    """Fades take turns in the first two slots. The third is for a held level while those may be playing."""
    # A block is never shorter than the spacing of pulses, so that it holds at least one.
    count = max(freq() // (_BLOCKS_PER_S * period * divider), spacing)
    loop = min(-(-_LOOP_COUNTS // period), count)
    ramp = Ramp(period, shortest, count, count * period * divider * 1_000_000 // freq(), loop)
    return ramp, [_slot(size, max(loop, spacing)) for size in (count + spacing, count + spacing, 0)]
