"""A coverage-guided fuzzer for the DDC/CI parser. It is no part of `make test`.

.venv/bin/pip install atheris==3.0.0
PYTHONPATH=host_tests .venv/bin/python host_tests/inputs/fuzz_ddc.py -max_total_time=60 -max_len=96
"""

import sys

import atheris

from support.ddc import request
from support.ddc_reference import check_traffic, display_class

DISPLAY = display_class()


def traffic(data):
    """Each item's first byte makes it a read, a raw write, or a write that is given a frame."""
    while data:
        shape, size = data[0] >> 6, data[0] & 0x3F
        if shape == 0:
            yield 2 * size + 1
            size = 0
        elif shape == 1:
            yield data[1 : 1 + size]
        else:
            size &= 7
            yield request(*data[1 : 1 + size])
        data = data[1 + size :]


if __name__ == "__main__":
    for member in vars(DISPLAY).values():
        if callable(member):
            atheris.instrument_func(member)
    atheris.Setup(sys.argv, lambda data: check_traffic(DISPLAY, traffic(data)))
    atheris.Fuzz()
