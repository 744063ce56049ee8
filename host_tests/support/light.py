"""The curve and pulse measurements, worked out from their definitions and not from the firmware."""

import itertools


def lightness(y):
    """CIE 1976 L* of a relative luminance."""
    return 116 * y ** (1 / 3) - 16 if y > (6 / 29) ** 3 else y * (29 / 3) ** 3


def curve_lightness(percent, floor):
    """The L* that the default curve promises."""
    return lightness(floor) + (100 - lightness(floor)) * percent / 100


def pulses(edges, t0_ns=0, t1_ns=float("inf"), active=1):
    """(start, width) of each whole pulse between these times, in nanoseconds."""
    changes = [next(group) for _, group in itertools.groupby(edges, lambda edge: edge[1] == active)]
    return [
        (start, end - start)
        for (start, level), (end, _) in itertools.pairwise(changes)
        if level == active and t0_ns <= start and end <= t1_ns
    ]


def spacings(train):
    """From the start of each pulse to the start of the next."""
    return [later[0] - earlier[0] for earlier, later in itertools.pairwise(train)]


def gaps(train):
    """From the end of each pulse to the start of the next."""
    return [later[0] - sum(earlier) for earlier, later in itertools.pairwise(train)]
