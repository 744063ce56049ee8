"""What stops an emulated board."""


class EmulationError(Exception):
    """The emulated processor used a feature that has no model, or crashed."""


class Crash(EmulationError):
    """It met a breakpoint or a fault. Like the silicon, it goes no further until it is powered up again."""
