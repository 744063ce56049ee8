"""`backlightctl trace`."""

from backlightctl.errors import UserError


def trace() -> None:
    """Run the firmware on a simulated board.

    Example: backlightctl trace
    """
    raise UserError("trace is not written yet")
