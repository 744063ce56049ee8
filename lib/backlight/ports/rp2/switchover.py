"""Gives a running slice another period between two pulses. Loaded only when that is needed.

The width, the period and the divider must change at one wrap, and the ring must start in the same period.
The divider is not even buffered. Python cannot hit such a moment, so two spare DMA channels make the writes
from a list: one copies each step into the other's registers. They have stopped by the time this returns.
"""

from array import array
from time import ticks_diff, ticks_ms

import rp2
from machine import mem32
from micropython import const
from uctypes import addressof

from backlight.ports.rp2.registers import DMA, DREQ_WRAP, PWM

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.rp2.ring import Ring, Slot

    Step = tuple[int, int, bool]
    """An address, its value, and whether the write waits for the next wrap."""

TRANSIENT = True

# RP2040 datasheet 4.5.3
_SLICE_BYTES = const(0x14)
_DIV = const(0x04)
_CC = const(0x0C)
_TOP = const(0x10)

# 2.5.7, in bytes
_CHANNEL_BYTES = const(0x40)
_READ = const(0x00)
_WRITE = const(0x04)
_COUNT = const(0x08)
_CTRL = const(0x10)  # The alias that starts nothing.
_READ_AND_START = const(0x3C)

# A slot's table, in words.
_LOOP_LENGTH = const(2)
_LOOP_ADDRESS = const(3)
_LOOP_POINTER = const(4)

_LATE_COUNTS = const(8)  # The divider changes a few cycles after the wrap, so these may pass at the old rate.
_PATIENCE_MS = const(100)  # Longer than any buffer plays.


def switch_slice(pwm_slice: int, divider: int, period: int, shortest: int, width: int) -> bool:
    """Go over to steady pulses. False if that could not be done, for want of two channels."""
    return _run(pwm_slice, _slice_steps(pwm_slice, divider, period, shortest, width, width, True))


def switch_ring(pwm_slice: int, divider: int, period: int, shortest: int, ring: Ring, slot: Slot) -> bool:
    """The same, to a slot's loop. Its last pulse comes first, in place of the last of what is playing."""
    player, loader, rewinder = ring.dma_channels
    table, _, loop, address = slot
    length = table[_LOOP_LENGTH]
    playing = ring.is_playing()
    steps = _slice_steps(pwm_slice, divider, period, shortest, loop[length - 1], loop[0], not playing)
    skipped = 1 if length > 1 else 0  # Those steps have sent the loop's first width.
    for channel, register, value in (
        (player, _CTRL, ring.controls[0]),
        (loader, _CTRL, ring.controls[1]),
        (rewinder, _CTRL, ring.controls[2]),
        (rewinder, _READ, address + 4 * _LOOP_POINTER),
        (loader, _WRITE, ring.loader_target),
        (loader, _READ, table[_LOOP_POINTER]),
        (player, _COUNT, length - skipped),
        (player, _READ_AND_START, table[_LOOP_ADDRESS] + 2 * skipped),
    ):
        steps.append((_address(channel) + register, value, False))
    if not playing:
        _halt(ring.dma_channels)
        return _run(pwm_slice, steps)
    _wait(lambda: loader.read == mem32[rewinder.read])  # A fade's last queued block has begun.
    return _run(pwm_slice, steps, player, ring.controls[0])


def _slice_steps(
    pwm_slice: int, divider: int, period: int, shortest: int, first: int, second: int, wait: bool
) -> list[Step]:
    """`first` and `second` are the first two periods' widths. `wait` is for the wrap before those."""
    base = PWM + _SLICE_BYTES * pwm_slice
    if divider << 4 > mem32[base + _DIV]:
        first = max(first, shortest + _LATE_COUNTS)
    return [
        (base + _CC, first * 0x10001, wait),
        (base + _TOP, period - 1, False),
        (base + _DIV, divider << 4, True),
        (base + _CC, second * 0x10001, False),
    ]


def _run(pwm_slice: int, steps: list[Step], player: Any = None, player_control: int = 0) -> bool:
    """Make the writes: at once, or when this player has ended its buffer."""
    channels: list[Any] = []
    try:
        while len(channels) < 2:
            channels.append(rp2.DMA())
    except OSError:
        for channel in channels:
            channel.close()
        return False
    reader, writer = channels
    done = array("I", (0,))
    try:
        _halt(channels)
        script = _script(pwm_slice, steps + [(addressof(done), 1, False)], reader, writer)
        control = reader.pack_ctrl(ring_sel=True, ring_size=4, chain_to=reader.channel)
        reader.config(read=script, write=_address(writer), count=4, ctrl=control)
        try:
            if player:
                player.ctrl = player.pack_ctrl(default=player_control, chain_to=reader.channel)
            else:
                reader.active(1)
            _wait(lambda: done[0])
        finally:
            _wait(lambda: done[0])  # Even after Ctrl-C: half of the steps would leave the light wrong.
    finally:
        if player:
            player.ctrl = player_control
        _halt(channels)
        for channel in channels:
            channel.close()
    return bool(done[0])


def _script(pwm_slice: int, steps: list[Step], reader: Any, writer: Any) -> array[int]:
    """For each step, the four registers that have the writer send it and call the next. Then the values."""
    script = array("I", [0] * 4 * len(steps) + [value for _, value, _ in steps])
    values = addressof(script) + 16 * len(steps)
    for index, (address, _, waits) in enumerate(steps):
        control = writer.pack_ctrl(chain_to=reader.channel if index + 1 < len(steps) else writer.channel)
        if waits:
            control = writer.pack_ctrl(default=control, treq_sel=DREQ_WRAP + pwm_slice)
        for offset, word in enumerate((values + 4 * index, address, 1, control)):
            script[4 * index + offset] = word
    return script


def _address(channel: Any) -> int:
    return DMA + _CHANNEL_BYTES * channel.channel


def _halt(channels: list[Any]) -> None:
    """RP2350-E5: an abort can fire a chain, unless every channel is disabled first."""
    for channel in channels:
        channel.ctrl = 0
    for channel in channels:
        channel.active(0)


def _wait(is_over: Callable[[], object]) -> None:
    began = ticks_ms()
    while not is_over() and ticks_diff(ticks_ms(), began) < _PATIENCE_MS:
        pass
