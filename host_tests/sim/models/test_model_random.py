"""Random pins and faults: the shortcuts taken for speed must never change what a model reports."""

import random

import pytest

from support.stimuli import make, wait, write

BOARDS = [
    ("anx6934", (), {}, ["pwm"]),
    ("ap3064", (), {}, ["pwm"]),
    ("pwm", (), {"invert": True, "on_delay_ms": 2, "off_delay_ms": 3, "min_hz": 100}, ["pwm"]),
    ("ax7701", ("s1",), {"leds": 3}, ["ctrl0", "ctrl1", "s1"]),
    ("cxa3834am", (), {"tied": True}, ["pwm"]),
    ("cxa3834am", ("blink",), {}, ["pwm", "pwm", "blink"]),
    ("cxa3834am", ("dc_dim",), {}, ["pwm", "dc_dim"]),
    ("apw8739", ("pwm",), {}, ["pwm", "pwm", "scl"]),
]


def play(board, seed, afresh):
    """With `afresh`, EN is restated after every event, which makes the model work everything out again."""
    chip, more_pins, parts, roles = board
    model = make(chip, *more_pins, **parts)
    rng = random.Random(seed)
    en, seen = 0, []
    for _ in range(3000):
        t = model.now_ns + rng.choice([0, 1, int(10 ** rng.uniform(2, 7.7))])
        luck = rng.random()
        if luck < 0.03:
            en = int(rng.random() < 0.7)
            model.set_pin(t, "en", en)
        elif luck < 0.04:
            model.inject(t, rng.choice(list(model.FAULTS)))
        elif luck < 0.08:
            for fault in sorted(model.faults):
                model.remove(t, fault)
        elif luck < 0.3 and chip == "apw8739":
            write(model, rng.randrange(5), rng.randrange(256))
        else:
            model.set_pin(t, rng.choice(roles), rng.choice([0, 1, 1, None]))
        if afresh:
            model.set_pin(model.now_ns, "en", en)
        seen.append((model.state, model.strings_lit, dict(model.outputs), round(model.current_ma, 5)))
    return wait(model, 1), seen


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("board", BOARDS, ids=lambda board: "-".join((board[0], *board[1])))
def test_shortcuts_change_nothing(board, seed):
    quick, quick_seen = play(board, seed, afresh=False)
    slow, slow_seen = play(board, seed, afresh=True)
    assert quick_seen == slow_seen
    assert quick.violation_counts == slow.violation_counts
    assert quick.mean_ma(0, quick.now_ns) == pytest.approx(slow.mean_ma(0, slow.now_ns), rel=1e-9)
    assert quick.mean_ma(0, quick.now_ns) > 0
