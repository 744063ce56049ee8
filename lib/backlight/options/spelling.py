"""The error for a name that does not exist, with a guess at what was meant if there is a good one."""

from backlight.options.checks import listed

TRANSIENT = True

# What other firmware and the datasheets call things, and our word for each.
_OTHER_WORDS = (
    "freq=pwm_hz period=pwm_hz gamma=curve max=max_output min=min_output max_power=max_output "
    "min_power=min_output default=restore initial=restore brightness=restore polarity=invert "
    "active_low=invert enable=en bl_on=en dim=pwm adj=pwm gpio=pins clk=a dt=b sw=push type=chip"
)


def _distance(first: str, second: str) -> int:
    """How many characters must be added, dropped or changed."""
    row = list(range(len(second) + 1))
    for letter in first:
        above, row = row, [row[0] + 1]
        for index, other in enumerate(second):
            row.append(min(row[-1] + 1, above[index + 1] + 1, above[index] + (letter != other)))
    return row[-1]


def guess(name: str, known: tuple[str, ...]) -> str | None:
    """A slip of a letter or two, another word for the same thing, or a name cut short or run on."""
    name = name[:24].lower()
    distance, nearest = min([(_distance(name, each), each) for each in known])
    if distance <= min(len(name) // 3 + (len(name) > 3), 2):
        return nearest
    pairs = [pair.split("=") for pair in _OTHER_WORDS.split()]
    meant = [
        ours for theirs, ours in pairs if ours in known and theirs in name and len(theirs) > len(name) // 4
    ]
    stem = name.split("_")[0]
    meant += [
        each
        for each in known
        if len(stem) > 2 and (each.startswith(stem) or (each[2:] and stem.startswith(each)))
    ]
    return meant[0] if meant else None


def unknown(kind: str, name: object, known: tuple[str, ...]) -> ValueError:
    name = str(name)[:24]
    meant = guess(name, known)
    advice = f": did you mean {meant}?" if meant else "."
    return ValueError(f"unknown {kind} {name!r}{advice} Known: {listed(known)}")
