"""A backlight's checked options, which it keeps for as long as it is open."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.options.wiring import Claims


class Settings:
    def __init__(self, in_force: dict[str, Any], claims: Claims) -> None:
        self.in_force = in_force
        """Every option that this chip has, defaults included."""
        self.claims = claims
