"""Which part of a trace is enlarged."""

from itertools import chain

import pytest

from backlightctl.waveforms.smbus import BusEvent, smbus_lines
from backlightctl.waveforms.steps import window
from backlightctl.waveforms.zoom import choose

MS = 1_000_000
SPAN = 300 * MS


def chosen(pins, led):
    steps = {name: window(signal, 0, SPAN) for name, signal in pins.items()}
    return choose(steps, [window(led, 0, SPAN)], SPAN)


def transfer(ms, *data, reads=False):
    events = [("start", 0x62), *(("write", byte) for byte in data)]
    events += [("start", 0x63), ("read", 0x55)] * reads
    return [BusEvent(round(ms * MS), kind, byte) for kind, byte in [*events, ("stop", 0)]]


def bus(*transfers):
    return dict(zip(("sda GP4", "scl GP5"), smbus_lines(chain(*transfers)), strict=True))


def test_a_strobe_wins_over_a_longer_steady_light(pulses):
    blink = [(0, 1), (195 * MS, 0), *pulses(100, 0.2, 60, start_ns=200 * MS), (290 * MS, 1)]
    zoom = chosen({"top blink GP8": blink}, pulses(25_000, 0.5, 195))
    assert [t // MS for t, level in blink if level and zoom.start < t < zoom.end] == [220, 230]
    assert zoom.subject == "two flashes"


def test_switching_on_and_off_is_no_strobe(pulses):
    zoom = chosen({"blink GP8": pulses(20, 0.5, 300)}, pulses(25_000, 0.5, 300))
    assert (zoom.subject, zoom.end - zoom.start) == ("", pytest.approx(6 * 40_000, abs=1))


def test_the_write_that_moves_the_light_is_shown_whole():
    # At 100 kHz, three bytes with their start and stop take 285 us.
    pins = bus(transfer(10), transfer(20, 1, 0x0F), transfer(50, 4, 0x80), transfer(90, 2, 0xAA))
    zoom = chosen(pins, [(0, 100), (50_285_000, 50), (90_285_000, 55)])
    assert zoom.subject == "writing 04 80 to 0x31"
    assert 49.9 * MS < zoom.start < 50 * MS < 50.285 * MS < zoom.end < 50.4 * MS


@pytest.mark.parametrize(
    ("transfers", "hz", "subject"),
    [
        ([transfer(10, 2, 0x20), transfer(99, 3, reads=True)], 1000, "writing 02 20 to 0x31"),
        ([transfer(99, 3, reads=True)], 1000, ""),
        ([transfer(99, 3, reads=True), transfer(200)], 0, "a read from 0x31"),
        ([transfer(99)], 0, "a call to 0x31"),
        ([], 0, ""),
    ],
)
def test_a_write_comes_before_pulses_and_a_read_after(pulses, transfers, hz, subject):
    zoom = chosen(bus(*transfers), pulses(hz, 0.5, 300))
    assert zoom.subject == subject
    assert 0 <= zoom.start < zoom.end <= SPAN
