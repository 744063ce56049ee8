"""What a command costs the computer, since `set` may sit behind a brightness key."""

import os
import pty
import select
import statistics
import subprocess
import sys
import tempfile
import tty
from collections.abc import Iterator

from backlightctl.sim import dry_run
from backlightctl.sim.board import Board

_RUNS = 9
_CONFIG = b'{"chip": "ap3064", "pwm_hz": 200, "console": true}'


def _cpu_ms(words: list[str], variables: dict[str, str], board: Board, line: int) -> float:
    """The user and system time of one process, while the board answers on this pseudo-terminal."""
    process = subprocess.Popen([sys.executable, "-m", *words], env=variables, stdout=subprocess.DEVNULL)
    while True:
        if select.select([line], [], [], 0.005)[0]:
            board.send(os.read(line, 4096))
            board.run(10)
            os.write(line, board.receive())
        ended, status, usage = os.wait4(process.pid, os.WNOHANG)
        if ended:
            process.returncode = status
            if status:
                raise RuntimeError(f"{words} failed")
            return 1000 * (usage.ru_utime + usage.ru_stime)


def command_cost() -> Iterator[tuple[str, str]]:
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    commands = ["backlightctl", "set", "+1%", "--device", os.ttyname(theirs)], ["mpremote", "version"]
    with (
        tempfile.TemporaryDirectory() as cache,
        dry_run.shim("pico", "micropython", {"backlight.json": _CONFIG}) as board,
    ):
        board.boot()
        # Installed tools have their bytecode cached. The first run of each does that here.
        variables = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        runs = [[_cpu_ms(words, variables, board, ours) for words in commands] for _ in range(1 + _RUNS)]
    for end in ours, theirs:
        os.close(end)
    set_ms, version_ms = map(statistics.median, zip(*runs[1:], strict=True))
    yield (
        "Computer's CPU for `backlightctl set`, over `mpremote version`'s",
        f"{set_ms / version_ms:.2f} times ({set_ms:.0f} ms, {version_ms:.0f} ms)",
    )
