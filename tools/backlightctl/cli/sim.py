"""`backlightctl sim`."""

from backlightctl.errors import UserError


def sim() -> None:
    """Run the firmware on a simulated board.

    Example: backlightctl sim
    """
    raise UserError("sim is not written yet")
