"""`backlightctl selftest`: takes each backlight through its levels, and prints what was measured."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from backlightctl.device import first_light
from backlightctl.device.checks import FLOOR, FULL, MIDDLE, Checks, Row
from backlightctl.device.connection import Connection
from backlightctl.device.install.repl import identify
from backlightctl.device.live_options import Lacking
from backlightctl.device.remote import Remote
from backlightctl.device.trial import Trial
from backlightctl.errors import UserError
from backlightctl.plural import count

_WARNING_S = 3
_VERDICTS = {True: "ok", False: "FAILED", None: "not measured"}
_LINE = "  {:7}{:17}{:19}{:13}{}"


@dataclass
class SelfTest:
    """`say` gets the table a line at a time, and `warn` what must be seen at once."""

    device: str | None
    say: Callable[[str], None]
    warn: Callable[[str], None]
    name: str | None = None
    jumper: str | None = None
    to_full: bool = True
    failures: list[str] = field(default_factory=list)
    _unmeasured: list[str] = field(default_factory=list)

    def run(self) -> None:
        """A failure ends that backlight's test before it gets any brighter, and is added to `failures`."""
        with contextlib.closing(Connection(self.device)) as connection:
            if connection.listener() == "repl" and identify(connection).runtime == "circuitpython":
                connection.restart()  # CircuitPython has a backlight only while code.py runs.
        try:
            for name in self._names():
                with Remote(self.device, name) as remote, Trial(remote) as trial:
                    self._test(name, trial)
        except Lacking:
            self.say("This install lacks the full self-test. The short one times no pulses, and ends dark.")
            if failure := first_light.run(self.device, self.say):
                self.failures.append(failure)
            return
        if self.failures:
            return
        if self._unmeasured:
            self.say(f"Nothing failed, but {count(len(self._unmeasured), 'check')} could not be made:")
            for reason in dict.fromkeys(self._unmeasured):
                self.say(f"  {reason}")
        else:
            self.say("The pins did as told.")
        self.say("Only you can tell whether the panel lit, and followed each step.")

    def _names(self) -> list[str]:
        with Remote(self.device) as remote:
            names = remote.names() if self.name in (None, "all") else [str(self.name)]
        if self.jumper and names[1:]:
            raise UserError("a jumper serves one backlight: say which with --name")
        return names

    def _steps(self, trial: Trial) -> Iterator[tuple[str, Iterator[Row]]]:
        checks = Checks(trial, self.jumper)
        yield "off", checks.off()
        yield "floor", checks.level(FLOOR)
        yield "middle", checks.level(MIDDLE)
        yield "fade", checks.fade()
        if self.to_full:
            self.warn(f"FULL brightness comes in {_WARNING_S} s. Ctrl-C stops the test.")
            trial.wait(1000 * _WARNING_S)
            yield "full", checks.level(FULL)
        yield "off", checks.off()

    def _test(self, name: str, trial: Trial) -> None:
        self.say(f"backlight {name}: {trial.remote.status()['chip']}")
        self.say(_LINE.format("step", "check", "wanted", "measured", "verdict"))
        for step, rows in self._steps(trial):
            if not all(self._show(name, step, row) for row in _with_the_chips_silence(rows)):
                break
        for kind, reading in trial.remote.status()["inputs"].items():
            fault = reading.pop("fault")
            values = ", ".join(f"{key} {value}" for key, value in reading.items() if value is not None)
            self.say(
                f"  input  {kind}: {values or 'no reading'}" + (f"; its fault: {fault}" if fault else "")
            )

    def _show(self, name: str, step: str, row: Row) -> bool:
        """False for a failure."""
        self.say(
            _LINE.format(
                step, row.check, row.wanted + " ", (row.measured or "-") + " ", _VERDICTS[row.passed]
            )
        )
        if row.passed is None:
            self._unmeasured.append(row.why)
        elif not row.passed:
            self.failures.append(f"backlight {name}, at {step}: {row.why}")
        return row.passed is not False


def _with_the_chips_silence(rows: Iterator[Row]) -> Iterator[Row]:
    """A chip that does not answer makes a command fail, which is a result and no error."""
    try:
        yield from rows
    except UserError as error:
        if not str(error).startswith("apw8739: "):
            raise
        yield Row("chip", "answers", "does not", False, str(error))
