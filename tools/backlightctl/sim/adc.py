"""A 12-bit converter on a 3.3 V reference, for the simulated and the emulated boards."""

_REFERENCE_V = 3.3
_CODES = 4096
# Erratum RP2040-E11: each of these codes is about nine times too wide.
_WIDE_CODES = (512, 1536, 2560, 3584)
_HALF_WIDTH = 4


def convert(volts: float, rp2040: bool = False) -> int:
    code = min(max(int(volts / _REFERENCE_V * _CODES), 0), _CODES - 1)
    if rp2040:
        return next((wide for wide in _WIDE_CODES if abs(code - wide) <= _HALF_WIDTH), code)
    return code
