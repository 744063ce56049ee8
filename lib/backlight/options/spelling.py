"""Guesses what was meant by a name that does not exist."""

TRANSIENT = True

# Each of our words, then what other firmware and the datasheets say for it.
_SAME_WORDS = (
    "hz freq frequency period,ohm resistor iset riset rset rfb,ma current,curve gamma,max maximum,"
    "output brightness power duty level,restore default initial,invert inverted polarity low,en enable blon,"
    "min minimum,pin pins gpio,pwm dim dimming,a clk,b dt,push sw,chip type driver,"
    "name id label,encoder knob"
)
# What belongs somewhere else, and a form that works.
_PLACES = (
    (" pwm en sda scl ", 'it goes in "pins", as in "pins": {"en": 3}'),
    (
        " follow encoder buttons pot ambient ddc smbus uart thermal idle night ",
        'it goes in "inputs", as in "inputs": {"pot": {"pin": 26}}',
    ),
    (" console echo usb_drive ", "it goes at the top level of backlight.json"),
)


def _distance(first: str, second: str) -> int:
    """How many characters must be added, dropped or changed."""
    row = list(range(len(second) + 1))
    for letter in first:
        above, row = row, [row[0] + 1]
        for index, other in enumerate(second):
            row.append(min(row[-1] + 1, above[index + 1] + 1, above[index] + (letter != other)))
    return row[-1]


def _meaning(name: str) -> set[str]:
    """A name's words, in our terms. Beside others, "pwm" and "time" say nothing."""
    words = set()
    for word in name.replace("bl_on", "blon").split("_"):
        same = [group.split()[0] for group in _SAME_WORDS.split(",") if word in group.split()]
        words.add(same[0] if same else word)
    return words - {"pwm", "time"} or words


def guess(name: str, known: tuple[str, ...]) -> str | None:
    """A slip of the fingers, other words for the same thing, or a name cut short. A tie gives no guess."""
    name = name[:24].lower()
    meaning, ranked = _meaning(name), []
    for each in known:
        slips, ours = _distance(name, each), _meaning(each)
        if slips <= (len(name) > 2) + (len(name) > 5) or sorted(name) == sorted(each):
            ranked.append((0, slips, each))
        elif meaning <= ours or ours <= meaning:
            ranked.append((1, len(meaning ^ ours), each))
        elif len(name) > 2 and each.startswith(name):
            ranked.append((2, 0, each))
    ranked.sort()
    return ranked[0][2] if ranked and (not ranked[1:] or ranked[1][:2] != ranked[0][:2]) else None


def advice(name: str, known: tuple[str, ...]) -> str:
    """How a sentence about an unknown name ends."""
    for names, place in _PLACES:
        if "pins" in known and f" {name} " in names:
            return f": {place}."
    meant = guess(name, known)
    return f": did you mean {meant}?" if meant else "."
