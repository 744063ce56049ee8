"""`backlightctl demo`."""

from backlightctl.errors import UserError


def demo() -> None:
    """Run the firmware on a simulated board.

    Example: backlightctl demo
    """
    raise UserError("demo is not written yet")
