"""The error for a name that does not exist."""

from backlight.options.checks import listed

TRANSIENT = True


def _distance(first: str, second: str) -> int:
    """How many characters must be added, dropped or changed."""
    row = list(range(len(second) + 1))
    for letter in first:
        above, row = row, [row[0] + 1]
        for index, other in enumerate(second):
            row.append(min(row[-1] + 1, above[index + 1] + 1, above[index] + (letter != other)))
    return row[-1]


def nearest(name: str, known: tuple[str, ...]) -> tuple[int, str]:
    """How far the nearest known name is, and that name."""
    return min([(_distance(name[:24], each), each) for each in known])


def unknown(kind: str, name: object, known: tuple[str, ...]) -> ValueError:
    name = str(name)[:24]
    return ValueError(
        f"unknown {kind} {name!r}: did you mean {nearest(name, known)[1]}? Known: {listed(known)}"
    )
