"""The self-test of an older firmware, or of an install that had no room for the full one.

It walks each backlight up from its lowest level to half, and ends dark.
"""

import contextlib
import json
import time
from collections.abc import Callable

from backlightctl.build import examples, link
from backlightctl.device.connection import Connection
from backlightctl.device.install.repl import identify
from backlightctl.device.remote import ask
from backlightctl.errors import UserError

_PASSED = "The pins did as told."
_INPUTS_STOPPED = "The inputs are stopped"
_MICROPYTHON_CORES = ("thumb", "viper")  # Stopping a program to ask would put CircuitPython's light out.
_LEVELS = (0.01, 1, 5, 20, 50)
_STEP_S = 0.5
_NAMES = "print('\\x1e',list(globals()))"


def run(device: str | None, say: Callable[[str], None]) -> str | None:
    """Returns what failed, if anything did."""
    with contextlib.closing(Connection(device)) as connection:
        if connection.listener() == "repl" and identify(connection).runtime == "circuitpython":
            connection.restart()  # CircuitPython has a backlight only while code.py runs.
        first = ask(connection, "list").partition("=")[0]
        status = json.loads(ask(connection, f"{first}: status"))
        if "version" not in status:
            raise UserError("the board's firmware is too old for selftest: run backlightctl flash again")
        if status["core"] in _MICROPYTHON_CORES:
            return _on_the_board(connection, say)
        return _through_the_console(connection, say)


def _on_the_board(connection: Connection, say: Callable[[str], None]) -> str | None:
    was_running = connection.take_over()
    # An STM32 has little heap, so the script comes without comments, and leaves no names behind.
    script = link.join("", [examples.scripts()["first_light.py"].read_bytes()]).decode()
    names = connection.value("print('\\x1e',list(globals()))")
    try:
        printed = connection.run(script, say)
    except KeyboardInterrupt:
        connection.interrupt()  # The script then switches off.
        raise
    for name in set(connection.value("print('\\x1e',list(globals()))")) - set(names):
        connection.run(f"del {name}")
    if was_running or _INPUTS_STOPPED in printed:
        connection.restart()
    return None if _PASSED in printed else "see the lines above"


def _through_the_console(connection: Connection, say: Callable[[str], None]) -> str | None:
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
                    return f"{chip} reports {status['fault']}"
        finally:
            ask(connection, f"{name}: off")
    say("No chip reported a fault. The pins were not read back, which takes standard MicroPython.")
    say("Only you can tell whether the panel lit, and grew brighter at each step.")
    return None
