"""The STM32's Thumb step matches the plain one, and the plain one keeps the limits."""

import random
from array import array

import pytest

from backlightctl.build import payload
from support.firmware import bare_shim
from support.thumb import BUFFER_SPACING, BUFFERS, ThumbFunction

TIMER = BUFFERS + 3 * BUFFER_SPACING  # Memory that Unicorn has mapped, and that no argument uses.
CR1, SR, PSC, ARR, CCR2, CCR3 = 0x00, 0x10, 0x28, 0x2C, 0x38, 0x3C
SOURCES = payload.ROOT / "lib/backlight/ports/stm32"


@pytest.fixture(scope="module")
def plain():
    """Returns what it wrote, by offset."""
    module = bare_shim("blackpill").eval("load('ports.stm32.step_plain')")

    def load(words, levels):
        module.mem32 = written = {}
        module.load(words, levels)
        return {address - TIMER: value for address, value in written.items()}

    return load


def cases():
    rng = random.Random(1)
    for _ in range(1500):
        period = rng.choice([960, 3840, 50_000, rng.randint(960, 50_000)])
        shortest = rng.choice([1, 48, rng.randint(1, period // 4)])
        longest = rng.choice([period, rng.randint(period, 3_400_000)])
        dead = rng.choice([0, rng.randrange(shortest)])
        least = -(-(period * (shortest - dead) << 14) // longest)
        edge = (shortest - dead << 14) + rng.randint(-1, 1)
        level = rng.choice(
            [0, least, edge, period - dead << 14, round(least * (edge / least) ** rng.random())]
        )
        words = [TIMER, CCR2, CCR3, rng.randint(1, 60), period, shortest, longest, rng.randrange(1 << 14)]
        yield [*words, 0, 0, 0, dead], level


def test_the_thumb_step_writes_what_the_plain_one_does(plain):
    thumb = ThumbFunction((SOURCES / "step_thumb.py").read_text(), "load", "m4")
    for words, level in cases():
        ours, theirs = array("i", words), array("i", words)
        wanted = plain(theirs, [level])
        thumb(ours, array("i", [level]))
        assert ours == theirs
        assert {offset: thumb.word(TIMER + offset) for offset in wanted} == wanted


def test_each_pulse_and_period_is_inside_the_limits_and_gives_the_light(plain):
    for words, level in cases():
        _, _, _, divider, period, shortest, longest, *_, dead = words
        written = plain(array("i", words), [level])
        assert (written[CR1], written[SR], written[CCR2]) == (0x81, 0, written[CCR3])
        assert written[ARR] < 0xFFFF
        scale = (written[PSC] + 1) / divider
        width, spacing = written[CCR2] * scale, (written[ARR] + 1) * scale
        assert period <= spacing <= longest
        assert width >= shortest if level else width == 0
        if level and level < shortest - dead << 14 and spacing < longest - scale:
            assert (width - dead) / spacing == pytest.approx(level / (period << 14), rel=0.002)


def test_words_without_a_timer_write_nothing(plain):
    words = array("i", [0, CCR2, CCR3, 1, 3840, 48, 3840, 0, 0, 0, 0, 0])
    assert plain(words, [100 << 14]) == {}
    ThumbFunction((SOURCES / "step_thumb.py").read_text(), "load", "m4")(words, array("i", [100 << 14]))
    assert list(words[-4:]) == [0] * 4
