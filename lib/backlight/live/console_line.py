"""The console's `config` command."""

from micropython import const

from backlight.json_text import to_json
from backlight.live.changing import check_key, configure, in_force, look_up
from backlight.options.loose_json import decode

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

TRANSIENT = True

_WORDS = {"true": True, "false": False, "null": None, "default": None}


def config(backlight: Backlight, words: list[str]) -> str:
    if not words:
        return to_json(in_force(backlight))
    key, text = words[0].replace("-", "_"), " ".join(words[1:])
    if key in ("save", "reset", "changes") and not text:
        if key == "save":
            backlight.save_options()
        elif key == "reset":
            backlight.reset_options()
        present = in_force(backlight)
        return to_json({each: look_up(present, each) for each in backlight.settings.changes})
    if key.startswith("inputs."):
        key = key[len("inputs.") :]
    check_key(in_force(backlight), key)
    if text:
        value = decode(text.encode()) if text[0] in "[{\"'" else _WORDS.get(text, text)
        backlight.controller.check_idle()
        configure(backlight, {key: value})
    return to_json(look_up(in_force(backlight), key))
