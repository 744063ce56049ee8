"""The host side of backlight: simulators, emulators, the command line, and `Remote` for scripts."""

from typing import TYPE_CHECKING

from backlightctl.errors import UserError

if TYPE_CHECKING:
    from backlightctl.device.remote import Remote
else:

    def __getattr__(name: str) -> object:
        if name != "Remote":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from backlightctl.device.remote import Remote

        return Remote


__all__ = ["Remote", "UserError"]
