"""One file for drag and drop: a MicroPython image, and a drive with the firmware and a configuration."""

from dataclasses import dataclass, replace
from pathlib import Path

from littlefs import LittleFSError

from backlightctl.build import frozen, littlefs, payload, uf2_format
from backlightctl.build.interpreter import Interpreter, read_interpreter
from backlightctl.build.uf2_format import PAGE
from backlightctl.device.install import beside_frozen
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import board_of, check_configuration, read_data
from backlightctl.sim.emulators import images

# Each board's processor, the publisher's name for it, and the release that is tested on that processor.
BOARDS = {
    "pico": ("RP2040", "RPI_PICO", "1.27.0"),
    "pico-w": ("RP2040", "RPI_PICO_W", "1.27.0"),
    "pico2": ("RP2350", "RPI_PICO2", "1.25.0"),
    "pico2-w": ("RP2350", "RPI_PICO2_W", "1.25.0"),
}


@dataclass(frozen=True)
class Made:
    interpreter: Interpreter
    parts: list[str]
    """The chips and the inputs."""
    size: int
    label: frozen.Label | None
    """Of a library that the image already holds."""


def make(file: Path, output: Path, image: Path | None = None, board: str | None = None) -> Made:
    """Check everything, and only then write `output`. Without an image, the board's is downloaded."""
    board = board and board.lower()
    if board is not None and board not in BOARDS:
        raise UserError(
            f"--board must be one of {', '.join(BOARDS)}, not {board!r}. For others, pass --interpreter"
        )
    data = read_data(file)
    image = image or _download(board or _board_for(data, file))
    interpreter = read_interpreter(image)
    if board and BOARDS[board][0] != interpreter.processor:
        raise UserError(
            f"{image} is for another processor: the {interpreter.processor}, "
            f"and a {board} has the {BOARDS[board][0]}"
        )
    configuration = check_configuration(data, str(file), _profile(data, file, interpreter))
    targets = [kind for kind in configuration.inputs if kind in ("ddc", "smbus")]
    if targets and interpreter.version.startswith("1.25"):  # Older ones are refused.
        raise UserError(
            f"{targets[0]} needs MicroPython 1.26 or later, and {image} is {interpreter.version}: "
            "pass a newer image with --interpreter"
        )
    label = _frozen_label(interpreter)
    joined = join(interpreter, beside_frozen.files(label, configuration) if label else configuration.files())
    for source in file, image:
        if output.exists() and output.samefile(source):
            raise UserError(f"--output would overwrite {source}: name another file")
    _write(output, joined)
    return Made(interpreter, configuration.chips + configuration.inputs, len(joined), label)


def _frozen_label(interpreter: Interpreter) -> frozen.Label | None:
    pages = sorted(interpreter.image.pages.items())
    return frozen.find_label(b"".join(page for address, page in pages if address not in interpreter.drive))


def join(interpreter: Interpreter, files: payload.Files) -> bytes:
    """Any drive that the image already has is left out."""
    drive = interpreter.drive
    try:
        blocks = littlefs.blocks(files, len(drive))
    except LittleFSError:
        raise UserError(
            f"the image's drive, of {len(drive) // 1024} KB, is too small for the firmware"
        ) from None
    pages = {address: page for address, page in interpreter.image.pages.items() if address not in drive}
    for offset, block in blocks.items():
        pages |= {drive.start + offset + n: block[n : n + PAGE] for n in range(0, len(block), PAGE)}
    return uf2_format.pack(replace(interpreter.image, pages=pages))


def _board_for(data: bytes, file: Path) -> str:
    profile = check_configuration(data, str(file)).board
    if payload.FAMILIES[profile] != "rp2":
        raise UserError(
            f"{file} is for the {profile}, and only RP2040 and RP2350 boards take a UF2 file: use flash"
        )
    if profile not in BOARDS:
        raise UserError(f"{file} is for a {profile} board: pass its MicroPython image with --interpreter")
    return profile


def _download(board: str) -> Path:
    try:
        return images.rp2_micropython(*BOARDS[board][1:])
    except images.ImageMissing as error:
        raise UserError(f"{error}. Get it some other way, and pass it with --interpreter") from None


def _profile(data: bytes, file: Path, interpreter: Interpreter) -> str:
    try:
        entries = dry_run.parse(data)
    except UserError as error:
        raise UserError(f"{file}: {error}") from None
    try:
        return board_of(interpreter.machine, entries)
    except UserError as error:
        raise UserError(f"{file} does not fit the image's processor: {error}") from None


def _write(output: Path, data: bytes) -> None:
    """In place, not by renaming: `output` may be on the board, whose drive goes as the last block arrives."""
    file = output.open("wb")
    try:
        with file:
            file.write(data)
    except BaseException:
        if output.is_file():
            output.unlink()
        raise
