"""The largest installs that release 0.2 could put on an STM32's internal drive."""

from pathlib import Path

_LINES = Path(__file__).with_name("fitted_release_0_2.txt").read_text().splitlines()
FITTED = [line for line in _LINES if line[0] != "#"]


def chips_and_inputs(line):
    return [names.split() for names in line.split("+")]
