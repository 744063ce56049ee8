"""What a board needs whose interpreter has the library built in."""

from backlightctl.build import payload
from backlightctl.build.frozen import Label
from backlightctl.errors import UserError
from backlightctl.sim.configuration import NAME, Configuration


def files(label: Label, configuration: Configuration) -> payload.Files:
    """A library on the drive could not make up for what is missing, since the frozen one is found first."""
    wanted = configuration.board, *configuration.chips, *configuration.inputs
    if missing := [name for name in wanted if name not in label.names]:
        raise UserError(
            f"this MicroPython has a frozen library, version {label.version}, without {', '.join(missing)}: "
            "build it again with backlightctl dist --frozen, or use a standard MicroPython"
        )
    return payload.scripts("micropython", configuration.board) | {NAME: configuration.data}
