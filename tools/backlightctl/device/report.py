"""`backlightctl report`: what a real board does, as Markdown. It holds nothing about the computer."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

from backlightctl.build import examples, payload
from backlightctl.device import live_options
from backlightctl.device.connection import CodeFailed, Connection
from backlightctl.device.remote import NoBacklight, Remote
from backlightctl.device.selftest import SelfTest
from backlightctl.errors import UserError

_ABOUT = "print('\\x1e',(__import__('os').uname().machine,__import__('sys').version))"


def _block(language: str, lines: list[str]) -> list[str]:
    return [f"```{language}", *lines, "```", ""]


def _json(values: dict[str, Any]) -> list[str]:
    members = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
    return _block("json", ["{", members, "}"])


def _backlights(device: str | None) -> Iterator[tuple[str, dict[str, Any], dict[str, Any], dict[str, Any]]]:
    """Each one's name, status, options, and changes to its options."""
    with Remote(device) as remote:
        names = remote.names()
    for name in names:
        with Remote(device, name) as remote:
            try:
                options, changes = live_options.read(remote), live_options.changes(remote)
            except UserError as error:
                if not isinstance(error, live_options.Lacking) and "out of memory" not in str(error):
                    raise
                options, changes = {"unknown": f"{error}. Please paste your backlight.json here"}, {}
            yield name, remote.status(), options, changes


def _ask_the_interpreter(device: str | None, with_timings: bool) -> tuple[list[str], list[str], bool]:
    """What the board is, what firmware/timings.py prints, and whether a program had to be restarted."""
    with contextlib.closing(Connection(device)) as connection:
        was_running = connection.take_over()
        try:
            about = list(connection.value(_ABOUT))
            script = examples.scripts()["timings.py"].read_text()
            try:
                printed = connection.run(script) if with_timings else "Left out, since the self-test failed."
            except CodeFailed as error:
                printed = str(error)
        except KeyboardInterrupt:
            connection.interrupt()
            raise
        finally:
            if was_running:
                connection.restart()
    return about, printed.splitlines(), was_running


def make(test: Callable[[Callable[[str], None]], SelfTest], device: str | None) -> str:
    """`test` makes the self-test that prints to a given function."""
    table: list[str] = []
    try:
        backlights = list(_backlights(device))
        selftest = test(table.append)
        selftest.run()
        failures = selftest.failures
    except NoBacklight as error:
        backlights, failures = [], [str(error)]
    (machine, interpreter), timings, restarted = _ask_the_interpreter(device, not failures)
    for name, status, _, changes in backlights if restarted else []:
        with Remote(device, name) as remote:
            live_options.apply(remote, changes)
            remote.set(status["brightness"])

    lines = ["# Backlight report", "", f"- Board: {machine}", f"- Interpreter: {interpreter}"]
    lines += [f"- Firmware: {status['version']}" for _, status, _, _ in backlights[:1]]
    lines += [f"- backlightctl: {payload.version()}", "- Panel and driver board: (please fill in)"]
    lines += ["- What the panel did: (please fill in)", ""]
    lines += ["## Self-test", "", *_block("text", table + [f"FAILED: {each}" for each in failures])]
    lines += ["## Timed on the board", "", *_block("text", timings)]
    for name, status, options, _ in backlights:
        lines += [f"## Backlight {name}", "", "Options:", "", *_json(options), "Status:", "", *_json(status)]
    return "\n".join(lines)
