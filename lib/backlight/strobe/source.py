"""Checks that a backlight's `vsync` pin can be timed, and finds the port's way to do so."""

from micropython import const

from backlight.ports.choice import port
from backlight.strobe.lock import Lock

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.options.wiring import Claims
    from backlight.ports.contract import Output


def _claim_timer(profile: str | None, pin: int, claims: list[Claims]) -> Output:
    """An STM32's timer restarts at each edge, so it can serve nothing else."""
    from backlight.options.board import Board

    board = Board(profile)
    source = _, number, channel = board.output("vsync", pin)
    user, timer = f"vsync {board.label(pin)}", board.timer_name.format(number)
    if channel > 2:
        raise ValueError(f"{user} is not on a timer's channel 1 or 2")
    for each in claims:
        if timer in each and each[timer][0] != user:
            raise ValueError(f"{user} and {each[timer][0]} both need {timer}")
    claims[0][timer] = user, None
    return source


def lock_maker(board: str | None, pin: int, inverted: bool, claims: list[Claims]) -> Callable[[Any], Lock]:
    """`board` is that option. `claims` are this backlight's, and then any others'."""
    if port.FAMILY == "rp2":
        from backlight.ports.rp2.frames import Frames

        source = pin, 0, 0
    else:
        from backlight.ports.stm32.frames import Frames  # type: ignore[assignment]

        source = _claim_timer(board, pin, claims)
    return lambda counter: Lock(Frames(source, inverted, counter))
