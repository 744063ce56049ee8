"""A backlight's checked options, which it keeps for as long as it is open."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.options.wiring import Claims


class Settings:
    def __init__(self, given: dict[str, Any], in_force: dict[str, Any], claims: Claims) -> None:
        self.given = given
        """By backlight.json, or to the constructor."""
        self.in_force = in_force
        """Every option that this chip has, defaults included."""
        self.claims = claims
        self.changes: dict[str, Any] = {}
        """What `configure` has put in place of the given options. An input's key is as "ambient.points"."""
        self.saved: dict[str, Any] | None = None
        """The changes that the next start will make. None until they have been looked for."""
        self.error: str | None = None
        """Why saved changes are not in force."""

    def note_change(self, key: str, value: Any) -> None:
        """A call other than `configure` has put this value in force."""
        self.in_force[key] = self.changes[key] = value
        if value == self.given.get(key):
            del self.changes[key]
