"""The texts of errors, which an STM32 keeps in its archive."""

import pytest

from backlightctl.build import texts

MESSAGES = [
    "'braces stay as they are: {} {0}'",
    "f'{name} must be from {low:.4g} to {low * 2:04}, not {name!r} in {{µs}}'",
    "f\"{', '.join(name)} and a quote in a value\"",
]


@pytest.mark.parametrize("message", MESSAGES)
def test_the_error_is_the_same(message):
    lines = ["an earlier file's"]
    source = f"error = 'µ' and ValueError({message}) or None\n"
    first, _, rest = texts.take_out(source.encode(), lines).partition(b"\n")
    assert (first, len(lines), b"ValueError" in rest) == (b"from backlight import packed_error", 2, False)
    before, after = {"name": "hz", "low": 1.23456}, {"name": "hz", "low": 1.23456}
    exec(source, before)
    exec(rest, after | {"packed_error": lambda line, *values: after.update(text=lines[line].format(*values))})
    assert after["text"] == str(before["error"])


@pytest.mark.parametrize(
    "message", ["'short'", "a + ' is made of two parts'", "f'{a:{b}} has a nested format'"]
)
def test_what_stays(message):
    source = f"raise ValueError({message})\n".encode()
    assert texts.take_out(source, []) == source
