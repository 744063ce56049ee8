"""The ADC's inputs. rp2040py converts a fixed table, where the silicon samples a pin each time."""

from collections.abc import Callable, Mapping
from typing import Any

from backlightctl.sim.adc import convert

_FIRST_PIN = 26


def connect(adc: Any, voltages: Mapping[int, Callable[[], float]]) -> None:
    """`voltages` are by GPIO number."""
    start = adc.on_adc_read

    def sample(channel: int) -> None:
        if volts := voltages.get(_FIRST_PIN + channel):
            adc.channel_values[channel] = convert(volts(), rp2040=True)
        start(channel)

    adc.on_adc_read = sample
