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
    """The address of the function through which this image looks for serial input. To find it in another
    image, trace calls with `Cpu.trace_calls`: polling stdin and the prompt both call it, and a sleep does not."""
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
        images.pico_micropython, 0xA0000, drives.build_littlefs, drives.read_littlefs, 0x1002CEEC, 1934
    ),
    "circuitpython": Runtime(images.pico_circuitpython, 0x100000, drives.build_fat, drives.read_fat, 0, 1842),
}
