"""What the board needs to know about each official image."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rp2040py.device.load_flash import UF2_BLOCK_SIZE, decode_block
from rp2040py.memory_map import FLASH_START_ADDRESS

from backlightctl.build import littlefs

from .. import images
from . import drives
from .chip import FLASH_BYTES


@dataclass(frozen=True)
class Runtime:
    image: Callable[[], Path]
    drive_start: int
    build_drive: Callable[[Mapping[str, bytes], int], bytes]
    read_drive: Callable[[bytes, str], bytes]
    input_poll: int
    """The function through which this image looks for serial input. To find it in another image, use
    `Cpu.trace_calls`: polling stdin and the prompt both call it, and sleeping and printing do not."""
    greeting_ms: float
    """How long after the host opens the serial line the interpreter has sent what it held back."""
    sum_step_ns: int
    """The time that `sum(range(n))` takes for each n."""

    def flash(self, files: Mapping[str, bytes]) -> bytes:
        flash = bytearray(b"\xff" * FLASH_BYTES)
        uf2 = self.image().read_bytes()
        for start in range(0, len(uf2), UF2_BLOCK_SIZE):
            block = decode_block(uf2[start : start + UF2_BLOCK_SIZE])
            offset = block.flash_address - FLASH_START_ADDRESS
            flash[offset : offset + len(block.payload)] = block.payload
        flash[self.drive_start :] = self.build_drive(files, FLASH_BYTES - self.drive_start)
        return bytes(flash)


def _micropython(release: str, input_poll: int, sum_step_ns: int) -> Runtime:
    image = partial(images.pico_micropython, release)
    return Runtime(image, 0xA0000, littlefs.build, littlefs.read, input_poll, 20, sum_step_ns)


def _circuitpython(release: str, input_poll: int, sum_step_ns: int) -> Runtime:
    image = partial(images.pico_circuitpython, release)
    return Runtime(image, 0x100000, drives.build_fat, drives.read_fat, input_poll, 2, sum_step_ns)


RUNTIMES = {
    "micropython": {
        "1.25.0": _micropython("1.25.0", input_poll=0x1002CEEC, sum_step_ns=1934),
        "1.27.0": _micropython("1.27.0", input_poll=0x1002DB7C, sum_step_ns=2037),
        "1.28.0": _micropython("1.28.0", input_poll=0x1002DBE8, sum_step_ns=2037),
    },
    "circuitpython": {
        "9.2.8": _circuitpython("9.2.8", input_poll=0x1002A5EC, sum_step_ns=1842),
        "10.0.0": _circuitpython("10.0.0", input_poll=0x1002BAE4, sum_step_ns=1700),
    },
}
"""Each interpreter's releases, oldest first."""
DEFAULTS = {"micropython": "1.27.0", "circuitpython": "10.0.0"}
"""The releases on which the manual's figures are measured."""
