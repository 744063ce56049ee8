"""Whether a board's interpreter can run the firmware."""

from backlightctl.build import payload
from backlightctl.device.install.target import Identity
from backlightctl.errors import UserError

_OLDEST = {"micropython": (1, 25), "circuitpython": (9, 0)}
_TITLES = {"micropython": "MicroPython", "circuitpython": "CircuitPython"}
_SITES = {"micropython": "micropython.org", "circuitpython": "circuitpython.org"}
_THUMB = range(4, 9)  # The .mpy architectures from ARMv6-M up. Each runs the code of those below it.


def check_version(identity: Identity) -> str:
    """Returns its name and version."""
    runtime = identity.runtime
    if runtime not in _OLDEST:
        raise UserError(f"the board runs {runtime}: install MicroPython or CircuitPython on it")
    title = f"{_TITLES[runtime]} {'.'.join(map(str, identity.version))}"
    if identity.version < _OLDEST[runtime]:
        oldest = ".".join(map(str, _OLDEST[runtime]))
        raise UserError(f"{title} is too old: install {oldest} or later from {_SITES[runtime]}")
    return title


def check_loads(identity: Identity, files: payload.Files) -> None:
    """Compare each .mpy file's header as MicroPython will. Native code must match in more than version."""
    version, minor, architecture = identity.mpy & 0xFF, identity.mpy >> 8 & 3, identity.mpy >> 10 & 0xF
    for header in {data[:3] for path, data in files.items() if path.endswith(".mpy")}:
        native = header[2] >> 2
        if not identity.mpy or (native and architecture not in _THUMB):
            raise UserError(
                "this build of MicroPython cannot load .mpy files with Arm code: "
                "install the board's standard build from micropython.org"
            )
        if header[1] != version or (native and header[2] & 3 != minor):
            ours = f"{header[1]}.{header[2] & 3}" if native else header[1]
            raise UserError(
                f"this MicroPython loads .mpy version {version}.{minor}, and backlightctl builds version "
                f"{ours}: upgrade backlightctl, or install MicroPython 1.27 from micropython.org"
            )
