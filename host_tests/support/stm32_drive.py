"""An STM32's internal drive of 64 KB, as a FAT image."""

import ast
import functools
import posixpath

from pyfatfs.PyFatFS import PyFatFS

from support.emulators.blackpill import EmulatedBlackPill

DATA_BYTES = 94 * 512  # 128 sectors, less the boot sector, one FAT and a root folder of 512 entries
FACTORY_FILES = {"pybcdc.inf": bytes(2999), "README.txt": bytes(528)}
"""What MicroPython puts on a new drive, beside the two scripts."""

MAKE_DRIVE = """
import vfs
class Blocks:
    used = {}
    def readblocks(self, number, buffer):
        buffer[:] = self.used.get(number, bytes(512))
    def writeblocks(self, number, data):
        for start in range(0, len(data), 512):
            if any(data[start : start + 512]):
                self.used[number + start // 512] = bytes(data[start : start + 512])
    def ioctl(self, request, argument):
        return {4: 128, 5: 512}.get(request, 0)
vfs.VfsFat.mkfs(Blocks())
print((vfs.VfsFat(Blocks()).statvfs("/")[:4], Blocks.used))
"""


@functools.cache
def new_drive():
    """As the official interpreter formats 128 sectors."""
    board = EmulatedBlackPill({})
    board.boot()
    (size, _, _, free), sectors = ast.literal_eval(board.exec(MAKE_DRIVE))
    assert size * free == DATA_BYTES
    return b"".join(sectors.get(number, bytes(512)) for number in range(128))


def drive_with(files, folder):
    image = folder / "drive.img"
    image.write_bytes(new_drive())
    with PyFatFS(str(image)) as volume:
        for path, data in files.items():
            volume.makedirs(posixpath.dirname(path), recreate=True)
            volume.writebytes(path, data)
    return image
