"""First light: walks each backlight of a connected board up from its lowest level, and ends dark."""

import contextlib
import json
import time
from collections.abc import Callable

from backlightctl.build import examples
from backlightctl.device.connection import Connection
from backlightctl.device.install.repl import identify
from backlightctl.device.remote import ask
from backlightctl.errors import UserError

_PASSED = "The pins did as told."
_INPUTS_STOPPED = "The inputs are stopped"
_LEVELS = (0.01, 1, 5, 20, 50)
_STEP_S = 0.5


def run(device: str | None, say: Callable[[str], None]) -> None:
    with contextlib.closing(Connection(device)) as connection:
        was_running = connection.take_over()
        if identify(connection).runtime == "micropython":
            _on_the_board(connection, was_running, say)
        else:
            connection.restart()  # CircuitPython has a backlight only while code.py runs.
            _through_the_console(connection, say)


def _on_the_board(connection: Connection, was_running: bool, say: Callable[[str], None]) -> None:
    if "version" not in json.loads(ask(connection, "status")):
        raise UserError("the board's firmware is too old for selftest: run backlightctl flash again")
    connection.listener()
    script = examples.scripts()["first_light.py"].read_text()
    try:
        printed = connection.run(script, say)
    except KeyboardInterrupt:
        connection.interrupt()  # The script then switches off.
        raise
    if was_running or _INPUTS_STOPPED in printed:
        connection.restart()
    if _PASSED not in printed:
        raise UserError("the self-test failed")


def _through_the_console(connection: Connection, say: Callable[[str], None]) -> None:
    ask(connection, "all off")
    for pair in ask(connection, "list").split():
        name, _, chip = pair.partition("=")
        say(f"backlight {name}: {chip}")
        try:
            for percent in _LEVELS:
                ask(connection, f"{name}: set {percent}")
                time.sleep(_STEP_S)
                status = json.loads(ask(connection, f"{name}: status"))
                say(f"brightness {percent}: {100 * status['output']:.4g} % of full current")
                if status["fault"]:
                    raise UserError(f"the self-test failed: {chip} reports {status['fault']}")
        finally:
            ask(connection, f"{name}: off")
    say("No chip reported a fault. CircuitPython cannot read its outputs back, so the pins were not checked.")
    say("Only you can tell whether the panel lit, and grew brighter at each step.")
