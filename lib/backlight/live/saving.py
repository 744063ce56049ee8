"""Keeps changed options over a power cut, in a record beside the saved level's.

Its body is JSON: `now` has each changed option, and `was` a checksum of what backlight.json said for it.
"""

from micropython import const

from backlight.json_text import to_json
from backlight.live.changing import check_key, in_force, look_up, put_in_force
from backlight.options.loose_json import decode
from backlight.options.typed import typed
from backlight.storage.basics import OPTIONS
from backlight.storage.choice import store
from backlight.storage.record import check_bytes, newest_options, pack_options

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight

TRANSIENT = True

_MOST_BYTES = const(512)


def _mark(backlight: Backlight, key: str) -> str:
    crc = check_bytes(to_json(look_up(backlight.settings.given, key)).encode())
    return f"x{crc[0]:02x}{crc[1]:02x}"


def _newest(backlight: Backlight) -> tuple[int, bytes]:
    key = backlight.driver.outputs.key()
    sequence, body = newest_options(store.records(OPTIONS, key), key)
    if sequence is None:
        raise OSError("the saved options are from a newer firmware, and are left alone")
    return sequence, body


def save(backlight: Backlight, changes: dict[str, Any]) -> None:
    was = {key: _mark(backlight, key) for key in changes}
    body = to_json({"now": changes, "was": was}).encode() if changes else b""
    if len(body) > _MOST_BYTES:
        raise ValueError(f"the changes take over {_MOST_BYTES} bytes: put them in backlight.json")
    sequence, stored = _newest(backlight)
    if body != stored:
        key = backlight.driver.outputs.key()
        store.write(OPTIONS, key, sequence + 1, pack_options(key, sequence + 1, body))
    backlight.settings.saved, backlight.settings.error = dict(changes), None
    if backlight.controller.handover:
        backlight.controller.handover.withdraw()
        backlight.controller.wake()


def recall(backlight: Backlight) -> None:
    """Put the saved changes in force, but for the keys that have since been edited in the file."""
    settings = backlight.settings
    try:
        body = _newest(backlight)[1]
        stored = decode(body) if body else {"now": {}}
        present, changes = in_force(backlight), {}
        for key, value in stored["now"].items():
            if stored["was"][key] == _mark(backlight, key):
                check_key(present, key)
                changes[key] = value if "." in key else typed(key, value)
        changes.update(settings.changes)
        put_in_force(backlight, changes)
        settings.saved = dict(settings.changes)
    except (ValueError, OSError) as error:
        settings.error = f"the saved options are not in force: {error}"
