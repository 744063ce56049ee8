"""What the linker may take for granted about the core where some modules are not installed."""

from collections.abc import Collection

from backlightctl.build import prune

HOOKS: dict[tuple[str, ...], prune.Facts] = {
    ("tracks",): {"self.tracker": None, "backlight.tracker": None, "self.trackers": ()},
    ("tracks", "inputs.idle"): {"self.sleepers": ()},
    ("inputs.uart_commands",): {"controller.chore": None},
    ("live.trial",): {"self.trial": None},
    ("strobe.strobe",): {"self.pacer": None, "driver.pacer": None},
    ("strobe.strobe", "chips.cxa3834am_blink"): {"self.strobe": None, "driver.strobe": None},
    ("chips.apw8739_fields",): {"self.errand": None},
}
"""The attributes that stay empty unless one of these modules fills them. A test looks for others that do."""


def facts(modules: Collection[str]) -> prune.Facts:
    return {
        name: value
        for fillers, empty in HOOKS.items()
        if not any(each in modules for each in fillers)
        for name, value in empty.items()
    }
