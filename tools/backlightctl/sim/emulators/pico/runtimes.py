"""What the board needs to know about each official image."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from rp2040py.device.load_flash import UF2_BLOCK_SIZE, decode_block
from rp2040py.memory_map import FLASH_START_ADDRESS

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


RUNTIMES = {
    "micropython": Runtime(
        image=images.pico_micropython,
        drive_start=0xA0000,
        build_drive=drives.build_littlefs,
        read_drive=drives.read_littlefs,
        input_poll=0x1002CEEC,
        greeting_ms=20,
        sum_step_ns=1934,
    ),
    "circuitpython": Runtime(
        image=images.pico_circuitpython,
        drive_start=0x100000,
        build_drive=drives.build_fat,
        read_drive=drives.read_fat,
        input_poll=0x1002A5EC,
        greeting_ms=2,
        sum_step_ns=1842,
    ),
}
